//! What the tokio adapter's docs promise about `tokio::time::pause`.

use std::time::Duration;

use tokio::time::Instant;

use crate::tokio_current_thread::common::*;

const HOUR: Duration = Duration::from_secs(3600);

#[tokio::test(start_paused = true)]
async fn timeouts_and_pauses_between_retries_pass_on_the_paused_clock() {
    let mock = Mock::udp();
    mock.script(vec![Step::Ignore; 3]);
    let builder = builder(&mock).timeout(HOUR).retry(Retry::fixed(2, HOUR));
    let (client, started) = (builder.connect().await.unwrap(), Instant::now());
    let error = client.get(&row(1)).await.unwrap_err();
    assert!(matches!(*error, Error::Timeout { .. }), "{error}");
    assert_eq!(started.elapsed().as_secs(), 5 * HOUR.as_secs());
    sansnmp_tests::adapters::blocking::eventually(|| mock.requests().len() == 3);
}

#[tokio::test(start_paused = true)]
async fn the_paused_clock_does_not_wait_for_a_real_peer() {
    let peer = std::net::UdpSocket::bind("127.0.0.1:0").unwrap();
    let builder = Client::builder(peer.local_addr().unwrap(), Auth::v2c("public"));
    let client = builder.timeout(HOUR).retry(Retry::none()).connect().await.unwrap();
    let error = client.get(&row(1)).await.unwrap_err();
    assert!(matches!(*error, Error::Timeout { .. }), "{error}");
    // The request is still in the peer's socket, unread.
    peer.set_read_timeout(Some(NEVER)).unwrap();
    assert!(peer.recv(&mut [0; 1500]).unwrap() > 0);
}

#[tokio::test(start_paused = true)]
async fn a_running_blocking_task_holds_the_clock_while_a_real_peer_answers() {
    let mock = Mock::udp();
    let (hold, held) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || held.recv_timeout(NEVER));
    let (client, started) = (builder(&mock).connect().await.unwrap(), Instant::now());
    assert_eq!(client.walk(table()).unwrap().collect().await.unwrap(), bindings(1..=ROWS));
    assert_eq!(started.elapsed(), Duration::ZERO);
    drop(hold);
}

#[tokio::test(start_paused = true)]
async fn an_agents_uptime_follows_the_paused_clock() {
    let agent = Agent::builder().bind("127.0.0.1:0").community("public").build().await.unwrap();
    tokio::spawn(agent.run());
    tokio::time::sleep(HOUR).await;
    let (hold, held) = std::sync::mpsc::channel::<()>();
    tokio::task::spawn_blocking(move || held.recv_timeout(NEVER));
    let client = Client::builder(agent.local_addr(), Auth::v2c("public")).connect().await;
    let uptime = client.unwrap().get(&oid!(1, 3, 6, 1, 2, 1, 1, 3, 0)).await.unwrap();
    assert_eq!(uptime.value, Value::TimeTicks(360_000));
    drop(hold);
}

#[tokio::test(start_paused = true)]
async fn hashing_a_password_takes_no_time_on_the_paused_clock() {
    let (mock, user) = (Mock::udp(), Auth::usm("user").auth(AuthProtocol::Sha256, "maplesyrup"));
    let builder = Client::builder(mock.addr(), user).timeout(HOUR).retry(Retry::none());
    let (client, started) = (builder.connect().await.unwrap(), Instant::now());
    // If the task waited for another thread, the clock would jump to this limit.
    let both =
        async { [client.get(&row(1)).await.map(drop), client.delete_user("ops").await.map(drop)] };
    for result in tokio::time::timeout(3 * HOUR, both).await.unwrap() {
        assert!(matches!(result.unwrap_err().root_cause(), Error::Timeout { .. }));
    }
    assert_eq!(started.elapsed().as_secs(), 2 * HOUR.as_secs());
}
