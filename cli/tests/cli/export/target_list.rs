//! Who may be asked, and with what.

use sansnmp_tests::mock::Mock;
use serde_json::{Value, json};

use super::Exporter;
use super::failures::TABLE;
use crate::run_server::{Scratch, eventually};

fn targets(exporter: &Exporter) -> Value {
    let answer = exporter.get("/targets");
    assert!(answer.head.contains("content-type: application/json"), "{}", answer.head);
    serde_json::from_str::<Value>(&answer.body).unwrap()[0]["targets"].take()
}

#[test]
fn each_device_has_its_own_credentials_and_no_answer_shows_them() {
    let scratch = Scratch::new();
    let one = scratch.start("agent -c hunter21");
    let other =
        scratch.start("agent -u hunter22 -a SHA -A hunter23 -x AES -X hunter24 --state-dir other");
    let list = format!(
        "host,community,user,auth,auth pass,priv,priv pass\n{},hunter21\n\
         {},,hunter22,SHA,hunter23,AES,hunter24\n127.0.0.1:9,hunter25\n127.0.0.1:10,,x,hunter26\n",
        one.udp, other.udp
    );
    let exporter = Exporter::start(&list, "-t 0.5 -r 5");
    assert_eq!(targets(&exporter), json!([one.udp, other.udp, "127.0.0.1:9"]));
    let mut said: Vec<_> = [&one, &other].map(|it| exporter.scrape(&it.udp, "")).into();
    assert!(said.iter().all(|answer| answer.samples().contains_key("sysUpTime")));
    said.extend([
        exporter.scrape("127.0.0.1:9", ""),
        exporter.get("/metrics"),
        exporter.get("/targets"),
    ]);
    let said: String = said.iter().flat_map(|it| [it.head.as_str(), &it.body]).collect();
    assert!(!(said + &exporter.server.stderr()).contains("hunter"));
}

#[test]
fn only_a_listed_device_is_asked_however_it_is_spelt() {
    let (listed, other) = (Mock::udp(), Mock::udp());
    let (port, stranger) = (listed.addr().port(), other.addr());
    let exporter = Exporter::start(&format!("localhost:{port}"), "");
    for target in [format!("LocalHost%3A{port}"), format!("udp:localhost:{port}")] {
        exporter.scrape(target, TABLE).samples();
    }
    let asked = listed.requests().len();
    for target in [
        stranger.to_string(),
        format!("localhost:{}", stranger.port()),
        format!("tcp:localhost:{port}"),
    ] {
        exporter.scrape(target, TABLE).fails(403, "not in the list");
    }
    let listed_as = format!("localhost:{port}");
    exporter.scrape(format!("{listed_as}&target={stranger}"), TABLE).fails(400, "twice");
    exporter.scrape(&listed_as, "ifTabel").fails(400, "did you mean");
    exporter.scrape(&listed_as, "a%0D%0AX-Header:%201").fails(400, "no such module");
    exporter.get("/snmp").fails(400, "`target` is missing");
    exporter.get("/other").fails(404, "/targets");
    assert_eq!((listed.requests().len(), other.requests().len()), (asked, 0));
}

#[test]
fn a_changed_list_is_picked_up_and_a_broken_one_is_not() {
    let mock = Mock::udp();
    let exporter = Exporter::start("127.0.0.1:9\n127.0.0.1:9\n", "");
    assert_eq!([exporter.own("targets"), exporter.own("list_rows_skipped")], [1.0, 1.0]);
    let becomes = |is_current: f64| {
        let has_become =
            eventually(|| (exporter.own("list_is_current") == is_current).then_some(()));
        assert!(has_become.is_some(), "{}", exporter.server.stderr());
    };
    let (file, good) = (exporter.scratch.0.path().join("list.csv"), mock.addr().to_string());
    exporter.scratch.write("list.csv", &good);
    exporter.server.wait_for_message("read again");
    exporter.scrape("127.0.0.1:9", TABLE).fails(403, "not in the list");

    for broken in [Some(""), Some("host,host\na,b"), Some("127.0.0.1:8\n127.0.0.1:99999"), None] {
        match broken {
            Some(text) => exporter.scratch.write("list.csv", text),
            None => std::fs::remove_file(&file).unwrap(),
        }
        becomes(0.0);
        assert_eq!(targets(&exporter), json!([good]));
        exporter.scrape(&good, TABLE).samples();
        exporter.scratch.write("new.csv", &good);
        std::fs::rename(file.with_file_name("new.csv"), &file).unwrap();
        becomes(1.0);
    }
}

#[test]
fn an_old_slip_blocks_no_change_and_a_new_one_in_its_place_drops_no_device() {
    let exporter = Exporter::start("127.0.0.1:1\n127.0.0.1:2x\n", "");
    exporter.scratch.write("list.csv", "127.0.0.1:3\n127.0.0.1:1\n127.0.0.1:2x\n");
    exporter.server.wait_for_message("read again");
    exporter.scratch.write("list.csv", "127.0.0.1:3\n127.0.0.1:1x\n127.0.0.1:2\n");
    exporter.server.wait_for_message("stays in force");
    assert_eq!(targets(&exporter), json!(["127.0.0.1:3", "127.0.0.1:1"]));
}

