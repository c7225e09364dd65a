//! One datagram a system call, on any system.

use std::io;
use std::mem::MaybeUninit;
use std::net::SocketAddr;

use socket2::{SockAddr, Socket};

use super::receive_batch::{Arrival, SLOT};
use super::send_batch::Queued;
use super::{Bound, Route, canonical};

#[derive(Default)]
pub(super) struct Receiver {}

impl Receiver {
    /// Receives one datagram into the first slot.
    pub(super) fn receive(
        &mut self,
        socket: &Socket,
        bound: &Bound,
        slots: &mut [u8],
        _most: usize,
        arrivals: &mut Vec<Arrival>,
    ) -> io::Result<()> {
        receive_one(socket, bound, &mut slots[..SLOT]).map(|arrival| arrivals.push(arrival))
    }
}

#[allow(unsafe_code)]
pub(super) fn receive_one(
    socket: &Socket,
    bound: &Bound,
    buffer: &mut [u8],
) -> io::Result<Arrival> {
    let buffer = &raw mut *buffer as *mut [MaybeUninit<u8>];
    // SAFETY: the layouts are the same, and `Socket::recv_from` and its kin promise to write no
    // uninitialised byte, so that it may be given a `&mut [u8]`.
    let (len, from) = receive_from(socket, bound, unsafe { &mut *buffer })?;
    let peer = from.as_socket().map_or(([0; 4], 0).into(), canonical);
    Ok((Route::to(peer), len))
}

#[cfg(unix)]
fn receive_from(
    socket: &Socket,
    bound: &Bound,
    slot: &mut [MaybeUninit<u8>],
) -> io::Result<(usize, SockAddr)> {
    socket.recv_from_with_flags(slot, bound.flags())
}

/// Windows has no flag for one call. A socket that is blocking is known by its read timeout.
#[cfg(not(unix))]
fn receive_from(
    socket: &Socket,
    bound: &Bound,
    slot: &mut [MaybeUninit<u8>],
) -> io::Result<(usize, SockAddr)> {
    if bound.waits || socket.read_timeout()?.is_none() {
        return socket.recv_from(slot);
    }
    socket.set_nonblocking(true)?;
    let received = socket.recv_from(slot);
    socket.set_nonblocking(false).and(received)
}

/// Only Linux tells how many datagrams a socket has dropped.
#[cfg(not(target_os = "linux"))]
pub(super) fn dropped(_: &Socket) -> u32 {
    0
}

/// Sends the first of `datagrams`, from an address of the system's choice.
pub(super) fn send(
    socket: &Socket,
    bound: &Bound,
    datagrams: &[Queued],
    bytes: &[u8],
) -> io::Result<usize> {
    send_one(socket, bound, datagrams[0].route.peer, &bytes[..datagrams[0].len]).map(|()| 1)
}

pub(super) fn send_one(
    socket: &Socket,
    bound: &Bound,
    peer: SocketAddr,
    data: &[u8],
) -> io::Result<()> {
    socket.send_to_with_flags(data, &bound.destination(peer).into(), bound.flags()).map(drop)
}
