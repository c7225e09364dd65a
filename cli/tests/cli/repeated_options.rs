//! Options that are given twice.

use sansnmp_tests::mock::{Mock, row};

use crate::run_command::{Ran, command, run};
use crate::run_server::Scratch;

/// Each use adds to the others, or has letters with rules of their own.
const ADDING: &str = "--agentx-master --targets --modules --config.file --allow-targets --target-label --allow --versions --pin --ca --trust --register --columns -O -C -I -P -L";

const NET_SNMP: &str = "-v -c -u -l -a -A -x -X -n -e -E -t -r -m -M -T";

/// The words that a command needs. With them it ends at once, and sends nothing.
fn needs(command: &str) -> &'static str {
    match command {
        "get" | "getnext" | "bulk" | "walk" | "table" => "127.0.0.1:9 noSuchThing",
        "set" | "trap" | "inform" => "127.0.0.1:9 noSuchThing s x",
        "poll" => "--targets missing --interval 1 noSuchThing",
        "usm" => "--targets missing noSuchThing",
        "export" => "--targets missing",
        "agent" | "listen" => "--listen 127.0.0.1:0 --config missing",
        "translate" | "decode" => "noSuchThing",
        "completions" => "bash",
        "links" => "folder",
        "demo" => "",
        other => panic!("say here what {other} needs"),
    }
}

/// Two values of an option, by its name or by the name of its value.
fn values(flag: &str, value_name: &str) -> [&'static str; 2] {
    match (flag, value_name) {
        ("-a" | "--user-auth-protocol", _) => ["MD5", "SHA"],
        ("-x" | "--user-priv-protocol", _) => ["DES", "AES"],
        ("-O", _) => ["n", "f"],
        ("-I", _) => ["h", "r"],
        ("-P", _) => ["u", "d"],
        ("-L", _) => ["e", "o"],
        ("--versions", _) => ["1", "2c"],
        ("--allow" | "--allow-targets", _) => ["127.0.0.1", "127.0.0.2"],
        ("--agentx-mode", _) => ["600", "660"],
        ("-T", _) => ["d", "p"],
        ("--listen", _) => ["127.0.0.1:0", "127.0.0.2:0"],
        ("--source", _) => ["127.0.0.1", "127.0.0.2"],
        (_, "VERSION") => ["1", "2c"],
        (_, "LEVEL") => ["authPriv", "authNoPriv"],
        (_, "FORMAT") => ["text", "json"],
        (_, "MODE") => ["auto", "getnext"],
        (_, "HEX") => ["8000000001", "8000000002"],
        (_, "K/N") => ["1/2", "2/2"],
        (_, "N" | "SECONDS" | "MIB") => ["1", "2"],
        _ => ["hunter21", "hunter22"],
    }
}

#[test]
fn every_option_of_every_command_adds_up_or_warns_or_is_a_client_flag_of_net_snmp() {
    let (scratch, help) = (Scratch::new(), run("--help").success());
    let commands = help.lines().skip_while(|it| *it != "Commands:").skip(1);
    let commands = commands.map_while(|it| it.split_whitespace().next()).filter(|it| *it != "help");
    let mut warned = 0;
    for name in commands {
        let (help, is_server) =
            (run(&format!("{name} -h")).success(), ["agent", "listen"].contains(&name));
        for line in help.lines().map(str::trim).filter(|it| it.starts_with('-')) {
            let usage = line.split("  ").next().unwrap();
            let Some((flags, value_name)) = usage.split_once(" <") else { continue };
            let flags: Vec<_> = flags.split(", ").collect();
            let (first, last) = (flags[0], flags[flags.len() - 1]);
            let is_in = |list: &str| list.split(' ').any(|it| it == first);
            let adds_up = is_in(ADDING) || is_server && first == "--listen";
            let [one, other] = values(first, value_name.split('>').next().unwrap());
            let needs = match first {
                "--agentx" | "--priority" | "--register" => {
                    "--agentx hunter22 --data missing --register 1.3"
                }
                "--data-memory" => "--data-dir missing --listen 127.0.0.1:0",
                "--agentx-mode" => "--agentx-master unix:s --listen 127.0.0.1:0 --config missing",
                _ => needs(name),
            };
            let line = format!("{name} {first} {one} {last} {other} {needs}");
            let said = Ran::from(command(&line).current_dir(&scratch.0)).stderr;
            assert!(!said.contains("--help'"), "{line}: {said}");
            let is_silent = adds_up || !is_server && is_in(NET_SNMP) && first == last;
            let warnings: Vec<_> =
                said.lines().filter(|it| it.contains("more than once")).collect();
            assert_eq!(warnings.len(), usize::from(!is_silent), "{line}: {said}");
            assert!(
                warnings.iter().all(|it| it.contains(last) && !it.contains("hunter")),
                "{said}"
            );
            warned += warnings.len();
        }
    }
    assert!(warned > 100, "only {warned} options were found");
}

