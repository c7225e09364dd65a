//! The way to an agent on loopback, which can be slow, held up, or shut to a source port.
//!
//! It carries one small request and its reply at a time, in any version.

use std::io::{Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::thread;
use std::time::Duration;

use crate::adapters::PATIENCE;

/// How often an idle relay looks whether it was dropped.
const TICK: Duration = Duration::from_millis(200);

#[derive(Debug, Default)]
struct State {
    delay: Duration,
    is_held: bool,
    ignored_port: Option<u16>,
    sources: Vec<SocketAddr>,
    replies: usize,
}

/// The relay, which stops when dropped.
#[derive(Debug)]
pub struct Relay {
    addr: SocketAddr,
    state: Arc<Mutex<State>>,
}

impl Relay {
    /// Passes datagrams on to `agent`.
    pub fn udp(agent: SocketAddr) -> Self {
        let [front, back] = [TICK, PATIENCE].map(|timeout| {
            let socket = UdpSocket::bind("127.0.0.1:0").expect("a loopback port is free");
            socket.set_read_timeout(Some(timeout)).unwrap();
            socket
        });
        Self::start(front.local_addr().unwrap(), move |link| {
            let mut buffer = [0; 4096];
            let (len, source) = front.recv_from(&mut buffer).ok()?;
            admit(link, source)?;
            back.send_to(&buffer[..len], agent).ok()?;
            let len = back.recv(&mut buffer).ok()?;
            front.send_to(&buffer[..len], source).ok()?;
            update(link, |state| state.replies += 1)
        })
    }

    /// Passes one connection on to `agent`.
    pub fn tcp(agent: SocketAddr) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").expect("a loopback port is free");
        let mut back = TcpStream::connect(agent).unwrap();
        listener.set_nonblocking(true).unwrap();
        Self::start(listener.local_addr().unwrap(), move |link| {
            thread::sleep(Duration::from_millis(5));
            let ((mut front, source), mut buffer) = (listener.accept().ok()?, [0; 4096]);
            front.set_nonblocking(false).ok()?;
            loop {
                let len = front.read(&mut buffer).ok().filter(|&len| len > 0)?;
                admit(link, source)?;
                back.write_all(&buffer[..len]).ok()?;
                let len = back.read(&mut buffer).ok()?;
                front.write_all(&buffer[..len]).ok()?;
                update(link, |state| state.replies += 1)?;
            }
        })
    }

    fn start(
        addr: SocketAddr,
        mut turn: impl FnMut(&Weak<Mutex<State>>) -> Option<()> + Send + 'static,
    ) -> Self {
        let state = Arc::default();
        let link = Arc::downgrade(&state);
        thread::spawn(move || {
            while link.strong_count() > 0 {
                turn(&link);
            }
        });
        Self { addr, state }
    }

    /// Makes each request take this much longer.
    pub fn delayed(self, delay: Duration) -> Self {
        self.state().delay = delay;
        self
    }

    /// Makes requests wait for [`release`](Self::release).
    pub fn held(self) -> Self {
        self.state().is_held = true;
        self
    }

    /// Lets requests through again.
    pub fn release(&self) {
        self.state().is_held = false;
    }

    /// Drops from now on all that comes from the last request's port, as a firewall may.
    pub fn ignore_last_port(&self) {
        let mut state = self.state();
        state.ignored_port = state.sources.last().map(SocketAddr::port);
    }

    /// Where it listens.
    pub fn addr(&self) -> SocketAddr {
        self.addr
    }

    /// The source of each request so far.
    pub fn sources(&self) -> Vec<SocketAddr> {
        self.state().sources.clone()
    }

    /// How many replies it has sent.
    pub fn replies(&self) -> usize {
        self.state().replies
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}

fn update<T>(link: &Weak<Mutex<State>>, act: impl FnOnce(&mut State) -> T) -> Option<T> {
    Some(act(&mut link.upgrade()?.lock().unwrap()))
}

/// Waits until a request may go on, if it ever may.
fn admit(link: &Weak<Mutex<State>>, source: SocketAddr) -> Option<()> {
    let delay = update(link, |state| {
        state.sources.push(source);
        (state.ignored_port != Some(source.port())).then_some(state.delay)
    })??;
    thread::sleep(delay);
    while update(link, |state| state.is_held)? {
        thread::sleep(Duration::from_millis(10));
    }
    Some(())
}
