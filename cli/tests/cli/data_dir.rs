//! `agent --data-dir`: which files are served, under which names, and to whom.

use sansnmp_tests::peers::{Snmpsim, Tool, User, recordings};

use crate::compressed_recordings::{bzip2, gzip};
use crate::run_command::{Ran, run};
use crate::run_server::{Scratch, Server};

/// A recording that has only a writable sysName.
pub fn device(name: &str) -> String {
    format!("1.3.6.1.2.1.1.5.0|4:writecache|value={name}\n")
}

/// A real recording without the lines that have a variation module.
pub fn constant_lines(path: &std::path::Path) -> String {
    let text = std::fs::read_to_string(path).unwrap();
    let is_constant = |line: &&str| line.split('|').nth(1).is_some_and(|tag| !tag.contains(':'));
    text.split_inclusive('\n').filter(is_constant).collect()
}

/// Runs the first word of `line` as a command, with the agent's address before `objects`.
pub fn ask(agent: &Server, line: &str, objects: &str) -> Ran {
    run(&format!("{line} -t 60 -r 0 {} {objects}", agent.udp))
}

#[track_caller]
pub fn name(agent: &Server, flags: &str) -> String {
    let printed = ask(agent, &format!("get -Oqv {flags}"), "sysName.0").success();
    printed.trim().trim_matches('"').into()
}

/// A folder `d` in which each of `files` has its own path as its sysName.
fn folder(files: &[&str]) -> Scratch {
    let scratch = Scratch::new();
    files.iter().for_each(|file| scratch.write(&format!("d/{file}"), device(file)));
    scratch
}

