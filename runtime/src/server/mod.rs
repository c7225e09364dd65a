//! Serving a [`Service`] on an async runtime: a task for each socket and connection, and one for
//! each reply that has to wait.

mod tcp;
mod udp;

use std::sync::Arc;
use std::task::Poll;

use sansnmp_core::{Error, Result};

use crate::alarm::within;
use crate::runtime::Runtime;
use crate::support::server::{Control, Deferred, READ_GIVEN_UP_AFTER, Server, Service, Sockets};

/// Spawns the tasks, which run until the control stops them.
pub(crate) fn start<R: Runtime>(server: &Server<impl Service>) -> Result<()> {
    spawn_tasks::<R, _>(server, server.take_sockets()?).map_err(|error| {
        server.control.stop();
        Error::io("watch a socket", error)
    })
}

fn spawn_tasks<R: Runtime, S: Service>(
    server: &Server<S>,
    sockets: Sockets,
) -> std::io::Result<()> {
    for (socket, bound) in sockets.udp {
        socket.set_nonblocking(true)?;
        for _ in 0..server.control.limits.workers.unwrap_or(1) {
            let socket = R::watch_udp(socket.try_clone()?)?;
            spawn_until_stopping::<R>(
                &server.control,
                udp::serve::<R, S>(socket, bound, server.service.clone(), server.control.clone()),
            );
        }
    }
    for listener in sockets.tcp {
        listener.set_nonblocking(true)?;
        let listener = R::watch_listener(listener)?;
        spawn_until_stopping::<R>(
            &server.control,
            tcp::accept::<R, S>(listener, server.service.clone(), server.control.clone()),
        );
    }
    Ok(())
}

fn spawn_until_stopping<R: Runtime>(
    control: &Arc<Control>,
    work: impl Future<Output = ()> + Send + 'static,
) {
    let (permit, control) = (control.enter(), control.clone());
    R::spawn(async move {
        control.until_stopping(work).await;
        drop(permit);
    });
}

/// Gets a deferred reply under way. Most handlers have their answer ready, so that is tried first,
/// and the reply returned. Otherwise a task waits for it, and hands it to what `deliverer` makes.
fn defer<R: Runtime, D>(
    control: &Arc<Control>,
    mut deferred: Deferred,
    deliverer: impl FnOnce() -> D,
) -> Option<Vec<u8>>
where
    D: FnOnce(Vec<u8>) + Send + 'static,
{
    let permit = control.defer(&deferred)?;
    if let Poll::Ready(reply) = deferred.poll_now() {
        return reply;
    }
    let (control, deliver) = (control.clone(), deliverer());
    if deferred.may_block {
        // The thread cannot be called back, so it holds its place until it ends.
        R::spawn(async move {
            R::unblock(move || {
                deferred.wait(&control).map(deliver);
                drop(permit);
            })
            .await;
        });
        return None;
    }
    let Deferred { reply, must_finish, .. } = deferred;
    R::spawn(async move {
        let reply = match must_finish {
            true => reply.await,
            false => control
                .until_stopping(within::<R, _>(READ_GIVEN_UP_AFTER, reply))
                .await
                .flatten()
                .flatten(),
        };
        reply.map(deliver);
        drop(permit);
    });
    None
}