#[test]
fn a_server_lets_in_only_its_last_community_and_says_so() {
    let agent = Scratch::new().start("-M a agent -c one -ctwo -M b");
    agent.wait_for_message("warning: -c (--community) is given more than once");
    agent.wait_for_message("warning: -M is given more than once");
    assert!(agent.answers("-c two") && !agent.answers("-c one"));
}

#[test]
fn a_clients_short_flags_override_each_other_in_silence() {
    let said = run("walk -c one -c two -t 1 -t 2 -Cr1 -Cr2 127.0.0.1:9 noSuchThing").stderr;
    assert!(said.contains("noSuchThing") && !said.contains("warning"), "{said}");
}

#[test]
fn a_repeat_that_drops_nothing_gets_no_warning() {
    let agent = Scratch::new()
        .start("agent -c one --community=one --write --write --versions 2c --versions 1");
    assert!(!agent.stderr().contains("warning"), "{}", agent.stderr());
    assert!(agent.answers("-c one -v 1") && agent.answers("-c one -v 2c"));
}

#[test]
fn poll_reads_every_list_by_its_own_header_and_names_the_file_of_an_error() {
    let (one, other) = (Mock::udp(), Mock::udp());
    let scratch = Scratch::with("a", format!("#\n{}\n127.0.0.1:0\n", one.addr()));
    scratch.write("b", format!("port,host\n{},127.0.0.1\n0,127.0.0.1\n", other.addr().port()));
    scratch.write("empty", "");
    let poll =
        |flags| Ran::from(command(&format!("poll {flags} {}", row(1))).current_dir(&scratch.0));
    let ran = poll("--targets a --targets b --targets a --targets empty --interval 0.2 --count 2");
    assert!(ran.stderr.contains("4 targets, 2 rounds: 4 answered"), "{}", ran.stderr);
    assert!(ran.stderr.contains("warning: empty has no targets"), "{}", ran.stderr);
    for text in [&one.addr().to_string(), &other.addr().to_string(), "a, line 3:", "b, line 3:"] {
        assert_eq!(ran.stdout.matches(text).count(), 2, "{text} in {}", ran.stdout);
    }
    assert!(poll("--targets a").stdout.contains("? error: line 3:"));
    poll("--targets missing --targets a").says(2, "cannot read missing");
}

#[test]
#[ignore = "needs openssl: run tests/run"]
fn a_pin_is_looked_for_beside_its_own_list() {
    let pki = sansnmp_tests::peers::Pki::new(sansnmp_tests::peers::Pki::ECDSA);
    let own =
        |name| format!("--cert {} --key {}", pki.cert(name).display(), pki.key(name).display());
    let (scratch, manager) = (Scratch::new(), pki.cert("manager"));
    let line =
        format!("agent --listen tls:127.0.0.1:0 {} --pin {}", own("agent"), manager.display());
    let agent = scratch.start(&line);
    let target = agent.addresses().split(' ').find(|it| it.starts_with("tls:")).unwrap().to_owned();
    for name in ["agent", "stranger"] {
        scratch.write(&format!("{name}/pin.crt"), std::fs::read(pki.cert(name)).unwrap());
        scratch.write(&format!("{name}/list"), format!("host,pin\n{target},pin.crt\n"));
    }
    let line = format!("poll --targets stranger/list --targets agent/list {}", own("manager"));
    let ran = Ran::from(command(&line).arg("sysUpTime.0").current_dir(&scratch.0));
    assert!(ran.stderr.contains("1 answered, 0 in part, 1 failed"), "{}", ran.stderr);
    assert!(ran.stdout.contains("error: stranger/list, line 2"), "{}", ran.stdout);
}
