//! Serving a [`Service`] with a task for each socket.

use std::future::poll_fn;
use std::io;
use std::sync::Arc;
use std::task::{Poll, ready};

use sansnmp_core::{Error, Result};
use socket2::SockRef;

use super::runtime_trait::{Runtime, Socket};
use super::system::Async;
use crate::connection::Layer;
use crate::driver::server::{Control, Server, Service, SessionPort, Sockets, UdpServer, admit};
use crate::system::udp::{self, Port};
use crate::system::{tcp, yield_now};

/// How many batches are answered before a task lets others run.
const ROUNDS: usize = 8;

/// Spawns the tasks, which run until the control stops them.
pub(super) fn start<R: Runtime>(server: &Server<impl Service>) -> Result<()> {
    spawn_tasks::<R>(server, server.take_sockets()?).map_err(|error| {
        server.control.stop();
        Error::io("watch a socket", error)
    })
}

fn spawn_tasks<R: Runtime>(server: &Server<impl Service>, sockets: Sockets) -> io::Result<()> {
    let Server { service, control, .. } = server;
    for (socket, bound, layer) in sockets.udp {
        socket.set_nonblocking(true)?;
        let watch =
            || R::watch_udp(socket.try_clone()?).map(|socket| Arc::new(Port { socket, bound }));
        let sessions =
            layer.map(|it| SessionPort::start(it, watch()?, service, control)).transpose()?;
        for _ in 0..control.limits.workers.unwrap_or(1) {
            control.spawn::<Async<R>>(receive::<R>(UdpServer {
                port: watch()?,
                sessions: sessions.clone(),
                service: service.clone(),
                control: control.clone(),
            }))?;
        }
    }
    for (listener, layer) in sockets.tcp {
        let listener = R::watch_listener(listener)?;
        control.spawn::<Async<R>>(accept::<R>(
            listener,
            layer,
            service.clone(),
            control.clone(),
        ))?;
    }
    Ok(())
}

async fn receive<R: Runtime>(server: UdpServer<Async<R>, impl Service>) {
    let UdpServer { port, control, .. } = &server;
    let serving = poll_fn(|cx| {
        for _ in 0..ROUNDS {
            let polled = udp::poll_receive(
                SockRef::from(&port.socket),
                &port.bound,
                |read| port.socket.poll_read(cx, read),
                |datagrams| server.answer(datagrams),
            );
            if let Err(error) = ready!(polled) {
                tracing::error!(target: "sansnmp::transport", { snmp.local_addr = %port.bound.local_addr(), %error }, "cannot receive");
            }
        }
        cx.waker().wake_by_ref();
        Poll::<()>::Pending
    });
    control.until_stopping(serving).await;
}

async fn accept<R: Runtime>(
    listener: R::Listener,
    layer: Layer,
    service: Arc<impl Service>,
    control: Arc<Control>,
) {
    while let Some(accepted) =
        control.until_stopping(poll_fn(|cx| R::poll_accept(&listener, cx))).await
    {
        // A connection that cannot be tuned is gone already, and reading it says so.
        let accepted = accepted.inspect(|(socket, _)| _ = tcp::tune(socket));
        admit::<Async<R>>(accepted, &layer, &service, &control).await;
        yield_now().await;
    }
}
