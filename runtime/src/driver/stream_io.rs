//! Moving bytes between a stream and its socket, without waiting.

use std::io::{self, ErrorKind};

use sansnmp_core::Instant;

use crate::connection::Stream;
use crate::system::tcp::StreamSocket;
use crate::system::udp::with_scratch;

/// The result of `call`, or `None` if it would have to wait. A signal is no sign of that.
#[inline]
pub(super) fn attempt(mut call: impl FnMut() -> io::Result<usize>) -> io::Result<Option<usize>> {
    loop {
        match call() {
            Err(error) if error.kind() == ErrorKind::Interrupted => {}
            Err(error) if error.kind() == ErrorKind::WouldBlock => return Ok(None),
            result => return result.map(Some),
        }
    }
}

/// Reads once, and says whether anything was waiting.
#[inline]
pub(super) fn read(
    now: Instant,
    stream: &mut Stream,
    socket: &(impl StreamSocket + ?Sized),
) -> io::Result<bool> {
    with_scratch(|buffer| {
        Ok(attempt(|| socket.read(buffer))?
            .inspect(|&len| stream.handle_bytes(now, &buffer[..len]))
            .is_some())
    })
}

/// Writes all that there is room for.
#[inline]
pub(super) fn write(stream: &mut Stream, socket: &(impl StreamSocket + ?Sized)) -> io::Result<()> {
    while let bytes @ [_, ..] = stream.poll_transmit()?
        && let Some(len) = attempt(|| socket.write(bytes))?
    {
        stream.handle_written(len);
    }
    Ok(())
}
