//! The Linux system calls: a batch in one, or the cheapest that will do for a single datagram.

#![allow(unsafe_code)]

pub(super) mod connecting;
mod control_message;
mod segmentation;

use std::net::SocketAddr;
use std::os::fd::AsRawFd;
use std::{io, mem, ptr};

use libc::{c_int, iovec, mmsghdr};
use socket2::Socket;

use self::control_message::{CONTROL_SPACE, Envelope, NAME_SPACE, UDP_SEGMENT};
use self::segmentation::first_run;
use super::buffer_pool::{self, Pool};
use super::receive_batch::{Arrival, SLOT};
use super::send_batch::Queued;
use super::{BATCH, Bound};

// SAFETY: the system calls' header is integers and raw pointers, for which zero is valid. It has
// private padding on some targets, so a struct literal cannot make one.
const BLANK_HEADER: mmsghdr = unsafe { mem::zeroed() };

fn checked(result: isize) -> io::Result<usize> {
    usize::try_from(result).map_err(|_| io::Error::last_os_error())
}

pub(super) fn set_option(
    socket: &Socket,
    level: c_int,
    name: c_int,
    value: c_int,
) -> io::Result<()> {
    let (pointer, len) = ((&raw const value).cast(), size_of::<c_int>() as _);
    // SAFETY: `pointer` is to `len` bytes that outlive the call.
    let result = unsafe { libc::setsockopt(socket.as_raw_fd(), level, name, pointer, len) };
    checked(result as isize).map(drop)
}

/// The IPv4 options also govern the IPv4 traffic of a dual-stack socket.
pub(super) fn set_options(socket: &Socket, addr: SocketAddr, packet_info: bool) -> io::Result<()> {
    // By default Linux sets don't-fragment, and a narrower link on the path drops the datagram.
    // A sandbox that lacks the option still has a usable socket.
    let _ = set_option(socket, libc::IPPROTO_IP, libc::IP_MTU_DISCOVER, libc::IP_PMTUDISC_DONT);
    if packet_info {
        set_option(socket, libc::IPPROTO_IP, libc::IP_PKTINFO, 1)?;
        if addr.is_ipv6() {
            set_option(socket, libc::IPPROTO_IPV6, libc::IPV6_RECVPKTINFO, 1)?;
        }
    }
    Ok(())
}

/// Whether the kernel can cut a message into datagrams. Before Linux 4.18 it would send it whole.
pub(super) fn can_segment(socket: &Socket) -> bool {
    set_option(socket, libc::SOL_UDP, UDP_SEGMENT, 0).is_ok()
}

/// How many datagrams the socket has dropped, modulo 2^32 (`SO_MEMINFO`, since Linux 4.12).
pub(super) fn dropped(socket: &Socket) -> u32 {
    let mut counters = [0u32; libc::SK_MEMINFO_DROPS as usize + 1];
    let (pointer, mut len) = (counters.as_mut_ptr().cast(), size_of_val(&counters) as _);
    // SAFETY: `pointer` is to `len` bytes that outlive the call. A failure leaves them zero.
    unsafe {
        libc::getsockopt(socket.as_raw_fd(), libc::SOL_SOCKET, libc::SO_MEMINFO, pointer, &mut len)
    };
    counters[libc::SK_MEMINFO_DROPS as usize]
}

/// The arguments of a system call, one of each for a datagram.
struct Messages {
    headers: Vec<mmsghdr>,
    buffers: Vec<iovec>,
    envelopes: Vec<Envelope>,
}

impl Default for Messages {
    fn default() -> Self {
        let buffer = iovec { iov_base: ptr::null_mut(), iov_len: 0 };
        Self {
            headers: vec![BLANK_HEADER; BATCH],
            buffers: vec![buffer; BATCH],
            envelopes: vec![Envelope::BLANK; BATCH],
        }
    }
}

