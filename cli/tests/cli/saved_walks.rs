//! Serving snmpwalk's text.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use sansnmp_tests::peers::{Tool, recordings};

use crate::run_command::run;
use crate::run_server::{Scratch, Server};
use crate::snmprec::served;

/// Each OID's tag and value.
fn rows(agent: &Server) -> Vec<(String, String)> {
    let walked = run(&format!("walk -c x -Cr100 --format snmprec {} 1", agent.udp)).stdout;
    let rows = walked.lines().map(|line| line.split_once('|').unwrap());
    rows.map(|(oid, value)| (oid.into(), value.into())).collect()
}

fn named_lines(said: &str) -> Vec<usize> {
    said.split(", line ").skip(1).map(|it| it.split(' ').next().unwrap().parse().unwrap()).collect()
}

#[test]
fn a_numeric_walk_is_served_however_it_was_pasted() {
    let text = include_str!("data/saved.snmpwalk");
    let expected =
        "1.3.6.1.2.1.1.1.0|4x|41636d65204f532c2076657273696f6e20310a7365636f6e64206c696e65
1.3.6.1.2.1.1.3.0|67|12345\n1.3.6.1.2.1.2.2.1.5.1|2|0\n1.3.6.1.2.1.2.2.1.6.1|4x|001122aabbcc\n";
    for (form, named) in [
        (text.into(), vec![]),
        (text.lines().map(|line| format!("> {line}\n")).collect(), vec![]),
        (text.replace('\n', "\r\n"), vec![1]),
        (format!("Hello,\n```\n{text}Timeout: No Response from switch\n```\n"), vec![1, 8]),
    ] {
        let (walked, said) = served(&form, "1.3.6.1.2.1");
        assert!(walked.starts_with(expected), "{form}{walked}");
        assert_eq!(named_lines(&said), named, "{said}");
    }
}

#[test]
fn names_hints_labels_and_units_are_turned_back_into_bytes() {
    let (walked, said) = served(include_str!("data/named.snmpwalk"), "1");
    assert!(said.contains("serving 22 objects"), "{said}");
    // That line has a decimal point, and no MIB.
    assert_eq!((said.matches("warning").count(), named_lines(&said)), (1, vec![27]), "{said}");
    for row in [
        "1.0.8802.1.1.2.1.3.5.0|4x|2820",
        "1.3.6.1.2.1.1.1.0|4x|41636d6520224f532220312e320a6275696c74203d20746f646179",
        "1.3.6.1.2.1.1.2.0|6|1.3.6.1.4.1.9.1",
        "1.3.6.1.2.1.1.3.0|67|12345",
        "1.3.6.1.2.1.1.4.0|4|",
        "1.3.6.1.2.1.1.5.0|4|\"core\"",
        "1.3.6.1.2.1.2.2.1.2.1|4|lo",
        "1.3.6.1.2.1.2.2.1.3.1|2|6",
        "1.3.6.1.2.1.2.2.1.5.1|65|7",
        "1.3.6.1.2.1.2.2.1.6.1|4x|001b22aabb0c",
        "1.3.6.1.2.1.2.2.1.9.1|67|5",
        "1.3.6.1.2.1.3.1.1.3.1.1.10.0.0.1|64x|0a000001",
        "1.3.6.1.2.1.4.34.1.3.1.4.10.0.0.1|2|1",
        "1.3.6.1.2.1.25.1.2.0|4x|07e80102030405062b0100",
        "1.3.6.1.2.1.25.2.2.0|2|100",
        "1.3.6.1.4.1.2021.10.1.6.1|68x|9f780442f60000",
        "1.3.6.1.4.1.9999.1|4x|6120226222205c0a2e312e332e362e312e342e312e393939392e3939203d20494e54454745523a20350a63",
        "1.3.6.1.4.1.9999.2|4x|0001020304050607080a0b0c0e0f1011415d",
        "1.3.6.1.4.1.9999.3|4|",
        "1.3.6.1.4.1.9999.4|5|",
        "1.3.6.1.4.1.9999.5|2|-105",
        "1.3.6.1.6.3.16.1.2.1.3.3.2.111.112|4|g",
    ] {
        assert!(walked.lines().any(|line| line == row), "{row} is not in {walked}");
    }
}