#[test]
fn a_slip_is_noticed_in_any_shard_and_on_any_line_of_a_row() {
    let list = "note,host\n\"rack\nA\",127.0.0.1:1x\n\"rack\nB\",127.0.0.1:2\n,127.0.0.1:3\n";
    for flags in ["", "--shard 1/2", "--shard 2/2"] {
        let exporter = Exporter::start(list, flags);
        exporter.scratch.write("list.csv", list.replace(":2", ":2x"));
        exporter.server.wait_for_message("stays in force");
    }
}

#[test]
fn changed_credentials_are_used() {
    let agent = Scratch::new().start("agent -c new");
    let exporter = Exporter::start(&format!("host,community\n{},old", agent.udp), "-t 1 -r 1");
    exporter.scrape(&agent.udp, "").fails(502, "");
    exporter.scratch.write("list.csv", format!("host,community\n{},new", agent.udp));
    exporter.server.wait_for_message("read again");
    assert!(exporter.scrape(&agent.udp, "").samples().contains_key("sysUpTime"));
}

#[test]
fn shards_share_the_list() {
    let list: String = (1..=20).map(|port| format!("127.0.0.1:{port}\n")).collect();
    let parts = ["1/2", "2/2"].map(|it| targets(&Exporter::start(&list, &format!("--shard {it}"))));
    let [one, other] = parts.each_ref().map(|it| it.as_array().unwrap());
    assert!(one.len() + other.len() == 20 && !one.is_empty() && !other.contains(&one[0]));
}

#[test]
#[cfg(unix)]
fn sighup_reads_the_list_again_and_sigterm_ends_it() {
    let exporter = Exporter::start("127.0.0.1:9", "");
    exporter.server.send("HUP");
    exporter.server.wait_for_message("read again");
    assert_eq!(exporter.server.signal("TERM").status, Some(0));
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_row_is_held_to_its_pin_as_the_file_was_when_the_list_was_last_read() {
    let pki = sansnmp_tests::peers::Pki::new(sansnmp_tests::peers::Pki::ECDSA);
    let own =
        |name| format!("--cert {} --key {}", pki.cert(name).display(), pki.key(name).display());
    let scratch = Scratch::with("device.crt", std::fs::read(pki.cert("agent")).unwrap());
    let manager = pki.cert("manager");
    let agent = scratch.start(&format!(
        "agent --listen tls:127.0.0.1:0 {} --pin {}",
        own("agent"),
        manager.display()
    ));
    let target = agent.addresses().split(' ').find(|it| it.starts_with("tls:")).unwrap().to_owned();
    let list = format!("host,pin\n{target},device.crt\n");
    let exporter = Exporter::within(scratch, &list, &own("manager"));
    exporter.scrape(&target, "system").samples();

    exporter.scratch.write("device.crt", std::fs::read(pki.cert("stranger")).unwrap());
    exporter.scratch.write("list.csv", format!("{list}\n"));
    exporter.server.wait_for_message("was read again");
    exporter.scrape(&target, "system").fails(502, "is not trusted");
}

#[test]
fn several_lists_add_up_and_each_is_watched() {
    let scratch = Scratch::with("more.csv", "port,host\n2,127.0.0.1\n");
    let exporter = Exporter::within(scratch, "127.0.0.1:1", "--targets more.csv");
    assert_eq!(targets(&exporter), json!(["127.0.0.1:1", "127.0.0.1:2"]));
    for (file, text) in [("more.csv", "127.0.0.1:3"), ("list.csv", "127.0.0.1:4")] {
        exporter.scratch.write(file, text);
        exporter.server.wait_for_message(&format!("{file} was read again"));
    }
    exporter.scratch.write("more.csv", "");
    exporter.server.wait_for_message("stays in force: more.csv has no targets");
    assert_eq!(targets(&exporter), json!(["127.0.0.1:4", "127.0.0.1:3"]));
}

#[test]
fn several_files_of_modules_add_up() {
    let agent = Scratch::new().start("agent -c public");
    let module = |name, walk| format!("[module.{name}]\nwalk = ['{walk}']\n");
    let scratch = Scratch::with("a", module("one", "sysUpTime") + &module("both", "sysUpTime"));
    scratch.write("b", module("both", "sysServices"));
    let exporter = Exporter::within(scratch, &agent.udp, "--modules a --modules b --modules a");
    assert!(exporter.scrape(&agent.udp, "one").samples().contains_key("sysUpTime"));
    assert!(exporter.scrape(&agent.udp, "both").samples().contains_key("sysServices"));
    exporter.server.wait_for_message("the module both of b takes the place");
}

#[test]
fn a_prefix_lists_its_hosts_but_those_that_have_a_row_of_their_own() {
    let exporter = Exporter::start("127.0.0.0/30:9\n127.0.0.1:9\n", "-c public");
    assert_eq!(targets(&exporter), json!(["127.0.0.2:9", "127.0.0.1:9"]));
    assert!(!exporter.server.stderr().contains("listed already"));
    exporter.scrape("127.0.0.3:9", "").fails(403, "not in the list");
}
