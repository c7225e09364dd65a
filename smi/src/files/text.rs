//! A MIB file's text, however it was saved.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const MAX_MEBIBYTES: u64 = 16;

/// So much is read to tell whether a file is text at all.
const SAMPLE: u64 = 4096;

pub(super) fn read(path: &Path) -> io::Result<String> {
    // Opening a named pipe would wait for ever.
    let metadata = path.metadata()?;
    if !metadata.is_file() {
        return Err(io::Error::other("it is not a regular file"));
    }
    let limit = MAX_MEBIBYTES << 20;
    if metadata.len() > limit {
        return Err(io::Error::other(format!(
            "it is larger than the limit of {MAX_MEBIBYTES} MiB"
        )));
    }
    let (mut file, mut bytes) = (File::open(path)?.take(limit), Vec::new());
    file.by_ref().take(SAMPLE).read_to_end(&mut bytes)?;
    // Neither UTF-16 nor a text that is padded at its end has more after so many zeros.
    let padding = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
    if memchr::memmem::find(&bytes[..bytes.len() - padding], &[0; 4]).is_some() {
        return Ok(String::new());
    }
    bytes.reserve(metadata.len() as usize);
    file.read_to_end(&mut bytes)?;
    Ok(decode(bytes))
}

pub(super) fn decode(bytes: Vec<u8>) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes.as_slice() {
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8(bytes)
            .unwrap_or_else(|latin1| latin1.into_bytes().into_iter().map(char::from).collect()),
    }
}