#[test]
fn what_has_more_than_one_reading_is_named_and_not_served() {
    for (text, named) in [
        ("BRIDGE-MIB::dot1dTpFdbPort.'..a.b.' = INTEGER: 1\n", &[2][..]),
        (".1.3.9.1 = INTEGER: 1.2.3-4\n", &[2]),
        (".1.3.9.1 = Counter32: 1,234\n", &[2]),
        (".1.3.9.1 = Counter32: 1 234 567 bytes\n", &[2]),
        (".1.3.9.1 = Counter32: 1 000 bytes\n", &[2]),
        (".1.3.9.1 = INTEGER:\n3 rows omitted\n", &[2]),
        ("\nifMtu.1 9000\nifSpeed.1 100 would be right\nifDescr.1 is odd\n", &[3, 4, 5]),
        (".1.3.9.1 = Strng: a\n", &[2]),
        (".1.3.9.1 = IpAddress: 10.0.0.256\n", &[2]),
        ("ifMtu.1 = INTEGER: 23.4\n", &[2]),
        ("ifPhysAddress.1 = STRING: 0:1b:2g\n", &[2]),
        ("ifDescr[2 = STRING: a\n", &[2]),
        ("$ snmpwalk -Oa x\n.1.3.9.1 = STRING: \"a..b\"\n", &[3]),
        ("acmeFan.1 = INTEGER: 1\n", &[2]),
        (".1.3.9.1 = STRING: 0:a:1b\n", &[2]),
        (".1.3.9.1 = INTEGER: 1 000\n", &[2]),
        (".1.3.9.1 = Counter32: 4294967296\n", &[2]),
        (".1.3.9.1 = Hex-STRING: 00 11 \n22 3\n", &[2]),
        (".1.3.9.1 = BITS: 80 a(1) \n", &[2]),
        (".1.3.9.1 = STRING: \"cut\n.1.3.9.2 = INTEGER: 1\n", &[2, 3]),
        ("RFC1213-MIB::ifPhysAddress.1 = STRING: \"a.cdef\"\n", &[2]),
        ("ifDescr.1 = STRING: caf\\xe9\n", &[2]),
        ("ifDescr.1 = STRING: a\\u001b\nb\nifDescr.2 = 5\n", &[2, 4]),
        (".1.3.9.1 = INTEGER: 00000000000000000000000000000101\n", &[2]),
        ("ifDescr.1 = STRING: eth0\nThanks, Kim\n", &[2]),
        ("hrSystemDate.0 = STRING: 1792\n", &[2]),
    ] {
        let scratch = Scratch::with("d", format!(".1.2.3 = INTEGER: 1\n{text}"));
        let said = scratch.start("agent -c x --data d").stderr();
        assert_eq!(named_lines(&said), named, "{text}{said}");
        assert!(said.contains("serving 1 objects"), "{text}{said}");
    }
}

#[test]
fn what_the_text_rounds_or_may_have_cut_is_served_with_a_warning() {
    let (walked, said) =
        served(".1.3.9.1 = Opaque: Float: 0.500000\n.1.3.9.2 = Gauge32: 12", "1.3.9");
    assert_eq!(walked, "1.3.9.1|68x|9f78043f000000\n1.3.9.2|66|12\n");
    assert!(said.contains("2 lines may not be exact") && said.contains("(line 2)"), "{said}");
}

#[test]
fn one_warning_sums_up_the_inexact_lines_unless_all_are_asked_for() {
    let text = ".1.3.9.1 = STRING: Bay 1\n.1.3.9.2 = STRING: Bay 2\n.1.3.9.3 = 7\n.1.3.9.4 = ?\n";
    let scratch = Scratch::with("d", text);
    let said = scratch.start("agent -c x --data d").stderr();
    assert_eq!((said.matches("may not be exact").count(), named_lines(&said)), (1, vec![4]));
    for part in ["d: 3 lines may not be exact", "(line 1 and 1 more)", "(line 3)"] {
        assert!(said.contains(part), "{said}");
    }
    let said = scratch.start("agent -c x --all-warnings --data d").stderr();
    assert_eq!(
        (said.matches("may not be exact").count(), named_lines(&said)),
        (3, vec![1, 2, 3, 4])
    );
}