impl Messages {
    /// Points header `index` at its envelope and at `len` bytes from `data`. The pointers come
    /// from `Vec::as_mut_ptr`, so they stay valid when the elements are borrowed in between.
    #[inline]
    fn link(
        &mut self,
        index: usize,
        data: *mut u8,
        len: usize,
        name_len: usize,
        control_len: usize,
    ) {
        self.buffers[index] = iovec { iov_base: data.cast(), iov_len: len };
        let envelope = self.envelopes.as_mut_ptr().wrapping_add(index);
        let header = &mut self.headers[index].msg_hdr;
        header.msg_iov = self.buffers.as_mut_ptr().wrapping_add(index);
        header.msg_iovlen = 1;
        header.msg_name = envelope.wrapping_byte_add(mem::offset_of!(Envelope, name)).cast();
        header.msg_namelen = name_len as _;
        header.msg_control = envelope.wrapping_byte_add(mem::offset_of!(Envelope, control)).cast();
        header.msg_controllen = control_len as _;
    }
}

/// Headers that stay linked to their slots, so that a call costs only what it receives.
#[derive(Default)]
pub(super) struct Receiver {
    messages: Messages,
    /// The address and length of the buffer that the headers point into.
    linked_to: (usize, usize),
}

impl Receiver {
    /// Receives between one and `most` datagrams, each into its slot.
    #[inline]
    #[allow(clippy::ptr_arg, reason = "pointers kept between calls must come from the `Vec`")]
    pub(super) fn receive(
        &mut self,
        socket: &Socket,
        bound: &Bound,
        slots: &mut Vec<u8>,
        most: usize,
        arrivals: &mut Vec<Arrival>,
    ) -> io::Result<()> {
        let (base, capacity) = (slots.as_mut_ptr(), slots.len() / SLOT);
        assert!((1..=capacity).contains(&most));
        let messages = &mut self.messages;
        if self.linked_to != (base.addr(), slots.len()) {
            self.linked_to = (base.addr(), slots.len());
            for index in 0..capacity {
                let slot = base.wrapping_add(index * SLOT);
                messages.link(index, slot, SLOT, NAME_SPACE, CONTROL_SPACE);
            }
        }

        let fd = socket.as_raw_fd();
        if most == 1 && !bound.packet_info {
            // SAFETY: `base` has room for a slot, which nothing else borrows.
            let slot = unsafe { std::slice::from_raw_parts_mut(base, SLOT) };
            arrivals.push(receive_one(socket, bound, slot)?);
            return Ok(());
        }

        let headers = &mut messages.headers[..most];
        let count = if most == 1 {
            // SAFETY: the header is linked to a live slot and envelope that nothing else borrows.
            let len = unsafe { libc::recvmsg(fd, &mut headers[0].msg_hdr, bound.flags()) };
            headers[0].msg_len = checked(len)? as _;
            1
        } else {
            let (first, flags) =
                (headers.as_mut_ptr(), (libc::MSG_WAITFORONE | bound.flags()) as _);
            // SAFETY: as for `recvmsg`, for each of the `most` headers.
            let count = unsafe { libc::recvmmsg(fd, first, most as _, flags, ptr::null_mut()) };
            checked(count as isize)?
        };
        for (header, envelope) in headers[..count].iter_mut().zip(&messages.envelopes) {
            // The kernel overwrites these two lengths, in the headers that it fills only.
            header.msg_hdr.msg_namelen = NAME_SPACE as _;
            let control_len = mem::replace(&mut header.msg_hdr.msg_controllen, CONTROL_SPACE as _);
            arrivals.push((envelope.route(control_len as _), header.msg_len as usize));
        }
        Ok(())
    }
}

/// Receives one datagram, and does not learn which of our addresses it came to.
#[inline]
pub(super) fn receive_one(
    socket: &Socket,
    bound: &Bound,
    buffer: &mut [u8],
) -> io::Result<Arrival> {
    let mut envelope = Envelope::BLANK;
    let (name, mut name_len) = (envelope.name.as_mut_ptr().cast(), NAME_SPACE as _);
    let (data, room) = (buffer.as_mut_ptr().cast(), buffer.len());
    // SAFETY: `data` has `room`, and `name` has room for `name_len` bytes.
    let len = unsafe {
        libc::recvfrom(socket.as_raw_fd(), data, room, bound.flags(), name, &mut name_len)
    };
    checked(len).map(|len| (envelope.route(0), len))
}

