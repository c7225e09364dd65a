//! Many devices in one process: the core's agent for each loopback address, behind one socket.

use std::mem::zeroed;
use std::net::{Ipv4Addr, SocketAddr, UdpSocket};
use std::os::fd::AsRawFd;
use std::ptr::null_mut;

use sansnmp_core::agent::{Agent, Community, Config, Mount, OidTable, User};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::v3::{AuthProtocol, EngineId, MasterKeys, PrivProtocol};
use sansnmp_core::{Instant, Seed, Value};

use crate::benchmarks::rows::{IF_ENTRY, if_table};
use crate::fixture::{self, AUTH_PASSWORD, PRIV_PASSWORD, ROOT};

const BATCH: usize = 32;
/// Like most devices, these shorten a GETBULK's reply to one Ethernet frame.
const MAX_MESSAGE_SIZE: usize = 1472;

/// A device with an engine ID of its own, and so with keys of its own.
fn device(index: usize, keys: &MasterKeys, now: Instant) -> Agent<'static> {
    const COMMUNITIES: &[Community<'_>] = &[Community::read_only(b"public")];
    let id = EngineId::from_random(32473, (index as u64).to_be_bytes());
    let keys = Box::leak(Box::new(keys.localize(id.as_ref())));
    let users = vec![User::read_only(b"admin", Some(keys))].leak();
    let config = Box::leak(Box::new(Config::new().communities(COMMUNITIES).users(users)));
    Agent::with_engine(config, LocalEngine::new(id, 1, Seed::random().unwrap(), now), now)
}

/// Answers as the first `count` of [`fixture::host`], for ever.
pub fn serve(count: usize, announce: fn(SocketAddr)) {
    let now = || Instant::from(std::time::Instant::now());
    let keys = MasterKeys::new(AuthProtocol::Sha256, AUTH_PASSWORD.as_bytes())
        .with_privacy(PrivProtocol::Aes128, PRIV_PASSWORD.as_bytes());
    let mut devices: Vec<_> = (0..count).map(|index| device(index, &keys, now())).collect();
    let scalar = fixture::scalar();
    let (scalars, table): (OidTable<Value>, _) =
        ([(scalar.oid, scalar.value)].into_iter().collect(), if_table());
    let mounts = [Mount::new(&IF_ENTRY, &table), Mount::new(&ROOT, &scalars)];

    // The benchmarks' namespace has no address but loopback's.
    let socket = UdpSocket::bind("0.0.0.0:0").unwrap();
    for (level, option, value) in
        [(libc::SOL_SOCKET, libc::SO_RCVBUF, 4 << 20), (libc::IPPROTO_IP, libc::IP_PKTINFO, 1)]
    {
        let value: *const libc::c_int = &value;
        // SAFETY: a system call given an integer with its size.
        let status =
            unsafe { libc::setsockopt(socket.as_raw_fd(), level, option, value.cast(), 4) };
        assert_eq!(status, 0);
    }
    announce(socket.local_addr().unwrap());

    // SAFETY: zero is valid for these C structs and arrays.
    let (mut slots, mut headers): ([Slot; BATCH], [libc::mmsghdr; BATCH]) = unsafe { zeroed() };
    loop {
        for (slot, header) in slots.iter_mut().zip(&mut headers) {
            header.msg_hdr = slot.header(None);
        }
        let (fd, flags) = (socket.as_raw_fd(), libc::MSG_WAITFORONE);
        // SAFETY: a system call, with headers that point into `slots`.
        let count =
            unsafe { libc::recvmmsg(fd, headers.as_mut_ptr(), BATCH as _, flags, null_mut()) };
        let (count, now) = (count.max(0) as usize, now());
        for (slot, header) in slots.iter_mut().zip(&mut headers).take(count) {
            let host = u32::from_be(slot.destination.1.ipi_addr.s_addr);
            let device = &mut devices[(host - fixture::host(0).to_bits()) as usize];
            let source = Ipv4Addr::from_bits(u32::from_be(slot.source.sin_addr.s_addr));
            let source = (source, u16::from_be(slot.source.sin_port)).into();
            let request = &mut slot.request[..header.msg_len as usize];
            let len = device.handle_datagram(now, source, request, &mut slot.reply, &mounts);
            header.msg_hdr = slot.header(Some(len.expect("a request was dropped")));
        }
        let mut sent = 0;
        while sent < count {
            // SAFETY: a system call, with headers that point into `slots`.
            let more =
                unsafe { libc::sendmmsg(fd, headers[sent..].as_mut_ptr(), (count - sent) as _, 0) };
            sent += usize::try_from(more).expect("sendmmsg");
        }
    }
}

/// One datagram and its reply.
struct Slot {
    source: libc::sockaddr_in,
    /// Sent back as it came, it makes the reply come from the address that was asked.
    destination: PacketInfo,
    vector: libc::iovec,
    request: [u8; MAX_MESSAGE_SIZE],
    reply: [u8; MAX_MESSAGE_SIZE],
}

#[repr(C)]
struct PacketInfo(libc::cmsghdr, libc::in_pktinfo);

impl Slot {
    /// The header to send a reply of that length, or else to receive a request.
    fn header(&mut self, reply_len: Option<usize>) -> libc::msghdr {
        let bytes = reply_len.map_or(&mut self.request[..], |len| &mut self.reply[..len]);
        self.vector = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
        libc::msghdr {
            msg_name: (&raw mut self.source).cast(),
            msg_namelen: size_of::<libc::sockaddr_in>() as _,
            msg_iov: &raw mut self.vector,
            msg_iovlen: 1,
            msg_control: (&raw mut self.destination).cast(),
            msg_controllen: size_of::<PacketInfo>(),
            msg_flags: 0,
        }
    }
}
