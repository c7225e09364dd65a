//! The options that all tools share, snmp.conf, and `sansnmp links`.

use std::fs;
use std::process::Command;

use super::matrix::{Matrix, product};
use super::requests::{PATIENT, device};
use crate::run_command::{Ran, command};
use crate::run_server::Scratch;

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn wrong_arguments_are_refused_in_the_same_words() {
    let (_scratch, agent) = device();
    let tools = &["snmpget", "snmpgetnext", "snmpbulkget", "snmpwalk", "snmpbulkwalk", "snmpset"];
    let to = format!("{PATIENT} -v2c -c public {}", agent.udp);
    let mut lines = product(&[tools, &["", "-h", "-z", "-Cz", "-Cr", &format!("{to} zz x 4a4a")]]);
    lines.extend(product(&[&["snmpget", "snmpset", "snmpbulkget -Cn1"], &[&to]]));
    lines.push(format!("snmpget {to} {}", ".2.7.1.1 ".repeat(128)));
    lines.push(format!("snmpget {to} {}", ".2.7 ".repeat(129)));
    lines.push(format!("snmpset {to} {}", ".2.7 i 1 ".repeat(129)));
    let flags = &[
        "--help", "-c", "-v4", "-tx", "-t0", "-r -1", "-lx", "-ax", "-xx", "-Oz", "-Iz", "-Pz",
        "-Lz", "-Lf", "-3k", "'-3z' 1", "-p1", "-Tx", "-S1",
    ];
    lines.extend(product(&[&["snmpget"], flags]));
    Matrix::new().assert_same(lines);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn tokens_and_logging_are_taken_on_the_command_line() {
    let (_scratch, agent) = device();
    let get = &[&*format!("snmpget {PATIENT} -v2c -c public {}", agent.udp)];
    let flags = &[
        "--printValueOnly",
        "--PRINTVALUEONLY=yes",
        "-YprintValueOnly=1",
        "-Y 'printValueOnly 1'",
        "--printValueOnly=x",
        "--other=1",
        "--defCommunity=wrong",
        "-Dx,y",
        "-s 127.0.0.1",
        "--",
        "-Lo",
        "-Ln",
        "-Le -Lo",
        "-LE 2",
        "-LO3",
        "-LO w-e",
        "-Lf log",
    ];
    let matrix = Matrix::new();
    matrix.assert_same(product(&[get, flags, &[".2.7.1.1", "zz"]]));
    let log = fs::read_to_string(matrix.folder.0.path().join("log")).unwrap();
    assert_eq!(log.matches("zz: Unknown Object Identifier").count(), 2);
}

#[test]
fn the_version_and_the_tokens_are_printed() {
    for (flag, start) in
        [("-V", "NET-SNMP version: 5.9.3\nThis is sansnmp"), ("-H", "Configuration")]
    {
        let seen = Matrix::new().ours(&format!("snmpwalk {flag}"));
        assert!(seen.status == Some(0) && seen.errors.starts_with(start), "{seen:?}");
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn each_token_that_net_snmp_lists_is_known() {
    let matrix = Matrix::new();
    let ours = matrix.ours("snmpget -H").errors;
    let theirs = matrix.theirs("snmpget -H").errors;
    let tokens: Vec<_> =
        theirs.lines().filter_map(|it| it.strip_prefix("    ")?.split(' ').next()).collect();
    assert!(tokens.len() > 50);
    tokens.iter().for_each(|token| assert!(ours.contains(&format!(" {token} ")), "{token}"));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmp_conf_is_found_and_overridden_in_the_same_order() {
    let (_scratch, agent) = device();
    let (v1, v2) = ("defVersion 1\n", "defVersion 2c\n");
    let cases: [&[(&str, &str)]; 11] = [
        &[("a/snmp.conf", "# note\r\n\r\n  DEFVERSION\tv2c \r\n")],
        &[("a/snmp.conf", v1), ("b/snmp.conf", v2)],
        &[("a/snmp.conf", v1), ("a/snmp.local.conf", v2)],
        &[("a/snmp.local.conf", v1), ("b/snmp.conf", v2)],
        &[("b/snmp.conf", v1), ("a/snmpapp.conf", "[snmp] defVersion 2c")],
        &[("a/snmpapp.conf", "[snmp]\ndefVersion 1\n[snmpapp]\ndefVersion 2c")],
        &[("a/snmp.conf", v1), ("a/snmpget.conf", "[snmp] defVersion 2c")],
        &[("a/snmp.conf", "includeFile more"), ("a/more", v1)],
        &[("a/snmp.conf", "includeSearch more"), ("b/more.conf", v1)],
        &[("a/snmp.conf", "includeDir d"), ("d/1.conf", v1), ("d/2.txt", v2)],
        &[("a/snmp.conf", "defVersion 1\nother 1"), ("b/snmp.conf", "noTokenWarnings yes")],
    ];
    for files in cases {
        let matrix = Matrix::new().env("SNMPCONFPATH", "z:a:b");
        matrix.folder.write("z/snmp.conf", "defCommunity \"public\"");
        files.iter().for_each(|(name, text)| matrix.folder.write(name, text));
        // A missing instance is an error in SNMPv1 only.
        let get = format!("snmpget {PATIENT} {} .2.7.9", agent.udp);
        matrix.assert_same(product(&[&[&get], &["", "-v1 --defVersion=2c"]]));
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn the_home_folder_and_a_hosts_own_file_are_read() {
    let (_scratch, agent) = device();
    let matrix = Matrix::new().without_env("SNMPCONFPATH");
    matrix.folder.write(".snmp/snmp.conf", "defVersion 2c\ndefCommunity wrong");
    matrix
        .folder
        .write(".snmp/hosts/lab.conf", format!("transport {}\ndefCommunity public", agent.udp));
    let get = format!("snmpget {PATIENT} --defCommunity=other lab .2.7.1.1");
    assert_eq!(matrix.ours(&get).stdout, ".2.7.1.1 = INTEGER: -5\n");
    matrix.assert_same([get]);
}

#[test]
fn each_bad_line_of_snmp_conf_is_reported_once_and_only_under_these_names() {
    let (_scratch, agent) = device();
    let matrix = Matrix::new().env("SNMPCONFPATH", ".");
    let text =
        "defCommunity=secret\nretries x\n[other]\ndefVersion 9\nincludeFile none\ndefVersion 2c";
    matrix.folder.write("snmp.conf", text);
    let seen = matrix.ours(&format!("snmpget {PATIENT} -c public {} .2.7.1.1", agent.udp));
    assert_eq!((seen.status, seen.errors.lines().count()), (Some(0), 5), "{seen:?}");
    assert!(
        seen.errors.starts_with("./snmp.conf: line 1: Error: ") && !seen.errors.contains("secret")
    );

    let mut own = command(&format!("get -c public {} 2.7.1.1", agent.udp));
    Ran::from(own.env("SNMPCONFPATH", matrix.folder.0.path())).success();

    matrix.folder.write("snmp.conf", "includeFile snmp.conf\n".repeat(9));
    let seen = matrix.ours(&format!("snmpget {PATIENT} -v1 -c public {} .2.7.1.1", agent.udp));
    assert!(seen.status == Some(0) && seen.errors.contains("nested include depth"), "{seen:?}");
}

#[test]
fn links_are_made_again_and_replace_nothing_else() {
    let scratch = Scratch::with("taken/snmpusm", "mine");
    let path = |name| scratch.0.path().join(name);
    let links = |folder| Ran::from(command("links").arg(path(folder)));
    links("taken").says(1, "snmpusm is not a link to sansnmp");
    assert_eq!(fs::read_dir(path("taken")).unwrap().count(), 1);
    assert_eq!(fs::read(path("taken/snmpusm")).unwrap(), b"mine");

    links("new/bin").success();
    let point = |target| {
        fs::remove_file(path("new/bin/snmpwalk")).unwrap();
        std::os::unix::fs::symlink(target, path("new/bin/snmpwalk")).unwrap();
    };
    point("other");
    links("new/bin").says(1, "snmpwalk is not a link to sansnmp");
    point("moved/sansnmp");
    links("new/bin").success();
    assert_eq!(fs::read_dir(path("new/bin")).unwrap().count(), 11);
    let help = Ran::from(Command::new(path("new/bin/snmpwalk")).arg("-h"));
    assert!(help.stderr.starts_with("USAGE: snmpwalk "), "{}", help.stderr);
}

#[test]
fn a_password_after_a_mistaken_separator_is_not_logged() {
    let matrix = Matrix::new();
    matrix.folder.write("snmp.conf", "defAuthPassphrase=secret # a\ndefCommunity:secret\n");
    let errors = matrix.ours("snmpget --defCommunity:secret 127.0.0.1").errors;
    assert!(errors.matches("token").count() == 3 && !errors.contains("secret"), "{errors}");
}

#[test]
fn an_arc_that_is_too_large_and_a_timeout_with_a_unit_are_refused() {
    let (_scratch, agent) = device();
    for (words, error) in [(".2.4294967296", "Unknown Object"), ("-t5s .2.7", "Invalid timeout")] {
        let seen = Matrix::new().ours(&format!("snmpget -v2c -c public {} {words}", agent.udp));
        assert!(seen.status == Some(1) && seen.errors.contains(error), "{seen:?}");
    }
}
