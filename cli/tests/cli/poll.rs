//! `poll`.

use std::collections::BTreeSet;
use std::fs::File;
use std::hash::{BuildHasher, RandomState};
use std::net::{Ipv4Addr, UdpSocket};
use std::time::Duration;

use serde_json::Value as Json;

use crate::run_command::{Ran, command};
use crate::run_server::{Scratch, Server};

const DATA: &str = "1.3.9.1.1|2|7\n1.3.9.1.2|4|=sum\n1.3.9.2.1|65|9\n";
pub const USER: &str = "-u ops -a SHA-256 -A auth-secret -x AES -X priv-secret";

/// It serves the community `c-secret` and `USER`, over UDP and TCP.
pub fn agent() -> Server {
    Scratch::with("d", DATA)
        .start(&format!("agent --data d -c c-secret {USER} --listen tcp:127.0.0.1:0"))
}

pub fn poll(list: impl AsRef<[u8]>, words: &str) -> Ran {
    let scratch = Scratch::with("list", list);
    Ran::from(command(&format!("poll --targets list {words}")).current_dir(&scratch.0))
}

pub fn objects(text: &str) -> Vec<Json> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

fn silent_device() -> (UdpSocket, String) {
    let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
    socket.set_read_timeout(Some(Duration::from_secs(20))).unwrap();
    let address = socket.local_addr().unwrap().to_string();
    (socket, address)
}

#[test]
fn addresses_names_and_tcp_targets_are_walked_and_a_leaf_is_read() {
    let agent = agent();
    let targets = [&agent.udp, &agent.tcp, &agent.udp.replace("127.0.0.1", "localhost")];
    let list = format!("# lab\n{}\n\n{} # tcp\n{}", targets[0], targets[1], targets[2]);
    let out = poll(list, "-c c-secret -t 1 -On --walk 1.3.9.1 1.3.9.2.1")
        .says(0, "3 targets: 3 answered, 0 in part, 0 failed; 9 values");
    for target in targets {
        let lines: Vec<_> = out
            .lines()
            .filter_map(|line| line.strip_prefix(&format!("{target} .1.3.9.")))
            .collect();
        assert_eq!(lines, ["1.1 = INTEGER: 7", "1.2 = STRING: \"=sum\"", "2.1 = Counter32: 9"]);
    }
}

#[test]
fn a_dead_device_or_a_bad_row_costs_its_own_line_and_shows_no_secret() {
    let (agent, (_socket, dead)) = (agent(), silent_device());
    let (live, too_long) = (&agent.udp, "x".repeat(64));
    // No query can hold a label of 64 bytes, so the resolver sends none.
    let list = format!(
        "host,version,community,user,auth_protocol,auth_password,priv_protocol,priv_password\n\
         {dead}\n{live},c-secret\n{live},2c,\"c-secret\n{too_long}.invalid\nc-secret@{live}\n\
         {live},3,,ops,auth-secret\n{live},,,,,,,,c-secret\n{live},3\n\
         {live},1,\"c-secret\"\n{live},,,ops,sha256,auth-secret,aes,priv-secret\n{live}\n"
    );
    let out = poll(list, "-c c-secret -t 2 -r 0 --format json 1.3.9.1.1")
        .says(1, "11 targets: 3 answered, 0 in part, 8 failed");
    assert!(!out.contains("secret"), "{out}");
    let lines = objects(&out);
    assert_eq!(
        lines.iter().filter(|line| line["value"] == 7 && line["target"] == **live).count(),
        3
    );
    for cause in [
        "line 3: the version",
        "line 4: a quote",
        "line 5: cannot resolve",
        "line 6: the host",
        "line 7: auth_protocol",
        "line 8: it has more cells",
        "line 9: SNMPv3 needs a user",
    ] {
        assert!(out.contains(cause), "{cause} is not in {out}");
    }
    let of_dead = lines.iter().find(|line| line["target"] == dead).unwrap();
    assert!(of_dead["error"].as_str().unwrap().starts_with("line 2: "));
    assert!(of_dead.get("value").is_none());
}

#[test]
fn csv_has_a_row_for_each_value_or_error_of_a_list_on_standard_input() {
    let agent = agent();
    let (scratch, target) = (Scratch::with("list", &agent.udp), &agent.udp);
    let mut command = command("poll --targets - -c c-secret -On --format csv 1.3.9.1.2 1.3.9.1.3");
    let out = Ran::from(command.stdin(File::open(scratch.0.path().join("list")).unwrap()))
        .says(1, "1 in part");
    let lines: Vec<_> = out.lines().collect();
    assert_eq!(lines[0], "target,oid,name,type,value,hex,error");
    assert_eq!(lines[1], format!("{target},1.3.9.1.2,.1.3.9.1.2,STRING,'=sum,3d73756d,"));
    assert_eq!(lines[2], format!("{target},1.3.9.1.3,.1.3.9.1.3,,,,line 1: noSuchInstance"));
}

