//! The rows of `poll`: a single target, prefixes, and which row a line is from.

use sansnmp_core::ErrorStatus;
use sansnmp_tests::mock::{Mock, Step, row, table};
use serde_json::{Value as Json, json};

use crate::poll::{USER, agent, objects, poll};
use crate::run_command::{Ran, command, run};
use crate::run_server::Scratch;

fn column(out: &str, key: &str) -> Vec<Json> {
    let mut lines = objects(out);
    lines.sort_by_key(|line| line["line"].as_u64());
    lines.iter().map(|line| line[key].clone()).collect()
}

/// Polls rows that lack a user, so that nothing is sent to them, and after them one that works.
fn unsent(rows: &str, flags: &str) -> Vec<Json> {
    let agent = agent();
    let rows: String = rows.split(' ').map(|row| format!("3,,{row}\n")).collect();
    let list = format!("version,community,host,port\n{rows}2c,c-secret,{}", agent.udp);
    let lines = objects(&poll(list, &format!("--format json {flags} 1.3.9.1.1")).stdout);
    lines.into_iter().filter(|line| line["target"] != agent.udp).collect()
}

#[test]
fn a_single_target_or_prefix_needs_no_list() {
    let agent = agent();
    let ask = |target: &str, words| run(&format!("poll -c c-secret -On {target} {words}"));
    let expected = format!("{} .1.3.9.1.1 = INTEGER: 7\n", agent.udp);
    for target in [agent.udp.clone(), agent.udp.replace(':', "/32:")] {
        assert_eq!(ask(&target, "1.3.9.1.1").says(0, "1 target: 1 answered"), expected);
    }
    assert!(ask(&agent.tcp, "1.3.9.7").says(1, "1 failed").contains("= error: noSuch"));
    let out = ask(&agent.udp, "--format json 1.3.9.1.1").stdout;
    assert_eq!(objects(&out)[0].get("line"), Some(&Json::Null));
    ask("", "sysUpTime.0").says(2, "give --targets FILE or a TARGET");
    ask("", "sysUpTime.0 sysName.0").says(2, "give --targets FILE or a TARGET");
    ask("127.0.0.1,x", "1.3.9").says(2, "invalid TARGET");
    ask("127.0.0.1:9", "-v3 1.3.9").says(2, "needs a user");
}

#[test]
fn a_prefix_stands_for_its_hosts() {
    let rows = "127.1.0.0/30 127.2.0.0/31:9 tcp:127.3.0.1/32,9 ::1/128 [::1]/128:9 [::1/128]:10";
    let lines = unsent(rows, "");
    let found: Vec<_> = lines.iter().map(|it| json!([it["line"], it["target"]])).collect();
    let expected = json!([
        [2, "127.1.0.1"],
        [2, "127.1.0.2"],
        [3, "127.2.0.0:9"],
        [3, "127.2.0.1:9"],
        [4, "tcp:127.3.0.1:9"],
        [5, "::1"],
        [6, "[::1]:9"],
        [7, "[::1]:10"]
    ]);
    assert_eq!(json!(found), expected);
}

#[test]
fn a_wrong_prefix_is_an_invalid_row() {
    let cases = [
        ("127.0.0.5/24", "not the first"),
        ("127.0.0.0/15", "no larger than /16"),
        ("127.0.0.0/33", "longer than"),
        ("127.0.0.0/30:9,10", "two different ports"),
        ("127.0.0.0/", "neither"),
        ("127.0.0.0/255.255.255.0", "neither"),
        ("localhost/32", "neither"),
    ];
    let lines = unsent(&cases.map(|it| it.0).join(" "), "");
    assert_eq!(lines.len(), cases.len());
    for (line, (_, cause)) in lines.iter().zip(cases) {
        assert!(
            line["target"].is_null() && line["error"].as_str().unwrap().contains(cause),
            "{line}"
        );
    }
}