/// Checks a file that has each of `cases`: a row, what is served for it, and whether it is inexact.
/// A row that starts with a space gets a numeric OID that no module knows.
fn check_rows(cases: &[(&str, &str, bool)]) {
    let (mut text, mut expected, mut inexact) = (String::new(), Vec::new(), Vec::new());
    for (arc, &(row, served, is_inexact)) in (1..).zip(cases) {
        inexact.extend(is_inexact.then(|| text.lines().count() + 1));
        if row.starts_with(' ') {
            text += &format!(".1.3.9.{arc}{row}\n");
            expected.push(format!("1.3.9.{arc}|{served}"));
        } else {
            text += &format!("{row}\n");
            expected.push(served.into());
        }
    }
    let scratch = Scratch::with("d", &text);
    let agent = scratch.start("agent -c x --all-warnings --data d");
    let (said, got) = (agent.stderr(), rows(&agent));
    let got: Vec<_> = got.iter().map(|(oid, value)| format!("{oid}|{value}")).collect();
    for row in expected {
        assert!(got.contains(&row), "{row} is not in {got:#?}\n{said}");
    }
    let doubts: Vec<_> = said.lines().filter(|line| line.contains("may not be exact")).collect();
    assert_eq!(named_lines(&doubts.join("\n")), inexact, "{text}{said}");
}

