//! The keys of a `[[forward]]`.

use super::*;
use crate::run_command::run;

#[test]
fn match_chooses_by_name_subtree_and_source() {
    let cases: [(_, &[u64]); 5] = [
        ("", &[1, 2, 3, 4]),
        ("match.trap = ['linkDown']", &[1, 4]),
        ("match.trap = ['1.3.9', 'IF-MIB::linkUp']", &[2]),
        ("match.source = ['127.0.0.8/31', '::1']", &[3, 4]),
        ("match = { trap = ['snmpTraps'], source = ['127.0.0.9'] }", &[4]),
    ];
    let tables = cases.iter().enumerate().map(|(at, it)| to_script(&format!("cat >> {at}"), it.0));
    let scratch = Scratch::with("c", tables.collect::<String>());
    let listen = scratch.start(&format!("{LISTEN} --count 4"));
    for (host, words) in
        [(1, "1 linkDown"), (1, "2 1.3.9.0.1"), (8, "3 1.3.90.1"), (9, "4 linkDown")]
    {
        run(&format!("inform -c in --source 127.0.0.{host} {} {words}", listen.udp)).success();
    }
    let printed = listen.finish().stdout;
    assert_eq!(file(&scratch, "0"), printed);
    assert_eq!(lines(4, || printed.clone())[0]["trap_name"], "IF-MIB::linkDown");
    for (at, (keys, expected)) in cases.into_iter().enumerate() {
        assert_eq!(uptimes(&lines(1, || file(&scratch, &at.to_string()))), expected, "{keys}");
    }
}

#[test]
fn a_forward_that_cannot_work_is_an_error_that_quotes_no_secret() {
    for (keys, cause) in [
        ("", "line 1: a forward has either a target or a command"),
        ("target = '127.0.0.1:9'\ncommand = ['true']", "either a target or a command"),
        ("target = '127.0.0.1:9'", "a community or a user"),
        ("target = '127.0.0.1:9'\ncommunity = 'x'\nversion = 1\nkind = 'inform'", "no informs"),
        ("target = '127.0.0.1:9'\nuser = 'x'\nengine_id = '8000000005aa'", "this receiver's ID"),
        ("command = []", "line 2: a command is a list"),
        ("command = 'page hunter22'", "line 2: invalid type"),
        ("command = ['true']\ncommunity = 'hunter22'", "only match and timeout"),
        ("command = ['true']\ntimeout = 0", "line 3: it must be a number of seconds"),
        ("command = ['true']\nmatch = 'hunter22'", "the lists `trap` and `source`"),
        ("command = ['true']\nmatch = ['hunter22']", "line 3: invalid type"),
        ("command = ['true']\nmatch.trap = []", "matches nothing"),
        ("command = ['true']\nmatch.trap = ['hunter22']", "line 3: a name is not an OID"),
        ("command = ['true']\nmatch.source = ['hunter22']", "line 3"),
    ] {
        let ran = Scratch::with("c", format!("[[forward]]\n{keys}")).run(LISTEN);
        assert!(!ran.stderr.contains("hunter22"), "{}", ran.stderr);
        ran.says(2, cause);
    }
    let many = to_script("true", "").repeat(257);
    Scratch::with("c", many).run(LISTEN).says(2, "may have 256");
}

#[test]
fn each_server_warns_of_the_others_table() {
    let (socket, forward) = silent_target();
    let sink = format!("[[sink]]\ntarget = '{}'\ncommunity = 'x'\n", socket.local_addr().unwrap());
    let scratch = Scratch::with("c", sink + &forward);
    assert_has(&scratch.start(LISTEN).stderr(), "line 2: [[sink]] is ignored");
    let agent = scratch.start("agent -c x --config c");
    assert_has(&agent.stderr(), "line 4: [[forward]] is ignored");
}
