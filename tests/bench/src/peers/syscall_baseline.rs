//! Bare batched system calls: the least that moving the datagrams can cost.

use std::mem::zeroed;
use std::net::{SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::ptr::null_mut;
use std::time::Duration;

pub const BATCH: usize = 32;
const SLOT: usize = 2048;

/// A blocking IPv4 socket, and the arrays that `recvmmsg` and `sendmmsg` take.
pub struct Batched {
    pub socket: UdpSocket,
    slots: Box<[[u8; SLOT]; BATCH]>,
    peers: [libc::sockaddr_in; BATCH],
    vectors: [libc::iovec; BATCH],
    headers: [libc::mmsghdr; BATCH],
}

impl Batched {
    pub fn bind() -> Self {
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.set_read_timeout(Some(Duration::from_secs(10))).unwrap();
        let size: libc::c_int = 4 << 20;
        // SAFETY: a system call given an integer with its size; and zero is valid for these C structs.
        unsafe {
            libc::setsockopt(
                socket.as_raw_fd(),
                libc::SOL_SOCKET,
                libc::SO_RCVBUF,
                (&raw const size).cast(),
                4,
            );
            Self {
                socket,
                slots: Box::new([[0; SLOT]; BATCH]),
                peers: zeroed(),
                vectors: zeroed(),
                headers: zeroed(),
            }
        }
    }

    fn point(&mut self, index: usize, bytes: *const u8, len: usize) {
        self.vectors[index] = libc::iovec { iov_base: bytes.cast_mut().cast(), iov_len: len };
        let header = &mut self.headers[index].msg_hdr;
        (header.msg_name, header.msg_namelen) =
            ((&raw mut self.peers[index]).cast(), size_of::<libc::sockaddr_in>() as _);
        (header.msg_iov, header.msg_iovlen) = (&raw mut self.vectors[index], 1);
    }

    /// Waits for at least one datagram, and gives all that have come. There are none after 10 s.
    pub fn receive(&mut self) -> impl ExactSizeIterator<Item = &[u8]> {
        for index in 0..BATCH {
            let slot = self.slots[index].as_mut_ptr();
            self.point(index, slot, SLOT);
        }
        // SAFETY: a system call, with headers that point into `self`.
        let count = unsafe {
            libc::recvmmsg(
                self.socket.as_raw_fd(),
                self.headers.as_mut_ptr(),
                BATCH as _,
                libc::MSG_WAITFORONE,
                null_mut(),
            )
        };
        (0..count.max(0) as usize)
            .map(|index| &self.slots[index][..self.headers[index].msg_len as usize])
    }

    /// Sends `message` to the senders of the first `count` datagrams that were last received.
    pub fn reply(&mut self, count: usize, message: &[u8]) {
        (0..count).for_each(|index| self.point(index, message.as_ptr(), message.len()));
        let mut sent = 0;
        while sent < count {
            // SAFETY: a system call, with headers that point into `self` and `message`.
            let more = unsafe {
                libc::sendmmsg(
                    self.socket.as_raw_fd(),
                    self.headers[sent..].as_mut_ptr(),
                    (count - sent) as _,
                    0,
                )
            };
            sent += usize::try_from(more).expect("sendmmsg");
        }
    }

    fn send(&mut self, targets: impl Iterator<Item = SocketAddr>, message: &[u8]) -> usize {
        let mut count = 0;
        for (peer, target) in self.peers.iter_mut().zip(targets) {
            let SocketAddr::V4(target) = target else { panic!("the floor is IPv4") };
            (peer.sin_family, peer.sin_port, peer.sin_addr.s_addr) =
                (libc::AF_INET as _, target.port().to_be(), target.ip().to_bits().to_be());
            count += 1;
        }
        self.reply(count, message);
        count
    }

    /// Sends `request` to `count` targets with `window` in flight, and checks each reply.
    pub fn exchange(
        &mut self,
        count: usize,
        window: usize,
        target: impl Fn(usize) -> SocketAddr,
        request: &[u8],
        is_right: impl Fn(&[u8]) -> bool,
    ) {
        let (mut sent, mut done) = (0, 0);
        while done < count {
            while sent < count.min(done + window) {
                sent += self.send((sent..count.min(done + window)).map(&target), request);
            }
            let mut replies = self.receive();
            assert!(replies.len() > 0, "a reply was lost");
            done += replies.len();
            assert!(replies.all(&is_right), "a reply was wrong");
        }
    }

    /// Sends `count` copies of `message` without waiting.
    pub fn burst(&mut self, count: usize, target: SocketAddr, message: &[u8]) {
        let mut sent = 0;
        while sent < count {
            sent += self.send((sent..count).map(|_| target), message);
        }
    }
}