#[test]
fn a_string_with_one_plain_reading_is_served() {
    check_rows(&[
        (" = STRING: Tray 4", "4|Tray 4", true),
        (" = STRING: 9:05:00", "4|9:05:00", true),
        (" = STRING: 0:1b:2:aa:bb:c", "4x|001b02aabb0c", true),
        (" = STRING: 00:1B:02:AA:BB:0C", "4|00:1B:02:AA:BB:0C", true),
        (" = STRING: 2024-1-2,3:4:5.6", "4x|07e8010203040506", true),
        (" = STRING: \"-3.25\" dBm", "4|-3.25", true),
        (r#" = STRING: "E:\data""#, r"4|E:\data", true),
        (r#" = STRING: "a "b" c""#, r#"4|a "b" c"#, true),
        (" = STRING: Fan\n# the rest", "4|Fan", true),
        (" = STRING: Fan\n...", "4|Fan", true),
        (" = STRING: Fan\n\nAnd the paths:", "4|Fan", true),
        (r#" = STRING: "E:\logs\""#, r"4|E:\logs\", true),
        ("ifDescr.1 = STRING: To the core.", "1.3.6.1.2.1.2.2.1.2.1|4|To the core.", true),
        (r"ifDescr.2 = STRING: LAB\tom", r"1.3.6.1.2.1.2.2.1.2.2|4|LAB\tom", true),
        ("ifPhysAddress.1 = STRING: redacted", "1.3.6.1.2.1.2.2.1.6.1|4|redacted", true),
    ]);
    check_rows(&[
        ("$ snmpwalk -Oa x", "1.3.9.2|4|v1.2", false),
        (" = STRING: \"v1.2\"", "4|v1.2", true),
    ]);
}

#[test]
fn types_and_numbers_are_read_however_they_are_spelled() {
    check_rows(&[
        (" = COUNTER32: 4294967295", "65|4294967295", false),
        (" = Gauge32::  8", "66|8", false),
        (" = string:: \"a\"", "4|a", false),
        (" = HEX-STRING: 00 FF", "4x|00ff", false),
        (" = OBJECT IDENTIFIER: 1.3.6", "6|1.3.6", false),
        (" = Integer32: lowBattery (3)", "2|3", false),
        (" = INTEGER: 5 (1)", "2|5", false),
        (" = TIMETICKS: 2 days, 0:00:01.05", "67|17280105", false),
        (" = 4200", "67|4200", true),
        (" = IPADDRESS: 10.0.0.010", "64x|0a00000a", true),
        (" = Opaque: Counter64: 256", "68x|9f76020100", false),
        (" = Opaque: Int64: -2", "68x|9f7a01fe", false),
        (" = OPAQUE: Float: 0.500000", "68x|9f78043f000000", true),
    ]);
}

#[test]
fn a_number_that_may_be_another_is_in_the_warning() {
    check_rows(&[
        (" = INTEGER: 23.4", "2|234", true),
        (" = Gauge32: 5 100 ms", "66|5", true),
        (" = Counter64: 123456\n7890", "70|123456", true),
        (" = OID: .1.3.6.1.4\n.1.9", "6|1.3.6.1.4", true),
    ]);
    let (walked, _) = served("ifSpeed.1 100 would be right\nifSpeed.1 7\n", "1.3.6.1.2.1.2");
    assert_eq!(walked, "1.3.6.1.2.1.2.2.1.5.1|66|7\n");
}

#[test]
fn a_string_as_a_tool_printed_it_is_not_repaired() {
    for (printed, sent) in [
        (
            "\"a\nifMtu.1=INTEGER: 5\nifMtu.2 =\nNULL\nb\"",
            "a\nifMtu.1=INTEGER: 5\nifMtu.2 =\nNULL\nb",
        ),
        ("a\nx.1=NULL", "a\nx.1=NULL"),
        ("a\nportList[1] = 5\nrx.drops = Counter: 5", "a\nportList[1] = 5\nrx.drops = Counter: 5"),
        (" \"a\"", " \"a\""),
        ("\n\"a\"", "\n\"a\""),
        ("\u{201c}a\u{201d}", "\u{201c}a\u{201d}"),
        ("&quot;a&quot;", "&quot;a&quot;"),
        (r#""Q:\nA""#, "Q:\nA"),
    ] {
        let text = format!("ifDescr.1 = STRING: {printed}\nifType.1 = INTEGER: 6\n");
        let hex: String = sent.bytes().map(|byte| format!("{byte:02x}")).collect();
        let expected = format!("1.3.6.1.2.1.2.2.1.2.1|4x|{hex}\n1.3.6.1.2.1.2.2.1.3.1|2|6\n");
        assert_eq!(
            served(&text, "1.3.6.1.2.1.2").0,
            served(&expected, "1.3.6.1.2.1.2").0,
            "{text}"
        );
    }
}

#[test]
fn an_address_in_hex_needs_no_last_space() {
    let row = ".1.3.6.1.2.1.2.2.1.6.1 \"00 11 22 33 44 55\"";
    check_rows(&[(row, "1.3.6.1.2.1.2.2.1.6.1|4x|001122334455", true)]);
}

#[test]
fn rows_without_equals_do_not_make_a_walk_of_snmprec() {
    let (walked, _) = served("sw1\n1.3.9.1|4|a\n.1.3.9.2 b\n.1.3.9.3 c\n", "1.3.9");
    assert_eq!(walked, "1.3.9.1|4|a\n");
}

#[test]
fn an_index_may_be_in_brackets_or_be_a_name_with_dots() {
    let group = "1.3.6.1.6.3.16.1.2.1.3.3";
    check_rows(&[
        ("ifDescr[2] = STRING: eth0", "1.3.6.1.2.1.2.2.1.2.2|4|eth0", false),
        (
            "IP-MIB::ipAddressIfIndex[ipv4][\"10.0.0.1\"] = INTEGER: 2",
            "1.3.6.1.2.1.4.34.1.3.1.4.10.0.0.1|2|2",
            false,
        ),
        (
            "ifRcvAddressStatus[1][STRING: 0:1b:2:3:4:5] = INTEGER: 1",
            "1.3.6.1.2.1.31.1.4.1.2.1.6.0.27.2.3.4.5|2|1",
            false,
        ),
        ("vacmGroupName[3][STRING: op] = STRING: g", &format!("{group}.2.111.112|4|g"), false),
        (
            "vacmGroupName.3.\"aaa.bbb\" = STRING: h",
            &format!("{group}.7.97.97.97.46.98.98.98|4|h"),
            true,
        ),
    ]);
}

#[test]
fn a_walk_without_types_is_served_by_its_mib_or_by_its_looks() {
    // The first is Checkmk's form and that of -Oq, and the second that of -OQ.
    for equals in [" ", " = "] {
        let cases = [
            (".1.3.6.1.2.1.1.3.0 1:2:03:04.05", "1.3.6.1.2.1.1.3.0|67|9378405", false),
            (".1.3.6.1.2.1.2.2.1.2.1 1200", "1.3.6.1.2.1.2.2.1.2.1|4|1200", true),
            (".1.3.6.1.2.1.2.2.1.2.2 \"65 30 00 \"", "1.3.6.1.2.1.2.2.1.2.2|4x|653000", true),
            (".1.3.6.1.2.1.2.2.1.2.3 ", "1.3.6.1.2.1.2.2.1.2.3|4|", true),
            ("IF-MIB::ifOperStatus[1] down", "1.3.6.1.2.1.2.2.1.8.1|2|2", true),
            ("ifInOctets.1 77", "1.3.6.1.2.1.2.2.1.10.1|65|77", true),
            (" -5", "2|-5", true),
            (" 3000000000", "66|3000000000", true),
            (" 5000000000", "70|5000000000", true),
            (" 23.4", "4|23.4", true),
            (" 007", "4|007", true),
            (" 10.0.0.1", "64x|0a000001", true),
            (" .1.3.6.1.4.1.9", "6|1.3.6.1.4.1.9", true),
            (" \"00 01 \n02 \"", "4x|000102", true),
            (" \"12 34\"", "4|12 34", true),
            (" load = high", "4|load = high", true),
        ];
        let rows = cases.map(|(row, ..)| row.replacen(' ', equals, 1));
        let cases = rows.iter().zip(cases).map(|(row, it)| (row.as_str(), it.1, it.2));
        check_rows(&cases.collect::<Vec<_>>());
    }
}

#[test]
fn a_list_of_addresses_or_of_oids_is_no_walk() {
    for text in ["1.1.1.1 resolver\n10.0.0.1 gateway\n", ".1.3.6.1.2.1.1\n.1.3.6.1.2.1.2\n"] {
        let error = sansnmp_recording::Recording::from_bytes(text, drop).unwrap_err();
        assert!(error.to_string().contains("neither snmprec"), "{error}");
    }
}

#[test]
fn what_mail_and_editors_do_to_lines_is_undone() {
    let octets = "10 ".repeat(16);
    let text = format!(
        ".1.3.9.1 = STRING: \"a<b\"\n.1.3.9.2 = Hex-STRING: {octets}\n20 21 \n.1.3.9.3 = \"\"
.1.3.9.4 = Wrong Type (should be INTEGER): Gauge32: 7\n"
    );
    let expected =
        format!("1.3.9.1|4|a<b\n1.3.9.2|4x|{}2021\n1.3.9.3|4|\n1.3.9.4|66|7\n", "10".repeat(16));
    for form in [
        text.replace(' ', "\u{a0}"),
        text.replace(" = ", "="),
        text.replace(" = ", "\t=\t"),
        text.replace(" = ", " =\n"),
        text.replace(" = ", "\n= "),
        text.replace("STRING: ", "STRING:\n").replace("should ", "should\n"),
        text.replace('\n', "\n\n"),
        text.replace(".1.3.9", "- .1.3.9"),
        text.replace(".1.3.9", "\x1b[1;31m.1.3.9\x1b[m"),
        text.replace('"', "\u{201d}"),
        text.replace('"', "&quot;").replace('<', "&lt;"),
        (10..).zip(text.lines()).map(|(number, line)| format!("  {number}\t{line}\n")).collect(),
        text.lines().map(|line| format!("[2025-01-02 03:04:05] {line}\n")).collect(),
    ] {
        let (walked, said) = served(&form, "1.3.9");
        assert!(walked == expected && !said.contains("warning"), "{form}{walked}{said}");
    }
}

#[test]
fn a_row_that_may_be_a_line_of_a_string_gives_way_to_one_in_its_place() {
    let text = "ifDescr.1 = STRING: a\nifMtu.1 = INTEGER: 1\nifDescr.2 = STRING: b\nifMtu.1 = INTEGER: 2\n";
    let (walked, said) = served(text, "1.3.6.1.2.1.2.2.1.4");
    assert_eq!(walked, "1.3.6.1.2.1.2.2.1.4.1|2|2\n");
    assert!(said.contains("a row out of order"), "{said}");
}

#[test]
fn quotes_are_the_tools_where_only_an_editor_can_have_dropped_others() {
    check_rows(&[
        (".1.3.6.1.2.1.2.2.1.2.1 = STRING: \"wan\"", "1.3.6.1.2.1.2.2.1.2.1|4|wan", true),
        (".1.3.6.1.2.1.2.2.1.2.2 = STRING: hidden", "1.3.6.1.2.1.2.2.1.2.2|4|hidden", false),
        (".1.3.6.1.2.1.2.2.1.6.1 = Hex-STRING: 00 01", "1.3.6.1.2.1.2.2.1.6.1|4x|0001", false),
    ]);
}

#[test]
fn a_string_of_several_lines_is_in_doubt_where_line_ends_are_mixed() {
    let string = ".1.3.9.1 = STRING: \"a\r\nb\"\n";
    for (end, named) in [("\n", vec![]), ("\r\n", vec![1])] {
        let (walked, said) =
            served(format!("{string}.1.3.9.2 = NULL{end}.1.3.9.3 = NULL\n"), "1.3.9.1");
        assert_eq!((walked.as_str(), named_lines(&said)), ("1.3.9.1|4x|610d0a62\n", named));
    }
}

#[test]
fn a_name_loads_its_module_and_one_with_two_oids_is_named() {
    let scratch = Scratch::with(
        "d",
        "A-MIB::fan.0 = INTEGER: 1.5\nB-MIB::fan.0 = INTEGER: 2\nfan.1 = INTEGER: 3\n",
    );
    for (module, arc) in [("A-MIB", 1), ("B-MIB", 2)] {
        let text = format!(
            "{module} DEFINITIONS ::= BEGIN IMPORTS enterprises FROM SNMPv2-SMI;
            fan OBJECT IDENTIFIER ::= {{ enterprises 32473 {arc} }} END"
        );
        scratch.write(&format!("mibs/{module}"), text);
    }
    let agent = Server::start(scratch.command("agent -c x --data d").env("MIBDIRS", "mibs"));
    let walked = run(&format!("walk -c x --format snmprec {} 1.3.6.1.4", agent.udp)).success();
    assert_eq!(walked, "1.3.6.1.4.1.32473.1.0|2|15\n1.3.6.1.4.1.32473.2.0|2|2\n");
    assert!(agent.stderr().contains("line 3 is skipped: the loaded modules give the name more"));
}

#[test]
fn quotes_are_a_strings_own_where_its_neighbours_have_none() {
    for (descr, location) in [(".1.3.6.1.2.1.1.1", ".1.3.6.1.2.1.1.6"), ("sysDescr", "sysLocation")]
    {
        let text = format!("{descr}.0 = STRING: Linux\n{location}.0 = STRING: \"Rack 1\"\n");
        let (walked, said) = served(text, "1.3.6.1.2.1.1.6");
        assert_eq!(said.contains("line 2 may not be exact"), descr.starts_with('.'), "{said}");
        assert_eq!(walked, "1.3.6.1.2.1.1.6.0|4|\"Rack 1\"\n");
    }
}

#[test]
fn a_hint_that_shows_several_values_alike_is_not_read_back() {
    let module = |syntax: &str| {
        format!(
            r#"A-MIB DEFINITIONS ::= BEGIN A ::= TEXTUAL-CONVENTION DISPLAY-HINT {syntax}
            a OBJECT-TYPE SYNTAX A MAX-ACCESS read-only STATUS current ::= {{ iso 9 }} END"#
        )
    };
    for (hint, size, text, is_clear) in [
        ("2x:", "0..16", "fe80:100", false),
        ("2x:", "0..16", "fe80:0001", false),
        ("2x:", "0..16", "fe80:101", true),
        ("2x:", "4", "fe80:100", true),
        ("2x", "4", "102304", false),
        ("2x", "4", "01020304", true),
        ("2x", "0..16", "7e8102304506", false),
        ("*1x:", "0..16", "1:2", false),
        ("1a:", "0..16", "a:b: ", false),
    ] {
        let scratch = Scratch::with("d", format!("A-MIB::a.0 = STRING: {text}\n.1.10 = NULL\n"));
        let syntax = format!(r#""{hint}" STATUS current SYNTAX OCTET STRING (SIZE({size}))"#);
        scratch.write("mibs/A-MIB", module(&syntax));
        let said = scratch.start("agent -c x -M mibs --data d").stderr();
        assert_eq!(said.contains("serving 2 objects"), is_clear, "{hint} {text}: {said}");
        assert_eq!(said.contains("shows several values"), !is_clear, "{hint} {text}: {said}");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn each_row_of_a_real_devices_saved_walk_is_served_the_same_or_named() {
    const MODULE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cli/data/NAMED-MIB.txt");
    let forms: [&[&str]; 5] =
        [&[], &["-On"], &["-On", "-OT"], &["-m", MODULE], &["-m", MODULE, "-On"]];
    for path in recordings() {
        let file = fs::read(&path).unwrap();
        let lines = String::from_utf8_lossy(&file).into_owned();
        let still = lines.lines().filter(|line| !line.contains(":numeric"));
        let still: BTreeSet<_> = still.filter_map(|line| line.split('|').next()).collect();
        let scratch = Scratch::with("d", &file);
        let device = scratch.start("agent -c x --data d");
        let (expected, call) = (rows(&device), format!("-c x -Cr100 {} .1", device.udp));
        let theirs = forms.iter().map(|flags| {
            let words = flags.iter().copied().chain(["-v2c"]).chain(call.split_whitespace());
            let text = Tool::BulkWalk.run(words).success();
            assert_eq!(text.contains("NAMED-MIB::about.0 = STRING: "), *flags == ["-m", MODULE]);
            (false, text)
        });
        let ours = ["", "-On"]
            .map(|flags| (flags.is_empty(), run(&format!("walk {flags} {call}")).stdout));
        for (drops_nuls, text) in theirs.chain(ours) {
            scratch.write("saved", &text);
            let mut copy = scratch.command("agent -c x --all-warnings --data saved");
            let modules = text.contains("NAMED-MIB::").then_some(["-m", MODULE]);
            let copy = Server::start(copy.args(modules.into_iter().flatten()));
            let named: BTreeSet<_> = named_lines(&copy.stderr()).into_iter().collect();
            let got: BTreeMap<_, _> = rows(&copy).into_iter().collect();
            let is_row = |line: &str| {
                let name = line.split_once(" = ").map_or("", |(name, _)| name);
                (name.starts_with(".1.") || name.starts_with("iso.") || name.contains("::"))
                    && !line.contains("No more variables")
            };
            let heads: Vec<_> = (1..).zip(text.lines()).filter(|it| is_row(it.1)).collect();
            assert_eq!(heads.len(), expected.len(), "{}", path.display());
            assert!(named.len() * 4 < heads.len(), "{}", copy.stderr());
            for ((line, text), (oid, value)) in heads.into_iter().zip(&expected) {
                // Our text leaves out the NULs that end a DisplayString, as docs/serving.md says.
                let is_lost = drops_nuls
                    && value.ends_with("00")
                    && value.starts_with("4x")
                    && text.contains("= STRING: ")
                    && got.get(oid).is_some_and(|it| it.starts_with("4|"));
                if still.contains(oid.as_str()) && !named.contains(&line) && !is_lost {
                    assert_eq!(got.get(oid), Some(value), "{text} in {}", path.display());
                }
            }
        }
    }
}