/// Sends one datagram, from an address of the system's choice.
#[inline]
pub(super) fn send_one(
    socket: &Socket,
    bound: &Bound,
    peer: SocketAddr,
    data: &[u8],
) -> io::Result<()> {
    let mut envelope = Envelope::BLANK;
    let name_len = envelope.set_peer(bound.destination(peer)) as _;
    let (fd, name) = (socket.as_raw_fd(), envelope.name.as_ptr().cast());
    // SAFETY: `data` and the `name_len` bytes of `name` outlive the call.
    let sent = unsafe {
        libc::sendto(fd, data.as_ptr().cast(), data.len(), bound.flags(), name, name_len)
    };
    checked(sent).map(drop)
}

/// Sends some of `datagrams`, whose contents are `bytes`, and returns how many.
///
/// An error is always the first datagram's: `sendmmsg` stops short at a later one, and the next
/// call starts there.
#[inline]
pub(super) fn send(
    socket: &Socket,
    bound: &Bound,
    datagrams: &[Queued],
    bytes: &[u8],
) -> io::Result<usize> {
    thread_local!(static MESSAGES: Pool<Messages> = const { Pool::new(Vec::new()) });

    if let [only] = datagrams
        && only.route.local.is_none()
    {
        return send_one(socket, bound, only.route.peer, &bytes[..only.len]).map(|()| 1);
    }

    let datagrams = &datagrams[..datagrams.len().min(BATCH)];
    buffer_pool::lend(&MESSAGES, |messages| {
        let mut send = |joins| messages.send(socket, bound, datagrams, bytes, joins);
        match send(bound.joins_runs) {
            // A narrow link, IPsec or an old driver refuses a run, and takes its datagrams.
            Err(_) if bound.joins_runs && first_run(datagrams) > 1 => send(false),
            sent => sent,
        }
    })
}

impl Messages {
    /// Sends up to a batch in one call, with a message for each run if it `joins` them.
    #[inline]
    fn send(
        &mut self,
        socket: &Socket,
        bound: &Bound,
        datagrams: &[Queued],
        mut bytes: &[u8],
        joins: bool,
    ) -> io::Result<usize> {
        // How many datagrams are in the first so many messages.
        let (mut totals, mut count) = ([0; BATCH + 1], 0);
        while let rest @ [first, ..] = &datagrams[totals[count]..] {
            let run = &rest[..if joins { first_run(rest) } else { 1 }];
            let envelope = &mut self.envelopes[count];
            *envelope = Envelope::BLANK;
            let name_len = envelope.set_peer(bound.destination(first.route.peer));
            let mut control_len = first.route.local.map_or(0, |local| envelope.set_local(local));
            if run.len() > 1 {
                control_len = envelope.add_segment_len(control_len, first.len as u16);
            }
            let data;
            (data, bytes) = bytes.split_at(run.iter().map(|datagram| datagram.len).sum());
            self.link(count, data.as_ptr().cast_mut(), data.len(), name_len, control_len);
            totals[count + 1] = totals[count] + run.len();
            count += 1;
        }
        let (fd, flags) = (socket.as_raw_fd(), bound.flags());
        let sent = if count == 1 {
            // SAFETY: the header was just linked to live data, which the kernel only reads.
            checked(unsafe { libc::sendmsg(fd, &self.headers[0].msg_hdr, flags) }).map(|_| 1)
        } else {
            // SAFETY: as for `sendmsg`, for each of the `count` headers.
            let sent =
                unsafe { libc::sendmmsg(fd, self.headers.as_mut_ptr(), count as _, flags as _) };
            checked(sent as isize)
        };
        sent.map(|messages| totals[messages])
    }
}
