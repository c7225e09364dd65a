//! The HTTP server: its connections and their limits. [`routes`] answers the requests.

mod query;
mod routes;

use std::convert::Infallible;
use std::io;
use std::net::SocketAddr;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::JoinHandle;
use tokio::time::{Instant, sleep, timeout_at};

use super::Exporter;
use crate::log;

const MAX_CONNECTIONS: usize = 4096;

/// Of a request's line and headers.
const MAX_HEAD_BYTES: usize = 16 << 10;

/// The time that a client has to take an answer, and to send the whole of its next request.
const CLIENT_TIME: Duration = Duration::from_secs(10);

const SWEEP_INTERVAL: Duration = Duration::from_secs(1);

/// The wait after a failed `accept`, if no connection can make room.
const ACCEPT_PAUSE: Duration = Duration::from_millis(20);

pub fn listen(address: SocketAddr) -> io::Result<TcpListener> {
    let (listener, address) = sansnmp_runtime::system::tcp::listen(address)?;
    let listener = TcpListener::from_std(listener)?;
    log::say(&format!("listening on http://{address}"));
    Ok(listener)
}

pub async fn serve(listener: TcpListener, exporter: Arc<Exporter>) -> Infallible {
    let mut connections: Vec<Connection> = Vec::new();
    let mut next_sweep = Instant::now();
    loop {
        match timeout_at(next_sweep, listener.accept()).await {
            Ok(Ok((stream, _))) => {
                if connections.len() < MAX_CONNECTIONS || make_room(&mut connections).await {
                    connections.push(Connection::start(stream, exporter.clone()));
                }
            }
            // Most often, the process has no descriptor left.
            Ok(Err(_)) if make_room(&mut connections).await => {}
            Ok(Err(_)) => sleep(ACCEPT_PAUSE).await,
            Err(_) => {}
        }
        if Instant::now() >= next_sweep {
            connections.retain(Connection::is_alive);
            next_sweep = Instant::now() + SWEEP_INTERVAL;
        }
    }
}

/// Ends the connection that has kept us waiting longest, so that slow clients lock nobody out.
async fn make_room(connections: &mut Vec<Connection>) -> bool {
    // A connection that has just come gets the chance to show its request.
    tokio::task::yield_now().await;
    let before = connections.len();
    connections.retain(Connection::is_alive);
    let waits = connections.iter().enumerate().filter_map(|(at, it)| Some((it.wait.since()?, at)));
    if let Some((_, slowest)) = waits.min().filter(|_| connections.len() == before) {
        connections.swap_remove(slowest);
    }
    // Its socket closes when its task next runs.
    tokio::task::yield_now().await;
    connections.len() < before
}

/// Dropping it closes it.
struct Connection {
    task: JoinHandle<()>,
    wait: Arc<Wait>,
}

impl Connection {
    fn start(stream: TcpStream, exporter: Arc<Exporter>) -> Self {
        let wait = Arc::new(Wait(Mutex::new(Some(Instant::now()))));
        let shared = wait.clone();
        let service = service_fn(move |request| {
            let (exporter, wait) = (exporter.clone(), shared.clone());
            async move {
                wait.set(None);
                let response = routes::answer(&exporter, request).await;
                wait.set(Some(Instant::now()));
                Ok::<_, Infallible>(response)
            }
        });
        // An answer is written whole, so there is nothing to gain by holding its end back.
        let _ = stream.set_nodelay(true);
        let serving = http1::Builder::new()
            .max_buf_size(MAX_HEAD_BYTES)
            .serve_connection(TokioIo::new(stream), service);
        // hyper has answered a malformed request, and any other error is the client's going away.
        Self { task: tokio::spawn(async move { _ = serving.await }), wait }
    }

    fn is_alive(&self) -> bool {
        !self.task.is_finished() && self.wait.since().is_none_or(|it| it.elapsed() < CLIENT_TIME)
    }
}

impl Drop for Connection {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// Since when we have waited for the client; `None` while it waits for us.
struct Wait(Mutex<Option<Instant>>);

impl Wait {
    fn since(&self) -> Option<Instant> {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn set(&self, since: Option<Instant>) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = since;
    }
}