#[test]
fn a_list_with_nothing_to_poll_is_a_wrong_call() {
    poll("# nobody\n", "1.3.9").says(2, "list has no targets");
    poll("\n127.0.0.1,c-secret\n", "1.3.9").says(2, "line 2: it is more than a target");
    poll("host,port,Port\n", "1.3.9").says(2, "line 1: two columns");
    poll("127.0.0.1:9", "-A auth-secret 1.3.9").says(2, "add -u");
    assert_eq!(poll("127.0.0.1:9", "--shard 0/2 1.3.9").status, Some(2));
}

#[test]
fn no_more_requests_are_out_than_either_limit_allows() {
    for (limits, allowed) in [("", 1), ("--per-device 3", 3), ("--per-device 9 --concurrency 2", 2)]
    {
        let (socket, address) = silent_device();
        let scratch = Scratch::with("list", format!("{address}\n{address}\n"));
        let words = format!("poll --targets list -t 60 --walk {limits} 1.3.7 1.3.8 1.3.9");
        let _poll = Server::spawn(command(&words).current_dir(&scratch.0));
        (0..allowed).for_each(|_| assert!(socket.recv(&mut [0; 512]).is_ok()));
        socket.set_read_timeout(Some(Duration::from_millis(400))).unwrap();
        assert!(socket.recv(&mut [0; 512]).is_err(), "{limits}");
    }
}

#[test]
fn rounds_have_times_and_share_one_discovery() {
    let (agent, (relay, address)) = (agent(), silent_device());
    let scratch = Scratch::with("list", address);
    let words = format!("poll --targets list {USER} --interval 0.05 --count 3 --format json");
    let poll = Server::spawn(command(&words).arg("1.3.9.1.1").current_dir(&scratch.0));
    // Only the discovery and three GETs are passed on.
    let mut buffer = [0; 1500];
    for _ in 0..4 {
        let (length, client) = relay.recv_from(&mut buffer).unwrap();
        relay.send_to(&buffer[..length], &agent.udp).unwrap();
        let length = relay.recv(&mut buffer).unwrap();
        relay.send_to(&buffer[..length], client).unwrap();
    }
    let ran = poll.finish();
    assert!(ran.stderr.contains("1 target, 3 rounds: 3 answered"), "{}", ran.stderr);
    let lines = objects(&ran.stdout);
    let times: Vec<_> = lines.iter().map(|line| line["time"].as_str().unwrap()).collect();
    assert!(times.len() == 3 && times.is_sorted() && times[0].ends_with('Z'), "{times:?}");
}

#[cfg(unix)]
#[test]
fn an_interrupt_ends_with_the_summary_between_rounds_or_in_one() {
    let (agent, (_socket, dead)) = (agent(), silent_device());
    for (more, status, summary) in [("", 0, "1 answered"), (dead.as_str(), 1, "1 interrupted")] {
        let scratch = Scratch::with("list", format!("{}\n{more}", agent.udp));
        let words = "poll --targets list -c c-secret -t 600 --interval 600 1.3.9.1.1";
        let poll = Server::spawn(command(words).current_dir(&scratch.0));
        poll.wait_for_output();
        poll.signal("INT").says(status, summary);
    }
}

/// The numbers are from `printf ADDRESS | sha256sum`. The rows lack a user, so nothing is sent.
#[test]
fn each_row_is_in_the_one_shard_that_the_frozen_hash_gives() {
    let agent = agent();
    let list = format!(
        "host,version,community\n127.0.0.1,3\nTCP:LocalHost:1161,3\n[0::1],3\n!,3\n{},2c,c-secret",
        agent.udp
    );
    let shards = [1, 2, 3, 4, 5].map(|k| poll(&list, &format!("--shard {k}/5 1.3.9.1.1")).stdout);
    assert_eq!(shards.concat().lines().count(), 5);
    for (line, hash) in [(2, 0xdbd2_2de9_u32), (3, 0x356d_799d), (4, 0xecb7_e38d), (5, 0)] {
        assert!(shards[hash as usize % 5].contains(&format!("line {line}:")), "{shards:?}");
    }
}

#[test]
#[ignore = "listens on the wildcard address; tests/run gives it a network of its own"]
fn ten_thousand_targets_are_read_with_none_lost() {
    let community = format!("{:x}", RandomState::new().hash_one(0));
    let scratch = Scratch::with("d", DATA);
    let serve = format!("agent --data d -c {community} --listen 0.0.0.0:0");
    let agent = Server::start(command(&serve).current_dir(&scratch.0));
    let port = agent.udp.rsplit_once(':').unwrap().1;
    let targets: BTreeSet<_> =
        (1..=10_000).map(|n| format!("{}:{port}", Ipv4Addr::from(0x7f01_0000 + n))).collect();
    let list = Vec::from_iter(targets.iter().cloned()).join("\n");
    // With no retries, one lost datagram would show.
    let out = poll(list, &format!("-c {community} -t 30 -r 0 --format json 1.3.9.1.1"))
        .says(0, "10000 answered, 0 in part, 0 failed; 10000 values");
    let lines = objects(&out);
    assert!(lines.len() == 10_000 && lines.iter().all(|line| line["value"] == 7));
    let answered = lines.iter().map(|line| line["target"].as_str().unwrap().to_owned());
    assert_eq!(answered.collect::<BTreeSet<_>>(), targets);
}
