//! Serving a [`Service`] with threads: some for each UDP socket, and one for each connection.

mod tcp;

use std::io;
use std::net::{Shutdown, UdpSocket};
use std::sync::{Arc, Mutex};
use std::task::Poll;
use std::thread;
use std::time::Duration;

use sansnmp_core::{Error, Result};
use sansnmp_runtime::support::lock;
use sansnmp_runtime::support::park::block_on;
use sansnmp_runtime::support::server::{
    Control, Deferred, Outcome, Server, Service, Sockets, send_replies,
};
use sansnmp_runtime::udp::{self, BATCH, Bound, Outbox, Received};
use socket2::{SockRef, Socket};

use crate::time::{is_timeout, now};

/// How often a waiting thread looks whether to stop, in case shutting its socket does not wake it.
const STOP_CHECK: Duration = Duration::from_millis(250);

/// A server's threads. Dropping this stops them, and waits until they have ended.
pub(crate) struct Running {
    control: Arc<Control>,
    sockets: Vec<Socket>,
}

/// Starts the threads: `default_workers` for each UDP socket, unless the limits give a number.
pub(crate) fn start(server: &Server<impl Service>, default_workers: usize) -> Result<Running> {
    let workers = server.control.limits.workers.unwrap_or(default_workers);
    spawn_threads(server, server.take_sockets()?, workers)
        .map_err(|error| Error::io("start serving", error))
}

fn spawn_threads(
    server: &Server<impl Service>,
    sockets: Sockets,
    workers: usize,
) -> io::Result<Running> {
    let mut running = Running { control: server.control.clone(), sockets: Vec::new() };
    // A batch would make its other requests wait for a slow one, which more threads are there to avoid.
    let batch = if workers == 1 { BATCH } else { 1 };
    for (socket, bound) in sockets.udp {
        socket.set_read_timeout(Some(STOP_CHECK))?;
        running.sockets.push(socket.try_clone()?.into());
        let socket = Arc::new(socket);
        for _ in 0..workers {
            let (socket, service, control) =
                (socket.clone(), server.service.clone(), server.control.clone());
            spawn(&server.control, move || {
                serve_datagrams(&socket, &bound, batch, &service, &control)
            })?;
        }
    }
    for listener in sockets.tcp {
        running.sockets.push(listener.try_clone()?.into());
        let (service, control) = (server.service.clone(), server.control.clone());
        spawn(&server.control, move || tcp::accept(&listener, &service, &control))?;
    }
    Ok(running)
}

impl Running {
    pub(crate) fn finish_when_stopping(self) {
        block_on(self.control.until_stopping(std::future::pending::<()>()));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.control.stop();
        for socket in &self.sockets {
            // On Linux this wakes the threads that wait on the socket, even where it reports an error.
            let _ = socket.shutdown(Shutdown::Read);
        }
        block_on(self.control.stopped());
    }
}

/// Starts a thread that a shutdown waits for.
fn spawn(control: &Arc<Control>, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    let permit = control.enter();
    let thread = thread::Builder::new().name("sansnmp".into()).spawn(move || {
        work();
        drop(permit);
    });
    thread.map(drop)
}

/// Returns a deferred reply if it is ready. Otherwise a thread of its own waits for it and hands it
/// to `deliver`, so that slow handlers cannot use up the workers.
fn defer(
    control: &Arc<Control>,
    mut deferred: Deferred,
    deliver: impl FnOnce(Vec<u8>) + Send + 'static,
) -> Option<Vec<u8>> {
    let permit = control.defer(&deferred)?;
    if let Poll::Ready(reply) = deferred.poll_now() {
        return reply;
    }
    let watching = control.clone();
    let finish = move || {
        deferred.wait(&watching).map(deliver);
        drop(permit);
    };
    // A SET may have begun, so if no thread can be started it is finished on this one.
    let ours = Arc::new(Mutex::new(Some(finish)));
    let theirs = ours.clone();
    if spawn(control, move || lock(&theirs).take().into_iter().for_each(|finish| finish())).is_err()
    {
        lock(&ours).take().into_iter().for_each(|finish| finish());
    }
    None
}

fn serve_datagrams<S: Service>(
    socket: &Arc<UdpSocket>,
    bound: &Bound,
    batch: usize,
    service: &Arc<S>,
    control: &Arc<Control>,
) {
    let mut buffer = vec![0; control.limits.max_message_size];
    let mut answer = |datagrams: Received<'_>| {
        let (now, mut outbox) = (now(), Outbox::default());
        for (route, packet) in datagrams.filter(|_| !control.is_stopping()) {
            match service.handle(now, route.peer, packet, &mut buffer) {
                Outcome::Silent | Outcome::Taken => {}
                Outcome::Reply(len) | Outcome::Refusal(len) => {
                    outbox.push(route, 0, &buffer[..len])
                }
                Outcome::Later(deferred) => {
                    let (socket, bound) = (socket.clone(), *bound);
                    let deliver = move |reply: Vec<u8>| {
                        let mut outbox = Outbox::default();
                        outbox.push(route, 0, &reply);
                        send_replies(&mut outbox, SockRef::from(&*socket), &bound);
                    };
                    if let Some(reply) = defer(control, deferred, deliver) {
                        outbox.push(route, 0, &reply);
                    }
                }
            }
        }
        send_replies(&mut outbox, SockRef::from(&**socket), bound);
    };
    while !control.is_stopping() {
        match udp::receive(SockRef::from(&**socket), bound, batch, &mut answer) {
            Err(error) if !is_timeout(&error) && !control.is_stopping() => {
                tracing::error!(target: "sansnmp::transport", { snmp.local_addr = %bound.local_addr(), %error }, "cannot receive");
                thread::sleep(Duration::from_millis(1));
            }
            _ => {}
        }
    }
}
