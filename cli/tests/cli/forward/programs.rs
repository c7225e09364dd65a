//! Forwarding to a program.

use std::os::unix::fs::PermissionsExt;

use super::*;

#[test]
fn a_program_gets_its_arguments_as_written_and_no_secret_and_cannot_write_to_our_output() {
    let scratch = Scratch::with("etc/c", "[[forward]]\ncommand = ['./log', '$HOME; *']");
    let script = "#!/bin/sh\necho \"$1$SANSNMP_COMMUNITY\" > got; echo noise; echo noise >&2";
    scratch.write("etc/source", script);
    // A file that this process had open for writing could be busy in another test's child.
    let mut copy = std::process::Command::new("cp");
    assert!(
        copy.args(["etc/source", "etc/log"]).current_dir(&scratch.0).status().unwrap().success()
    );
    std::fs::set_permissions(scratch.0.path().join("etc/log"), PermissionsExt::from_mode(0o755))
        .unwrap();
    let mut command = scratch.command("listen --config etc/c --count 1");
    let listen = Server::start(command.env("SANSNMP_COMMUNITY", "in"));
    // It is more than a pipe holds, and the program does not read it.
    inform(&listen, 0..1, 60_000);
    let ran = listen.finish();
    assert_eq!(file(&scratch, "got"), "$HOME; *\n");
    assert_has(&ran.stderr, "passed on 1 of 1\n");
    assert!(!(ran.stdout + &ran.stderr).contains("noise"));
}

#[test]
fn failures_are_warned_of_once_and_counted() {
    let failing = to_script("seq 100000 >&2; echo no pager >&2; exit 3", "");
    let scratch = Scratch::with("c", failing + "[[forward]]\ncommand = ['./absent']");
    let listen = scratch.start(&format!("{LISTEN} --count 3"));
    inform(&listen, 0..3, 1);
    let said = listen.finish().stderr;
    assert_has(
        &said,
        "forward 1 to sh: lost 1 so far, since delivery failed: it ended with exit status: 3, and said: no pager\n",
    );
    assert_has(&said, "cannot run it");
    assert_eq!(said.matches("warning").count(), 2, "{said}");
    assert_eq!(said.matches("passed on 0 of 3; lost 3, since delivery failed\n").count(), 2);
}

#[test]
fn a_program_is_killed_with_its_children_after_its_timeout_or_at_exit() {
    let state = |id: &str| std::fs::read_to_string(format!("/proc/{id}/stat")).ok();
    for (timeout, cause) in [(1, "it was killed after 1 s"), (600, "time ran out at exit")] {
        let script =
            to_script("sleep 600 & echo $$ $! > ids; wait", &format!("timeout = {timeout}"));
        let scratch = Scratch::with("c", script);
        let listen = scratch.start(LISTEN);
        inform(&listen, 0..1, 60_000);
        let ids =
            eventually(|| Some(file(&scratch, "ids")).filter(|it| it.ends_with('\n'))).unwrap();
        let (shell, child) = ids.trim().split_once(' ').unwrap();
        if timeout == 1 {
            listen.wait_for_message(cause);
            assert_eq!(state(shell), None, "it has been reaped");
        }
        assert_has(&listen.signal("TERM").stderr, cause);
        // Reaping an orphan is up to init.
        let is_dead = || state(child).is_none_or(|it| it.contains(") Z "));
        assert!(eventually(|| is_dead().then_some(())).is_some());
    }
}

#[test]
#[cfg(target_os = "linux")]
fn processes_that_a_program_leaves_behind_do_not_use_up_our_descriptors() {
    // Each holds its standard error until the test ends and the folder is removed.
    let script = "(while [ -e c ]; do sleep 1; done) & ls /proc/$PPID/fd | wc -l >> open";
    let scratch = Scratch::with("c", to_script(script, ""));
    let listen = scratch.start(LISTEN);
    inform(&listen, 0..30, 1);
    let open = lines(30, || file(&scratch, "open"));
    assert!(open[29].as_u64().unwrap() < open[0].as_u64().unwrap() + 16, "{open:?}");
}
