//! `poll --interval --rate`.

use std::collections::BTreeMap;
use std::net::{SocketAddr, UdpSocket};
use std::thread;
use std::time::Duration;

use sansnmp_core::message::{CommunityMessage, MessageWriter};
use sansnmp_core::pdu::{PduHeader, PduType};
use sansnmp_core::{Oid, Value, VarBind};
use serde_json::{Value as Json, json};

use crate::poll::{objects, poll};
use crate::run_command::run;

const UPTIME: &str = "1.3.6.1.2.1.1.3.0";
const OCTETS: &str = "1.3.6.1.2.1.31.1.1.1.6";
const DISCONTINUITY: &str = "1.3.6.1.2.1.31.1.1.1.19";

type Rows = Vec<(String, Value)>;

/// Serves what `rows` gives for a community and a round, and is silent if that is nothing. A round
/// begins with each request of the type `first`.
fn device(first: PduType, rows: fn(&[u8], u32) -> Rows) -> SocketAddr {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(60))).unwrap();
    let address = socket.local_addr().unwrap();
    thread::spawn(move || {
        let (mut packet, mut rounds) = ([0; 2048], BTreeMap::<Vec<u8>, u32>::new());
        while let Ok((len, client)) = socket.recv_from(&mut packet) {
            let request = CommunityMessage::parse(&packet[..len]).unwrap();
            let (header, asked) = (request.pdu.header, request.pdu.varbinds.to_vec());
            let round = rounds.entry(request.community.into()).or_default();
            *round += u32::from(header.pdu_type == first);
            let values = rows(request.community, *round).into_iter();
            let values: BTreeMap<_, _> =
                values.map(|it| (Oid::parse(&it.0).unwrap(), it.1)).collect();
            let get = |oid: &Oid| {
                VarBind::new(oid.clone(), values.get(oid).cloned().unwrap_or(Value::NoSuchInstance))
            };
            let answers: Vec<_> = match header.pdu_type {
                _ if values.is_empty() => continue,
                PduType::GetRequest => asked.iter().map(|it| get(&it.oid)).collect(),
                _ => values.keys().filter(|it| **it > asked[0].oid).map(get).collect(),
            };
            let (mut buffer, header) =
                ([0; 2048], PduHeader::new(PduType::Response, header.request_id));
            let mut writer =
                MessageWriter::community(&mut buffer, request.version, request.community, &header)
                    .unwrap();
            answers.iter().for_each(|binding| writer.push(binding).unwrap());
            socket.send_to(writer.finish().unwrap(), client).unwrap();
        }
    });
    address
}

fn uptime(ticks: u32) -> (String, Value) {
    (UPTIME.into(), Value::TimeTicks(ticks))
}

/// For each line that has `value` at `key`: its rate, why it has none, or its error's code.
fn rates(out: &str, key: &str, value: impl Into<Json>) -> Json {
    let (lines, value) = (objects(out), value.into());
    let outcome =
        |line: &Json| line.get("error_code").or(line.get("no_rate")).or(line.get("rate")).cloned();
    lines.iter().filter(|line| line[key] == value).filter_map(outcome).collect()
}

const FLAGS: &str = "-v2c -c public -r 0 --interval 0.02 --rate";

#[test]
fn a_wrap_has_a_rate_and_a_cleared_counter_a_restart_or_a_missed_round_has_none() {
    let device = device(PduType::GetRequest, |_, round| {
        let counts = [u32::MAX - 149, u32::MAX - 49, 50, 10, 110, 120, 130, 0, 150, 160];
        let ticks = if round < 6 { 5000 + 100 * round } else { 100 * round };
        let counter = ("1.3.9.1".into(), Value::Counter32(counts[round as usize - 1]));
        if round == 8 { vec![] } else { vec![uptime(ticks), counter] }
    });
    let out = run(&format!("poll {FLAGS} -t 1.5 --count 10 --format json {device} 1.3.9.1")).stdout;
    let expected = json!([
        "first",
        100.0,
        100.0,
        "uncertainWrap",
        100.0,
        "discontinuity",
        10.0,
        "timeout",
        "first",
        10.0
    ]);
    assert_eq!(rates(&out, "target", device.to_string()), expected);
}

#[test]
fn a_walk_has_rates_for_rows_that_stay_and_keep_their_time_of_discontinuity() {
    let device = device(PduType::GetBulkRequest, |_, round| {
        let mut rows = vec![uptime(100 * round)];
        for port in (1..=12).filter(|&port| (port, round) != (2, 2)) {
            let cleared = if port == 3 && round >= 3 { 250 } else { 0 };
            rows.push((format!("{OCTETS}.{port}"), Value::Counter64((port * round).into())));
            rows.push((format!("{DISCONTINUITY}.{port}"), Value::TimeTicks(cleared)));
        }
        rows
    });
    let ran = run(&format!("poll {FLAGS} -t 30 --count 4 --format json --walk {device} {OCTETS}"));
    assert!(ran.stderr.contains("4 answered, 0 in part, 0 failed; 47 values"), "{}", ran.stderr);
    let of = |port| rates(&ran.stdout, "oid", format!("{OCTETS}.{port}"));
    assert_eq!(of(2), json!(["first", "first", 2.0]));
    assert_eq!(of(3), json!(["first", 3.0, "discontinuity", 3.0]));
    assert_eq!(of(12), json!(["first", 12.0, 12.0, 12.0]));
}

