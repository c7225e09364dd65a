//! Serving a [`Service`] with threads: some for each UDP socket, and one for each connection.

use std::io;
use std::net::{Shutdown, TcpListener, UdpSocket};
use std::sync::Arc;
use std::thread;
use std::time::Duration;

use sansnmp_core::{Error, Result};
use sansnmp_runtime::connection::Layer;
use sansnmp_runtime::host::serving::{
    Control, Server, Service, SessionPort, Sockets, answer_datagrams, converse,
};
use sansnmp_runtime::system::block_on;
use sansnmp_runtime::system::tcp::{self, Interest};
use sansnmp_runtime::system::udp::{self, BATCH, Port};
use socket2::{SockRef, Socket};

use crate::system::{STOP_CHECK, Threads, is_timeout};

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
    let Server { service, control, .. } = server;
    let mut running = Running { control: control.clone(), sockets: Vec::new() };
    // A batch would make its other requests wait for a slow one, which more threads are there to avoid.
    let batch = if workers == 1 { BATCH } else { 1 };
    for (socket, bound, layer) in sockets.udp {
        socket.set_read_timeout(Some(STOP_CHECK))?;
        running.sockets.push(socket.try_clone()?.into());
        let port = Arc::new(Port { socket, bound });
        let start = |layer| SessionPort::start(layer, port.clone(), service, control);
        let sessions = layer.map(start).transpose()?;
        for _ in 0..workers {
            control.spawn::<Threads>(receive(
                port.clone(),
                batch,
                sessions.clone(),
                service.clone(),
                control.clone(),
            ))?;
        }
    }
    for (listener, layer) in sockets.tcp {
        running.sockets.push(listener.try_clone()?.into());
        control.spawn::<Threads>(accept(listener, layer, service.clone(), control.clone()))?;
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

async fn receive<V: Service>(
    port: Arc<Port<UdpSocket>>,
    batch: usize,
    sessions: Option<Arc<SessionPort<Threads, V>>>,
    service: Arc<V>,
    control: Arc<Control>,
) {
    while !control.is_stopping() {
        let answered = udp::receive(SockRef::from(&port.socket), &port.bound, batch, |datagrams| {
            answer_datagrams(datagrams, &port, sessions.as_ref(), &service, &control);
        });
        if let Some(error) =
            answered.err().filter(|error| !is_timeout(error) && !control.is_stopping())
        {
            tracing::error!(target: "sansnmp::transport", { snmp.local_addr = %port.bound.local_addr(), %error }, "cannot receive");
            thread::sleep(Duration::from_millis(1));
        }
    }
}

async fn accept(
    listener: TcpListener,
    layer: Layer,
    service: Arc<impl Service>,
    control: Arc<Control>,
) {
    while !control.is_stopping() {
        // A connection that cannot be tuned is gone already, and reading it says so.
        let accepted = listener.accept().inspect(|(socket, _)| _ = tcp::tune(socket));
        // Only here does EAGAIN mean to wait: from `converse` it means that threads have run out.
        if accepted.as_ref().is_err_and(is_timeout) {
            tcp::is_ready(&listener, Interest::Read, STOP_CHECK);
        } else if let Err(error) =
            accepted.and_then(|it| converse::<Threads>(it, &layer, &service, &control))
            && !control.is_stopping()
        {
            control.after_accept_error::<Threads>(error).await;
        }
    }
}
