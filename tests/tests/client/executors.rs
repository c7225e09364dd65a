//! What is particular to one executor.

use futures_lite::future::poll_once;
use tokio::runtime::{Builder, Runtime};

use crate::smol::common as on_smol;
use crate::tokio_multi_thread::common::*;

fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

#[test]
fn the_smol_adapter_runs_under_async_std() {
    let (udp, tcp) = (Mock::udp(), Mock::tcp());
    let task = async_std::task::spawn(async move {
        let over_udp = on_smol::builder(&udp).connect().await?.walk(table())?.collect().await?;
        let over_tcp = on_smol::builder(&tcp).connect_tcp().await?.walk(table())?.collect().await?;
        Result::Ok([over_udp, over_tcp])
    });
    assert_eq!(async_std::task::block_on(task).unwrap(), [(); 2].map(|()| bindings(1..=ROWS)));
}

#[test]
fn dropping_the_last_handle_ends_the_task() {
    let (mock, runtime) = (Mock::udp(), runtime());
    let client = runtime.block_on(builder(&mock).connect()).unwrap();
    runtime.block_on(client.get(&row(1))).unwrap();
    assert_eq!(runtime.metrics().num_alive_tasks(), 1);
    drop(client);
    eventually(|| {
        runtime.block_on(tokio::task::yield_now());
        runtime.metrics().num_alive_tasks() == 0
    });
}

#[test]
fn requests_fail_at_once_when_their_runtime_has_shut_down() {
    let (mock, runtime, oid) = (Mock::udp(), runtime(), row(1));
    mock.script([Step::Ignore]);
    let client = runtime.block_on(builder(&mock).connect()).unwrap();
    let mut pending = Box::pin(client.get(&oid));
    assert!(runtime.block_on(poll_once(&mut pending)).is_none());
    drop(runtime);
    wait(pending).unwrap_err();
    let error = wait(client.get(&oid)).unwrap_err();
    assert!(error.to_string().contains("shut down"), "{error}");
}

#[test]
fn a_socket_that_outlives_its_runtime_unused_fails_at_once() {
    let mock = Mock::udp();
    mock.script([Step::Ignore]);
    let client = runtime().block_on(builder(&mock).connect()).unwrap();
    wait(client.get(&row(1))).unwrap_err();
    let error = wait(client.get(&row(1))).unwrap_err();
    assert!(error.to_string().contains("shut down"), "{error}");
}

#[test]
fn a_tokio_client_changes_users_from_another_executor() {
    let mock = Mock::udp();
    let user = Client::builder(mock.addr(), Auth::usm("admin"));
    let client = wait(user.timeout(SOON).retry(Retry::none()).connect()).unwrap();
    // The first request starts the client's task on tokio. The mock ignores SNMPv3.
    wait(client.get(&row(1))).unwrap_err();
    let error = on_smol::wait(client.delete_user("ops")).unwrap_err();
    assert!(matches!(error.root_cause(), Error::Timeout { .. }), "{error}");
}

#[test]
fn a_password_is_hashed_while_every_blocking_thread_waits_for_a_request() {
    let (mock, mut builder) = (Mock::udp(), Builder::new_multi_thread());
    let runtime = builder.worker_threads(1).max_blocking_threads(1).enable_all().build().unwrap();
    let user = Auth::usm("user").auth(AuthProtocol::Sha256, "maplesyrup");
    let hasty = Client::builder(mock.addr(), user).timeout(SOON).retry(Retry::none());
    let (client, handle) = (runtime.block_on(hasty.connect()).unwrap(), runtime.handle().clone());
    let asking = runtime.spawn_blocking(move || handle.block_on(client.get(&row(1))));
    // Dropping the runtime would wait for ever if the test has failed.
    let runtime = std::mem::ManuallyDrop::new(runtime);
    let error = wait(asking).unwrap().unwrap_err();
    drop(std::mem::ManuallyDrop::into_inner(runtime));
    assert!(matches!(*error, Error::Timeout { .. }), "{error}");
}
