//! The master's sockets, from `build` to shutdown.

use std::fs;
use std::os::unix::fs::{FileTypeExt, PermissionsExt, symlink};
use std::os::unix::net::{UnixListener, UnixStream};
use std::path::Path;

use super::common::agent::MasterSocket;
use super::common::*;

fn build(socket: impl Into<MasterSocket>) -> Result<Agent> {
    wait(Agent::builder().bind("127.0.0.1:0").community("public").agentx_master(socket).build())
}

fn text(path: &Path) -> &str {
    path.to_str().unwrap()
}

#[test]
fn the_socket_file_is_private_unless_a_mode_is_given() {
    let folder = tempfile::tempdir().unwrap();
    for mode in [None, Some(0o660), Some(0o777)] {
        let path = folder.path().join(format!("{mode:?}"));
        let socket = MasterSocket::new(text(&path));
        let agent = build(mode.into_iter().fold(socket, MasterSocket::mode)).unwrap();
        let file = fs::symlink_metadata(&path).unwrap();
        assert!(file.file_type().is_socket() && agent.agentx_addrs().is_empty());
        assert_eq!(file.permissions().mode() & 0o7777, mode.unwrap_or(0o600));
    }
    // An agent that never ran leaves nothing behind either.
    eventually(|| fs::read_dir(folder.path()).unwrap().count() == 0);
}

#[test]
fn a_missing_folder_is_created() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("var/agentx/master");
    let _agent = build(text(&path)).unwrap();
    UnixStream::connect(path).unwrap();
}

#[test]
fn a_stale_socket_file_is_replaced_and_anything_else_is_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let [stale, live, file, link, inner] =
        ["stale", "live", "file", "link", "inner"].map(|it| folder.path().join(it));
    drop(UnixListener::bind(&stale).unwrap());
    // A child process that another test is starting may hold the socket for a moment.
    eventually(|| UnixStream::connect(&stale).is_err());
    let _listener = UnixListener::bind(&live).unwrap();
    fs::write(&file, "precious").unwrap();
    symlink(&file, &link).unwrap();
    fs::create_dir(&inner).unwrap();

    for path in [&live, &file, &link, &inner] {
        let error = build(text(path)).expect_err("it is taken").to_string();
        assert!(error.contains(text(path)), "{error}");
    }
    assert_eq!(fs::read_to_string(&link).unwrap(), "precious");
    let _agent = build(text(&stale)).unwrap();
    assert!(UnixStream::connect(&live).is_ok() && UnixStream::connect(&stale).is_ok());
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 5);
}

#[test]
fn a_path_may_be_as_long_as_the_system_allows() {
    let folder = tempfile::tempdir().unwrap();
    // 103 bytes is the least of the systems' limits, and 107 is Linux's.
    let longest = if cfg!(target_os = "linux") { 107 } else { 103 };
    let inner = folder.path().join("x".repeat(longest - text(folder.path()).len() - 3));
    fs::create_dir(&inner).unwrap();
    let _agent = build(text(&inner.join("m"))).unwrap();
    UnixStream::connect(inner.join("m")).unwrap();
    assert!(build(text(&inner.join("much-too-long"))).is_err());
}

#[test]
fn an_address_that_cannot_be_used_fails_the_build_and_leaves_no_file() {
    let folder = tempfile::tempdir().unwrap();
    let (path, taken) =
        (folder.path().join("master"), std::net::TcpListener::bind("127.0.0.1:0").unwrap());
    let taken = format!("tcp:{}", taken.local_addr().unwrap());
    for address in ["", "unix:", "udp:127.0.0.1:0", "tcp:127.0.0.1:70000", &taken, text(&path)] {
        let builder =
            Agent::builder().bind("127.0.0.1:0").community("public").agentx_master(text(&path));
        assert!(wait(builder.agentx_master(address).build()).is_err(), "{address}");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
    }
}

#[test]
fn shutdown_closes_each_session_and_socket_although_the_agent_still_exists() {
    for way in WAYS {
        let mut gateway = Gateway::start(way, plain);
        let (mut idle, mut stalled, mut mute) =
            (gateway.session(), gateway.subagent("1"), gateway.session());
        assert_eq!(mute.close(), 0);
        gateway.manager().get("1.1");
        stalled.expect(GET);
        gateway.stop();
        assert!(!gateway.path().exists());
        // 5 is reasonShutdown.
        assert_eq!(
            [idle.until_closed(), stalled.until_closed(), mute.until_closed()],
            [vec![5], vec![5], vec![]]
        );
        eventually(|| std::net::TcpListener::bind(gateway.agent.agentx_addrs()[0]).is_ok());
    }
}

#[test]
fn shutdown_finishes_a_set_in_progress() {
    for way in WAYS {
        let mut gateway = Gateway::start(way, plain);
        let (mut subagent, mut manager) = (gateway.subagent("1"), gateway.manager());
        manager.set("1.1=5");
        let test = subagent.expect(TEST);
        gateway.agent.shutdown();
        assert_eq!(subagent.ping(), 0);
        subagent.answer(&test, "");
        subagent.answers(COMMIT, "");
        subagent.expect(CLEANUP);
        manager.is_told("1.1=5");
        gateway.stop();
    }
}

#[test]
fn shutdown_leaves_the_socket_file_of_a_successor() {
    let mut gateway = Gateway::start(Way::UnixLittleEndian, plain);
    assert_eq!(gateway.session().ping(), 0);
    fs::remove_file(gateway.path()).unwrap();
    let _successor = UnixListener::bind(gateway.path()).unwrap();
    gateway.stop();
    UnixStream::connect(gateway.path()).unwrap();
}