#[test]
fn a_counter_that_speeds_up_past_a_whole_wrap_has_no_rate() {
    let device = device(PduType::GetRequest, |_, round| {
        let count = [0, 4_000_000_000, 8_400_000_000_u64][round as usize - 1] as u32;
        vec![uptime(100 * round), ("1.3.9.1".into(), Value::Counter32(count))]
    });
    let out = run(&format!("poll {FLAGS} -t 30 --count 3 --format json {device} 1.3.9.1")).stdout;
    assert_eq!(rates(&out, "oid", "1.3.9.1"), json!(["first", 4e9, "uncertainWrap"]));
}

#[test]
fn one_burst_does_not_end_a_counters_rates() {
    let device = device(PduType::GetRequest, |_, round| {
        let count = if round == 1 { 0 } else { 1_000_000_000 + round };
        let ticks = if round == 1 { 190 } else { 100 * round };
        vec![uptime(ticks), ("1.3.9.1".into(), Value::Counter32(count))]
    });
    let out = run(&format!("poll {FLAGS} -t 30 --count 5 --format json {device} 1.3.9.1")).stdout;
    let rates = rates(&out, "oid", "1.3.9.1");
    assert_eq!(json!([rates[2], rates[4]]), json!(["uncertainWrap", 1.0]));
}

#[test]
fn a_time_of_discontinuity_that_was_once_missing_is_still_heeded() {
    let device = device(PduType::GetRequest, |_, round| {
        let octets = (format!("{OCTETS}.1"), Value::Counter64(round.into()));
        let cleared = (format!("{DISCONTINUITY}.1"), Value::TimeTicks(round / 4 * 350));
        [uptime(100 * round), octets].into_iter().chain((round > 1).then_some(cleared)).collect()
    });
    let ran = run(&format!("poll {FLAGS} -t 30 --count 4 --format json {device} {OCTETS}.1"));
    let rates = rates(&ran.stdout, "type", "Counter64");
    assert_eq!(json!([rates[2], rates[3]]), json!([1.0, "discontinuity"]));
}

#[test]
fn rows_for_one_address_have_their_own_rates_and_need_a_running_clock() {
    let device = device(PduType::GetRequest, |community, round| {
        let counter = |step| ("1.3.9.1".into(), Value::Counter32(step * round));
        match community {
            b"c@10" => vec![uptime(100 * round), counter(10)],
            b"c@20" => vec![uptime(100 * round), counter(20)],
            b"still" => vec![uptime(7), counter(1)],
            _ => vec![counter(1)],
        }
    });
    let rows = ["c@10", "c@20", "still", "none"].map(|it| format!("{device},{it}\n")).concat();
    let flags = format!("{FLAGS} -t 30 --count 2 --format json 1.3.9.1");
    let out = poll(format!("host,community\n{rows}"), &flags).stdout;
    let expected = json!([
        ["first", 10.0],
        ["first", 20.0],
        ["first", "uncertainTime"],
        ["noUptime", "noUptime"]
    ]);
    assert_eq!(json!([2, 3, 4, 5].map(|line| rates(&out, "line", line))), expected);
}

#[test]
fn text_and_csv_have_rates_for_counters_only() {
    let lines = |format| {
        let device = device(PduType::GetRequest, |_, round| {
            let gauge = ("1.3.9.2".into(), Value::Gauge32(7));
            vec![uptime(40 * round), ("1.3.9.1".into(), Value::Counter32(round)), gauge]
        });
        let words =
            format!("poll {FLAGS} -t 30 --count 2 -On --format {format} {device} 1.3.9.1 1.3.9.2");
        let out = run(&words).stdout;
        out.lines().map(|it| it.rsplit(".1.3.9.").next().unwrap().to_owned()).collect::<Vec<_>>()
    };
    let text = ["1 = Rate: none (first)", "2 = Gauge32: 7", "1 = Rate: 2.500/s", "2 = Gauge32: 7"];
    assert_eq!(lines("text"), text);
    let (heading, gauge) =
        ("time,target,oid,name,type,value,hex,error,rate,no_rate", "2,Gauge32,7,,,,");
    assert_eq!(
        lines("csv"),
        [heading, "1,Counter32,1,,,,first", gauge, "1,Counter32,2,,,2.5,", gauge]
    );
}

#[test]
fn rates_need_an_interval_and_a_long_one_for_32_bit_octets_is_warned_of() {
    assert_eq!(run("poll --rate 127.0.0.1:9 ifInOctets.1").status, Some(2));
    let warns = |words| {
        let ran = run(&format!("poll -t 0.01 -r 0 --rate --count 1 127.0.0.1:9 {words}"));
        ran.stderr.contains("wrap in 34 s")
    };
    assert!(warns("--interval 60 --walk ifTable"));
    assert!(!warns("--interval 30 ifInOctets.1") && !warns("--interval 60 ifHCInOctets.1"));
}