#[test]
fn each_host_of_a_prefix_is_in_the_shard_that_it_has_as_a_row() {
    let singly = (1..15).map(|n| format!("127.1.0.{n}")).collect::<Vec<_>>().join(" ");
    let targets = |rows| unsent(rows, "--shard 2/3").into_iter().map(|it| it["target"].clone());
    let hosts: Vec<_> = targets("127.1.0.0/28").collect();
    assert!((1..14).contains(&hosts.len()));
    assert_eq!(hosts, targets(&singly).collect::<Vec<_>>());
}

#[test]
fn a_prefix_above_a_header_is_still_a_title() {
    let agent = agent();
    poll(format!("127.1.0.0/30\nhost,community\n{},c-secret", agent.udp), "1.3.9.1.1")
        .says(0, "1 target: 1 answered");
}

#[test]
fn no_keys_are_changed_on_a_prefix() {
    let scratch = Scratch::with("list", "127.0.0.1/32:9");
    let mut usm = command(&format!("usm --targets list {USER} passwd old-secret new-secret"));
    Ran::from(usm.current_dir(&scratch.0))
        .says(2, "line 1: keys are not changed on a whole prefix");
}

#[test]
fn each_format_can_tell_the_row_and_none_shows_a_community() {
    let agent = agent();
    let at = &agent.udp;
    let list = format!("host,community,context\n{at},c-secret,unused\n{at}\n{at},,vlan-10\n");
    let ask = |flags| {
        let out = poll(&list, &format!("{USER} -t 20 -On {flags} 1.3.9.7")).stdout;
        assert!(!out.contains("secret"), "{out}");
        out
    };
    let out = ask("--format json");
    assert_eq!(column(&out, "line"), [2, 3, 4]);
    assert_eq!(json!(column(&out, "context")), json!([null, "", "vlan-10"]));
    let csv = ask("--format csv --show-row");
    assert!(csv.starts_with("target,oid,name,type,value,hex,error,file,line,context,error_code\n"));
    assert!(csv.contains(",,4,vlan-10,unknownContext\n"), "{csv}");
    let text = ask("--show-row");
    let start = format!("{at} line=4 context=\"vlan-10\" error_code=\"unknownContext\" error: ");
    assert!(text.contains(&start), "{text}");
}

#[test]
fn each_error_has_a_code_that_the_help_lists() {
    let (agent, help) = (agent(), run("poll --help").success());
    let mock = |step| {
        let mock = Mock::udp();
        mock.script([step]);
        mock
    };
    let mocks = [
        Step::Ignore,
        Step::Fail(ErrorStatus::AuthorizationError),
        Step::Fail(ErrorStatus::NoAccess),
        Step::Answer,
    ]
    .map(mock);
    let ([silent, denying, failing, good], at) = (mocks.each_ref().map(Mock::addr), &agent.udp);
    for (words, code) in [
        (format!("-t 0.05 {silent} 1.3.9"), "timeout"),
        (format!("{denying} {}", row(1)), "authorizationError"),
        (format!("{failing} {}", row(1)), "errorStatus"),
        (format!("{good} 1.3.9"), "noSuchObject"),
        (format!("--walk --max-results 2 {good} {}", table()), "tooManyRows"),
        // No query can hold a label of 64 bytes, so the resolver sends none.
        (format!("{}.invalid 1.3.9", "x".repeat(64)), "unresolvedName"),
        ("tcp:127.0.0.1:9 1.3.9".into(), "network"),
        (format!("-u nobody {at} 1.3.9"), "unknownUserName"),
        (format!("{USER} -A wrong-secret {at} 1.3.9"), "wrongDigest"),
    ] {
        let out = run(&format!("poll -t 20 -r 0 --format json {words}")).stdout;
        assert_eq!(column(&out, "error_code").last(), Some(&json!(code)), "{out}");
        assert!(help.contains(code));
    }
    assert_eq!(unsent("!", "")[0]["error_code"], "invalidRow");
}
