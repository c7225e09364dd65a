//! Receiving a batch into the thread's buffer.

use std::io::{self, ErrorKind};
use std::slice;
use std::task::Poll;

use socket2::{SockRef, Socket};

use super::buffer_pool::{self, Pool};
use super::{BATCH, Bound, MAX_DATAGRAM, Route, system};

/// The distance between datagrams in the buffer. At exactly 64 KiB they would all start in the
/// same cache set; an odd number of 64-byte lines more gives each a set of its own.
pub(super) const SLOT: usize = MAX_DATAGRAM + 1 + 9 * 64;

/// The route and length of the datagram in a slot.
pub(super) type Arrival = (Route, usize);

#[derive(Default)]
struct Inbox {
    slots: Vec<u8>,
    arrivals: Vec<Arrival>,
    receiver: system::Receiver,
}

impl Inbox {
    #[inline]
    fn fill(&mut self, socket: &Socket, bound: &Bound, most: usize) -> io::Result<()> {
        self.arrivals.clear();
        if self.slots.len() < most * SLOT {
            // A fresh zeroed allocation, unlike `resize`, touches no page.
            self.slots = vec![0; if most == 1 { SLOT } else { BATCH * SLOT }];
        }
        let slots = &mut self.slots;
        if most > 0
            && let Err(error) =
                self.receiver.receive(socket, bound, slots, most, &mut self.arrivals)
            && !concerns_an_earlier_datagram(&error, socket)
        {
            return Err(error);
        }
        Ok(())
    }

    #[inline]
    fn received(&mut self) -> Received<'_> {
        Received { arrivals: self.arrivals.iter(), slots: self.slots.chunks_mut(SLOT) }
    }
}

thread_local!(static INBOXES: Pool<Inbox> = const { Pool::new(Vec::new()) });

/// Windows reports ICMP errors on unconnected sockets, without saying which peer they are about.
pub(super) fn concerns_an_earlier_datagram(error: &io::Error, socket: &Socket) -> bool {
    const WSAENETRESET: i32 = 10052;
    let icmp = matches!(error.kind(), ErrorKind::ConnectionReset | ErrorKind::ConnectionRefused)
        || (cfg!(windows) && error.raw_os_error() == Some(WSAENETRESET));
    icmp && socket.peer_addr().is_err()
}

/// Receives up to `most` datagrams, and at most [`BATCH`], in one system call.
///
/// A blocking socket waits for the first only, and no longer than its read timeout. The batch is
/// empty if `most` is 0, or if an unconnected socket only had news of an earlier datagram's fate.
#[inline]
pub fn receive<T>(
    socket: SockRef<'_>,
    bound: &Bound,
    most: usize,
    each: impl FnOnce(Received<'_>) -> T,
) -> io::Result<T> {
    buffer_pool::lend(&INBOXES, |inbox| {
        inbox.fill(&socket, bound, most.min(BATCH)).map(|()| each(inbox.received()))
    })
}

/// As [`receive`] of a whole batch, on a socket that `poll_read` reads once it is ready. The datagrams go
/// to `each` even if the result is pending.
///
/// On Linux a short batch has emptied the socket. It is reported as `WouldBlock`, which spares the read
/// that would only have said so.
#[inline]
pub fn poll_receive(
    socket: SockRef<'_>,
    bound: &Bound,
    poll_read: impl FnOnce(&mut dyn FnMut() -> io::Result<()>) -> Poll<io::Result<()>>,
    each: impl FnOnce(Received<'_>),
) -> Poll<io::Result<()>> {
    buffer_pool::lend(&INBOXES, |inbox| {
        inbox.arrivals.clear();
        let polled = poll_read(&mut || {
            // If the socket is ready again at once, this batch is handled first.
            if inbox.arrivals.is_empty() {
                inbox.fill(&socket, bound, BATCH)?;
                if cfg!(target_os = "linux") && (1..BATCH).contains(&inbox.arrivals.len()) {
                    return Err(ErrorKind::WouldBlock.into());
                }
            }
            Ok(())
        });
        if !inbox.arrivals.is_empty() {
            each(inbox.received());
        }
        polled
    })
}

/// The datagrams of one [`receive`], in order of arrival.
pub struct Received<'a> {
    arrivals: slice::Iter<'a, Arrival>,
    slots: slice::ChunksMut<'a, u8>,
}

impl<'a> Iterator for Received<'a> {
    type Item = (Route, &'a mut [u8]);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        let &(route, len) = self.arrivals.next()?;
        Some((route, &mut self.slots.next()?[..len]))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.arrivals.size_hint()
    }
}

impl ExactSizeIterator for Received<'_> {}
