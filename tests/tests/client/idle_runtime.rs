//! A client whose task is on one tokio runtime, used from another.

use std::time::Duration;

use futures_lite::future::poll_once;
use tokio::runtime::{Builder, Runtime};

use crate::tokio_multi_thread::common::*;

/// It runs only inside its `block_on`. `wait` is on another runtime.
fn runtime() -> Runtime {
    Builder::new_current_thread().enable_all().build().unwrap()
}

fn hasty(mock: &Mock) -> ClientBuilder {
    builder(mock).timeout(SOON).retry(Retry::fixed(200, Duration::ZERO))
}

fn use_on<T: Transport>(home: &Runtime, client: &Client<T>) {
    assert_eq!(vec![home.block_on(client.get(&row(1))).unwrap()], bindings([1]));
}

#[track_caller]
fn assert_blames_the_runtime(error: &Error) {
    assert!(matches!(error.root_cause(), Error::Network { .. }), "{error}");
    assert!(error.to_string().contains("first used on is not running"), "{error}");
}

#[test]
fn requests_and_walks_fail_while_their_runtime_is_idle_and_work_once_it_runs() {
    fn check<T: Transport>(home: &Runtime, mock: &Mock, client: Client<T>) {
        use_on(home, &client);
        // A lone caller might otherwise find a quick reply by itself.
        mock.script([Step::Ignore, Step::Ignore]);
        assert_blames_the_runtime(&wait(client.get(&row(1))).unwrap_err());
        assert_blames_the_runtime(&wait(client.walk(table()).unwrap().collect()).unwrap_err());
    }
    let (udp, tcp, home) = (Mock::udp(), Mock::tcp(), runtime());
    let client = home.block_on(hasty(&udp).connect()).unwrap();
    check(&home, &udp, client.clone());
    use_on(&home, &client);
    // Nothing is retried over TCP, so the first request needs time to succeed.
    let patient = builder(&tcp).timeout(Duration::from_secs(2));
    check(&home, &tcp, home.block_on(patient.connect_tcp()).unwrap());
}

#[test]
fn a_set_that_an_idle_runtime_fails_may_have_been_applied() {
    let (mock, home) = (Mock::udp(), runtime());
    let client = home.block_on(hasty(&mock).connect()).unwrap();
    use_on(&home, &client);
    mock.script([Step::Ignore]);
    let error = wait(client.set(&row(1), Value::Integer(7))).unwrap_err();
    assert_blames_the_runtime(&error);
    assert!(matches!(*error, Error::Network { may_have_applied: true, .. }), "{error}");
}

#[test]
fn a_request_that_outlives_a_second_runtime_fails_on_a_third() {
    let (mock, home, oid) = (Mock::udp(), runtime(), row(1));
    let client = home.block_on(hasty(&mock).connect()).unwrap();
    use_on(&home, &client);
    mock.script([Step::Ignore]);
    let mut pending = Box::pin(client.get(&oid));
    assert!(runtime().block_on(poll_once(&mut pending)).is_none());
    assert_blames_the_runtime(&wait(pending).unwrap_err());
}

#[test]
fn a_runtime_that_is_kept_running_serves_another_through_many_timeouts() {
    let (mock, home) = (Mock::udp(), runtime());
    let client = home.block_on(hasty(&mock).connect()).unwrap();
    use_on(&home, &client);
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let running = std::thread::spawn(move || home.block_on(stopped));
    mock.script(vec![Step::Ignore; 12]);
    assert_gets(&client, 2);
    stop.send(()).unwrap();
    running.join().unwrap().unwrap();
}

#[test]
fn a_request_from_outside_tokio_waits_until_the_runtime_runs() {
    let (mock, home, oid) = (Mock::udp(), runtime(), row(2));
    let client = home.block_on(hasty(&mock).connect()).unwrap();
    use_on(&home, &client);
    mock.script([Step::Ignore]);
    let mut pending = Box::pin(client.get(&oid));
    assert!(smol::block_on(poll_once(&mut pending)).is_none());
    assert_eq!(vec![home.block_on(pending).unwrap()], bindings([2]));
}

#[test]
fn a_reply_on_an_idle_runtimes_socket_is_read_by_the_timeout() {
    let (mock, opener) = (Mock::udp(), runtime());
    assert_gets(&opener.block_on(hasty(&mock).connect()).unwrap(), 1);
}

#[test]
fn a_client_of_a_multi_thread_runtime_serves_any_executor() {
    let mock = Mock::udp();
    let client = connect(&mock);
    assert_gets(&client, 1);
    use_on(&runtime(), &client);
    assert_eq!(vec![crate::smol::common::wait(client.get(&row(2))).unwrap()], bindings([2]));
}

#[test]
fn a_running_runtime_serves_callers_whose_own_has_no_timers_or_paused_ones() {
    use tokio::runtime::Builder;
    let (mock, home) = (
        sansnmp_tests::mock::Mock::udp(),
        Builder::new_current_thread().enable_all().build().unwrap(),
    );
    let relay = sansnmp_tests::relay::Relay::udp(mock.addr()).delayed(Duration::from_millis(20));
    let builder = sansnmp_tokio::Client::builder(relay.addr(), sansnmp_tokio::Auth::v2c("public"));
    let (client, oid) = (home.block_on(builder.connect()).unwrap(), sansnmp_tests::mock::row(1));
    home.block_on(client.get(&oid)).unwrap();
    let (stop, stopped) = tokio::sync::oneshot::channel::<()>();
    let running = std::thread::spawn(move || home.block_on(stopped));
    for caller in [
        Builder::new_current_thread().build(),
        Builder::new_current_thread().enable_all().start_paused(true).build(),
    ] {
        caller.unwrap().block_on(client.get(&oid)).unwrap();
    }
    drop(stop);
    running.join().unwrap().unwrap_err();
}