#[test]
fn each_file_is_served_under_its_name_as_community_and_as_context() {
    let long = "n23456789012345678901234567890123";
    let plain = ["a.snmprec", "lab/b.c.snmprec", "UP.SNMPREC", "self.snmprec", "lab/self.snmprec"];
    let scratch = folder(&plain);
    scratch.write(&format!("d/{long}.snmprec"), device("long"));
    scratch.write("d/g.snmprec.gz", gzip(device("g").as_bytes()));
    scratch.write("d/w.snmpwalk.bz2", bzip2(b"SNMPv2-MIB::sysName.0 = STRING: w\n"));
    scratch.write("d/t.txt", ".1.3.6.1.2.1.1.5.0 = STRING: \"t\"\n");
    let agent = scratch.start("agent --data-dir d -u ops");
    assert!(!agent.stderr().contains("serving"), "nothing is read yet: {}", agent.stderr());
    for (called, expected) in [
        ("a", "a.snmprec"),
        ("lab/b.c", "lab/b.c.snmprec"),
        ("UP", "UP.SNMPREC"),
        ("lab/self", "lab/self.snmprec"),
        ("g", "g"),
        ("w", "w"),
        ("t", "t"),
    ] {
        for flags in ["-v1 -c", "-c", "-u ops -n"] {
            assert_eq!(name(&agent, &format!("{flags} {called}")), expected);
        }
    }
    assert_eq!(name(&agent, "-u ops"), "self.snmprec");
    assert_eq!(name(&agent, &format!("-c {long}")), "long");
    // This is the context that snmpsim 1.2.2 gives that name.
    assert_eq!(name(&agent, "-u ops -n 80e2646c0e7936c33250379181972a52"), "long");
    assert!(!agent.answers("-c public") && !agent.answers("-c self"));
    assert!(!agent.stderr().contains("warning"), "{}", agent.stderr());
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn net_snmp_walks_the_same_values_as_from_snmpsim() {
    let (scratch, user) = (Scratch::new(), User::no_auth());
    let mut paths = recordings();
    // snmpsim takes long over a large one.
    paths.retain(|path| path.metadata().unwrap().len() < 50_000);
    for path in &mut paths {
        let file = format!("d/{}", path.file_name().unwrap().display());
        scratch.write(&file, constant_lines(path));
        *path = scratch.0.path().join(file);
    }
    let snmpsim = Snmpsim::start(&paths, std::slice::from_ref(&user));
    let agent = scratch.start(&format!("agent --data-dir d -u {}", user.name));
    assert!(paths.len() > 1);
    for path in &paths {
        let name = path.file_stem().unwrap().to_str().unwrap();
        let walk = |flags: &str, at: &str| {
            Tool::BulkWalk.rows(format!("{flags} -t 30 {at} .1").split(' '))
        };
        let expected = walk(&format!("-v2c -c {name}"), &snmpsim.addr().to_string());
        assert!(!expected.is_empty());
        for flags in [format!("-v2c -c {name}"), format!("-v3 -u {} -n {name}", user.name)] {
            assert!(walk(&flags, &agent.udp) == expected, "{flags}");
        }
    }
}

#[test]
fn a_recordings_context_has_nothing_else_and_the_default_one_is_as_before() {
    let scratch = folder(&["a.snmprec", "self.snmprec"]);
    scratch.write("data", "0.1|2|0\n1.3.9.0|2|1\n2.1|2|2\n");
    let config = "remote_config = true
        [[user]]\nname = 'admin'\nadmin = true\nauth_protocol = 'SHA'\nauth_password = 'maplesyrup'
        priv_protocol = 'AES'\npriv_password = 'maplesyrup'
        [[proxy]]\ntarget = '127.0.0.1:9'\ncommunity = 'x'\nsubtree = '1.3.8'";
    scratch.write("c", config);
    let agent = scratch.start("agent --data-dir d --data data -c own -u ops --config c");
    agent.wait_for_message("self.snmprec is not served: --data has the default context");
    for flags in ["-c a", "-u ops -n a", "-u admin -a SHA -A maplesyrup -x AES -X maplesyrup -n a"]
    {
        let walked = ask(&agent, &format!("walk --format snmprec {flags}"), "0 1 2").stdout;
        assert_eq!(walked, "1.3.6.1.2.1.1.5.0|4|a.snmprec\n");
        assert!(ask(&agent, &format!("get {flags}"), "sysUpTime.0").stdout.contains("No Such"));
    }
    assert_eq!(ask(&agent, "get -Oqv -c own", "1.3.9.0").success(), "1\n");
    assert!(agent.answers("-c own"));
}

#[test]
fn only_write_lets_a_recordings_community_write_and_only_to_that_recording() {
    let scratch = folder(&["a.snmprec", "b.snmprec"]);
    scratch.write("c", "[[user]]\nname = 'reader'");
    ask(&scratch.start("agent --data-dir d"), "set -c a", "sysName.0 s x").says(1, "uthoriz");
    let agent = scratch.start("agent --data-dir d --config c --write");
    ask(&agent, "set -c a", "sysName.0 s x").success();
    ask(&agent, "set -c a", "sysName.0 s y sysContact.0 s y").says(1, "notWritable");
    ask(&agent, "set -u reader -n a", "sysName.0 s z").says(1, "uthoriz");
    assert_eq!([name(&agent, "-u reader -n a"), name(&agent, "-c b")], ["x", "b.snmprec"]);
}

#[test]
fn the_config_narrows_access_and_takes_precedence_over_a_files_name() {
    let scratch = folder(&["a.snmprec", "b.snmprec", "own.snmprec", "ups.snmprec"]);
    scratch.write(
        "c",
        "view.v.include = ['1.3.9']\nsystem.name = 'gateway'
        [[community]]\nname = 'a'\ncontext = 'a'\nview = 'v'
        [[community]]\nname = 'own'
        [[user]]\nname = 'ops'\ncontexts = ['b']
        [[proxy]]\ntarget = '127.0.0.1:9'\ncommunity = 'x'\ncontext = 'ups'",
    );
    let agent = scratch.start("agent --data-dir d --config c");
    agent.wait_for_message("own.snmprec does not reach it");
    agent.wait_for_message("ups.snmprec is not served: a [[proxy]] has its context");
    assert!(ask(&agent, "get -c a", "sysName.0").stdout.contains("No Such"));
    ask(&agent, "get -u ops -n a", "sysName.0").says(1, "uthoriz");
    let names = ["-c b", "-u ops -n b", "-c own"].map(|flags| name(&agent, flags));
    assert_eq!(names, ["b.snmprec", "b.snmprec", "gateway"]);
    run(&format!("get -t 1 -r 0 -c ups {} sysName.0", agent.udp)).says(1, "no re");
}

#[test]
#[cfg(unix)]
fn what_cannot_be_served_is_named_and_holds_nothing_up() {
    let scratch = folder(&["a.snmpwalk", "a.snmprec", "lab/b.snmprec", ".git/c.snmprec", "notes"]);
    let at = |name: &str| scratch.0.path().join("d").join(name);
    for (link, target) in [
        ("lab/up", ".."),
        ("alias", "lab"),
        ("loop.snmprec", "loop.snmprec"),
        ("linked.snmprec", "a.snmprec"),
    ] {
        std::os::unix::fs::symlink(target, at(link)).unwrap();
    }
    let made = std::process::Command::new("mkfifo").arg(at("pipe.snmprec")).status();
    assert!(made.unwrap().success());
    let agent = scratch.start("agent --data-dir d");
    for warning in [
        "d/a.snmpwalk is not served: d/a.snmprec has the same name",
        "d/lab/up is not served: it leads to a folder that is served already",
        "d/alias is not served",
        "d/loop.snmprec is not served",
        "d/pipe.snmprec is not served: it is not a regular file",
        "d/notes is not served: a name must end in .snmprec",
        "recordings in d: 3\n",
    ] {
        agent.wait_for_message(warning);
    }
    assert_eq!(name(&agent, "-c linked"), "a.snmprec");
    assert_eq!(name(&agent, "-c lab/b"), "lab/b.snmprec");

    std::fs::rename(at("pipe.snmprec"), at("a.snmprec")).unwrap();
    ask(&agent, "get -c a", "sysName.0").says(1, "genErr");
    agent.wait_for_message("cannot read d/a.snmprec: it is not a regular file");
}

#[test]
fn a_folder_with_no_recordings_is_a_wrong_call() {
    let scratch = folder(&["notes"]);
    scratch.run("agent --data-dir d").says(2, "d has no recordings");
    scratch.run("agent --data-dir missing").says(2, "cannot list missing");
    scratch.run("agent --data-dir d/notes").says(2, "cannot list d/notes");
}

#[test]
#[cfg(unix)]
fn a_reload_adds_and_removes_files_and_keeps_what_was_written() {
    let scratch = folder(&["kept.snmprec", "gone.snmprec", "self.snmprec"]);
    let agent = scratch.start("agent --data-dir d --write --reload -u ops");
    ask(&agent, "set -c kept", "sysName.0 s written").success();
    scratch.write("d/new.snmprec", device("new"));
    for file in ["d/gone.snmprec", "d/self.snmprec"] {
        std::fs::remove_file(scratch.0.path().join(file)).unwrap();
    }
    agent.reload().unwrap();
    assert_eq!([name(&agent, "-c kept"), name(&agent, "-c new")], ["written", "new"]);
    run(&format!("get -t 1 -r 0 -c gone {} sysName.0", agent.udp)).says(1, "no re");
    ask(&agent, "get -u ops -n gone", "sysName.0").says(1, "context");
    ask(&agent, "get -u ops", "sysUpTime.0").success();

    let [folder, away] = ["d", "e"].map(|name| scratch.0.path().join(name));
    std::fs::rename(&folder, &away).unwrap();
    assert!(agent.reload().unwrap_err().contains("cannot list d"));
    std::fs::rename(&away, &folder).unwrap();
    assert_eq!(name(&agent, "-c kept"), "written");
}

#[test]
#[cfg(unix)]
fn whoever_is_given_a_recording_does_not_get_the_agents_objects_when_its_file_goes() {
    let scratch = folder(&["a.snmprec", "b.snmprec"]);
    scratch.write("c", "[[community]]\nname = 'front'\ncontext = 'a'");
    let agent = scratch.start("agent --data-dir d --config c --reload");
    std::fs::remove_file(scratch.0.path().join("d/a.snmprec")).unwrap();
    for _ in 0..2 {
        agent.reload().unwrap();
        ask(&agent, "get -c front", "sysUpTime.0").says(1, "genErr");
    }
    assert!(!agent.stderr().contains("own objects"), "{}", agent.stderr());
    run(&format!("get -t 1 -r 0 -c a {} sysName.0", agent.udp)).says(1, "no re");
    scratch.write("d/a.snmprec.gz", gzip(device("back").as_bytes()));
    agent.reload().unwrap();
    assert_eq!(name(&agent, "-c front"), "back");
}

#[test]
fn a_context_with_no_recording_and_a_subtree_with_no_context_left_are_warned_of() {
    let scratch = folder(&["a.snmprec", "self.snmprec"]);
    scratch
        .write("c", "contexts = ['own']\n[[user]]\nname = 'u'\ncontexts = ['', 'a', 'own', 'aa']");
    let agent = scratch.start("agent --data-dir d --config c");
    agent.wait_for_message("line 4: no recording has that context");
    assert_eq!(agent.stderr().matches("warning").count(), 1, "{}", agent.stderr());
    assert!(!scratch.start("agent --config c").stderr().contains("warning"));

    scratch.write("c", "[[proxy]]\ntarget = '127.0.0.1:9'\ncommunity = 'x'\nsubtree = '1.3.8'");
    let agent = scratch.start("agent --data-dir d --config c -c front");
    agent.wait_for_message("nobody can use the proxy");
}
