//! The lines that are written by hand, against `walk` and serde_json, on seeded random values.

use serde_json::{Value as Json, json};

use crate::poll::{objects, poll};
use crate::run_command::run;
use crate::run_server::{Scratch, Server};

/// Columns with text, a MAC address, labels, an OID, several indexes, and no MIB.
const COLUMNS: [&str; 7] = [
    "1.3.6.1.2.1.2.2.1.2",
    "1.3.6.1.2.1.2.2.1.6",
    "1.3.6.1.2.1.2.2.1.8",
    "1.3.6.1.2.1.2.2.1.22",
    "1.3.6.1.2.1.31.1.2.1.3.7",
    "1.3.6.1.2.1.6.13.1.1.127.0.0.1.80.127.0.0.2",
    "1.3.6.1.2.1.999",
];

fn random_value(random: &mut fastrand::Rng) -> String {
    const PIECES: [&[u8]; 12] =
        [b"a", b"Z9", b" ", b",", b";", b"\"", b"\\", b"=", b"\n", b"\0", b"\xc3\xa9", b"\xff"];
    match random.u8(..10) {
        0 => format!("2|{}", random.i32(-2..9)),
        1 => format!("67|{}", random.u32(..) >> random.u32(..32)),
        2 => format!("70|{}", random.u64(..)),
        3 => format!("64|127.{}.0.{}", random.u8(..), random.u8(..)),
        4 => format!("6|1.3.6.1.2.1.{}.{}", random.u8(..4), random.u32(..)),
        5 => format!("68x|9f7804{:08x}", (random.i16(..) as f32 / 4.0).to_bits()),
        _ => {
            let octets = (0..random.u8(..5)).flat_map(|_| random.choice(PIECES).unwrap());
            octets.fold("4x|".into(), |text, octet| format!("{text}{octet:02x}"))
        }
    }
}

fn random_agent() -> Server {
    let (mut random, mut data) = (fastrand::Rng::with_seed(33), String::new());
    for (column, row) in COLUMNS.iter().flat_map(|it| (1..100).map(move |row| (it, row))) {
        data += &format!("{column}.{row}|{}\n", random_value(&mut random));
    }
    Scratch::with("d", data).start("agent --data d -c public")
}

const ROOTS: &str = "1.3.6.1.2.1.2 1.3.6.1.2.1.6 1.3.6.1.2.1.31 1.3.6.1.2.1.999";

#[test]
fn poll_prints_what_walk_does_with_its_own_members_in_the_order_of_the_keys() {
    let agent = random_agent();
    for flags in ["", "-On", "-Ox"] {
        let walked = |format| run(&format!("walk {flags} --format {format} {} {ROOTS}", agent.udp));
        let polled =
            |format| poll(&agent.udp, &format!("{flags} --format {format} --walk {ROOTS}"));
        let text = walked("text").success();
        assert_eq!(text.lines().count(), 99 * COLUMNS.len());
        let expected: String = text.lines().map(|line| format!("{} {line}\n", agent.udp)).collect();
        assert_eq!(polled("text").stdout, expected);

        let expected = objects(&walked("json").success()).into_iter().map(|mut row| {
            (row["target"], row["line"], row["context"]) = (json!(agent.udp), json!(1), Json::Null);
            format!("{row}\n")
        });
        assert_eq!(polled("json").stdout, expected.collect::<String>());
    }
}

#[test]
fn each_field_of_csv_is_what_json_has_under_its_heading() {
    let agent = random_agent();
    let list = format!("{}\nno host\n", agent.udp);
    let polled =
        |format| poll(&list, &format!("--show-row --format {format} --walk {ROOTS} 1.3.9"));
    let (rows, csv) = (objects(&polled("json").stdout), polled("csv").stdout);
    let mut reader = csv::Reader::from_reader(csv.as_bytes());
    let headings = reader.headers().unwrap().clone();
    let records: Vec<_> = reader.records().map(Result::unwrap).collect();
    assert_eq!([rows.len(), records.len()], [99 * COLUMNS.len() + 2; 2]);
    for (row, record) in rows.iter().zip(&records) {
        for (key, field) in headings.iter().zip(record) {
            let expected = match &row[key] {
                Json::Null => String::new(),
                Json::String(text) => text.replace('\n', "\\n").replace('\0', "\\u0000"),
                number => number.to_string(),
            };
            let guard = if expected.trim_start().starts_with('=') { "'" } else { "" };
            assert_eq!(field, format!("{guard}{expected}"), "{key} of {row}");
        }
    }
}

#[test]
fn a_string_that_its_hint_changes_or_refuses_is_not_copied_as_it_is() {
    let data = "1.3.6.1.2.1.2.2.1.2.1|4|a \"b\"\n1.3.6.1.2.1.2.2.1.2.2|4x|6100\n\
                1.3.6.1.2.1.2.2.1.2.3|4x|6101\n1.3.6.1.2.1.2.2.1.2.4|4x|610a\n";
    let agent = Scratch::with("d", data).start("agent --data d -c public");
    let text = run(&format!("walk {} ifDescr", agent.udp)).success();
    let values: Vec<_> = text.lines().map(|line| line.split_once(" = ").unwrap().1).collect();
    assert_eq!(values, ["STRING: a \"b\"", "STRING: a", "Hex-STRING: 61 01 ", "STRING: a\\n"]);
}

#[test]
fn a_notification_is_what_serde_json_makes_of_it() {
    let user = "-u ops -a SHA-256 -A auth-secret";
    let listen = Scratch::new().start(&format!("listen -c public {user} --format json --count 3"));
    let bindings = "tcpConnState.127.0.0.1.80.127.0.0.2.9 i 2 sysName.0 s a\"b";
    for (flags, header) in [
        ("trap -v1", "1.3.9 127.0.0.9 6 17 55"),
        ("trap -v2c", "55 coldStart"),
        (&format!("inform {user} -n lab"), "55 1.3.9"),
    ] {
        run(&format!("{flags} {} {header} {bindings}", listen.udp)).success();
    }
    let out = listen.finish().stdout;
    assert_eq!(objects(&out).iter().map(|it| format!("{it}\n")).collect::<String>(), out);
    assert_eq!(out.matches(r#""tcpConnLocalPort":80,"tcpConnRemAddress""#).count(), 3);
}

#[test]
fn a_walk_has_no_row_of_the_walk_whose_memory_it_takes_over() {
    let (agent, list) = (crate::poll::agent(), |udp: &str| format!("{udp}\n").repeat(3));
    let words = "-c c-secret -Oqv --concurrency 1 --walk 1.3.9 1.3.9.2 1.3.9.1.1";
    let out = poll(list(&agent.udp), words).says(0, "3 targets: 3 answered");
    let values: Vec<_> = out.lines().map(|line| line.split_once(' ').unwrap().1).collect();
    assert_eq!(values, ["7", "\"=sum\"", "9", "9", "7"].repeat(3));
}
