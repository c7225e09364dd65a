//! A UDP socket, as the layers above see it.

use std::io;
use std::net::{SocketAddr, UdpSocket};

use socket2::SockRef;

use super::{Bound, Outbox, Role, system};
use crate::system::OsSocket;

/// The receive buffer that a manager's socket asks for. The system grants what it allows.
const RECEIVE_BUFFER: usize = 4 << 20;

/// The system calls on a UDP socket.
pub trait DatagramSocket: Send + Sync + 'static {
    fn local_addr(&self) -> SocketAddr;

    /// As [`Bound::receive_buffer`].
    fn receive_buffer(&self) -> usize;

    /// As [`Outbox::flush`]. Only a blocking socket can wait, and only if it `may_wait`.
    fn send(
        &self,
        outbox: &mut Outbox,
        may_wait: bool,
        failed: impl FnMut(u64, SocketAddr, io::Error),
    ) -> io::Result<()>;

    /// Takes up to `most` datagrams without waiting, and says how many that was.
    fn receive(&self, most: usize, each: impl FnMut(SocketAddr, &mut [u8])) -> io::Result<usize>;

    /// How many datagrams it has had no room for, if the system tells.
    fn dropped(&self) -> u32;

    /// Readies a socket that has yet to be used for [`Port::connect`], and says whether it can be
    /// connected. After an error it is unusable.
    fn prepare_to_connect(&self) -> io::Result<bool> {
        Ok(false)
    }
}

pub struct Port<S> {
    pub socket: S,
    pub bound: Bound,
}

impl<S> Port<S> {
    /// A manager's socket. It is a blocking one until `prepare` has had it.
    pub fn open(
        address: SocketAddr,
        prepare: impl FnOnce(UdpSocket) -> io::Result<S>,
    ) -> io::Result<Self> {
        let (socket, bound) = super::bind(address, Role::Manager, Some(RECEIVE_BUFFER))?;
        tracing::info!(target: "sansnmp::transport", { snmp.local_addr = %bound.local_addr() }, "opened a UDP socket");
        Ok(Self { socket: prepare(socket)?, bound })
    }
}

impl<S: OsSocket> Port<S> {
    /// Sends one datagram without waiting.
    #[inline]
    pub fn send_one(&self, peer: SocketAddr, datagram: &[u8]) -> io::Result<()> {
        let (socket, bound) = (SockRef::from(&self.socket), self.bound.waiting(false));
        loop {
            match system::send_one(&socket, &bound, peer, datagram) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                sent => return sent,
            }
        }
    }

    /// Connects a socket that is [prepared](DatagramSocket::prepare_to_connect) for it.
    pub fn connect(&self, peer: SocketAddr) -> io::Result<()> {
        SockRef::from(&self.socket).connect(&self.bound.destination(peer).into())
    }

    /// Undoes [`connect`](Self::connect), and forgets any ICMP error that has come meanwhile.
    pub fn disconnect(&self) {
        let socket = SockRef::from(&self.socket);
        // It worked when the socket was prepared.
        #[cfg(target_os = "linux")]
        let _ = system::connecting::disconnect(&socket);
        let _ = socket.take_error();
    }

    /// Sends one datagram to the peer that it is connected to, without waiting.
    #[inline]
    pub fn send_connected(&self, datagram: &[u8]) -> io::Result<()> {
        let flags = self.bound.waiting(false).flags();
        SockRef::from(&self.socket).send_with_flags(datagram, flags).map(drop)
    }

    /// Receives one datagram into `buffer`, which has room for any. A blocking socket waits for it,
    /// though no longer than its read timeout.
    #[inline]
    pub fn receive_one(&self, buffer: &mut [u8]) -> io::Result<(SocketAddr, usize)> {
        let (route, len) = system::receive_one(&SockRef::from(&self.socket), &self.bound, buffer)?;
        Ok((route.peer, len))
    }
}

impl<S: OsSocket + Send + Sync + 'static> DatagramSocket for Port<S> {
    fn local_addr(&self) -> SocketAddr {
        self.bound.local_addr()
    }

    fn receive_buffer(&self) -> usize {
        self.bound.receive_buffer()
    }

    #[inline]
    fn send(
        &self,
        outbox: &mut Outbox,
        may_wait: bool,
        failed: impl FnMut(u64, SocketAddr, io::Error),
    ) -> io::Result<()> {
        outbox.flush(SockRef::from(&self.socket), &self.bound.waiting(may_wait), failed)
    }

    #[inline]
    fn receive(
        &self,
        most: usize,
        mut each: impl FnMut(SocketAddr, &mut [u8]),
    ) -> io::Result<usize> {
        super::receive(SockRef::from(&self.socket), &self.bound.waiting(false), most, |datagrams| {
            datagrams.map(|(route, datagram)| each(route.peer, datagram)).count()
        })
    }

    fn dropped(&self) -> u32 {
        system::dropped(&SockRef::from(&self.socket))
    }

    #[cfg(target_os = "linux")]
    fn prepare_to_connect(&self) -> io::Result<bool> {
        system::connecting::prepare(&SockRef::from(&self.socket), self.local_addr())
    }
}
