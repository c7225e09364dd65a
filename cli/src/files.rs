//! The one way in which a user's file is read.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use crate::exit::{Result, Stop};

/// The contents, less a byte-order mark, and with UTF-16 turned into UTF-8. Lines end in LF or
/// CRLF. Other bytes are left as they are.
pub fn read(path: &Path, max_mebibytes: u64) -> Result<Vec<u8>> {
    read_from(File::open(path), &path.display().to_string(), max_mebibytes)
}

/// The same for any source, which errors call `name`.
pub fn read_from(source: io::Result<impl Read>, name: &str, max_mebibytes: u64) -> Result<Vec<u8>> {
    let failed = |why: &str| Stop::wrong_call(format!("cannot read {name}: {why}"));
    let limit = max_mebibytes << 20;
    let mut bytes = Vec::new();
    source
        .and_then(|file| file.take(limit + 1).read_to_end(&mut bytes))
        .map_err(|error| failed(&error.to_string()))?;
    if bytes.len() as u64 > limit {
        return Err(failed(&format!("it is larger than the limit of {max_mebibytes} MiB")));
    }
    let mut text = decode(bytes).map_err(failed)?;
    // Excel for the Mac ends lines with CR alone.
    if !text.trim_ascii_end().contains(&b'\n') {
        text.iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    Ok(text)
}

fn decode(mut bytes: Vec<u8>) -> std::result::Result<Vec<u8>, &'static str> {
    match bytes.as_slice() {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Err("it is UTF-32; save it as UTF-8"),
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            Err("it is a workbook or an archive; save it as CSV or plain text")
        }
        [0x1f, 0x8b, ..] => Err("it is compressed; unpack it first"),
        [0xef, 0xbb, 0xbf, ..] => Ok(bytes.split_off(3)),
        // Without a mark, the NULs beside the first two characters show the byte order.
        [0xff, 0xfe, text @ ..] | text @ [1..=255, 0, 1..=255, 0, ..] => {
            utf16(text, u16::from_le_bytes)
        }
        [0xfe, 0xff, text @ ..] | text @ [0, 1..=255, 0, 1..=255, ..] => {
            utf16(text, u16::from_be_bytes)
        }
        _ => Ok(bytes),
    }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> std::result::Result<Vec<u8>, &'static str> {
    let (pairs, rest) = bytes.as_chunks();
    let text: Option<String> =
        char::decode_utf16(pairs.iter().copied().map(unit)).map(|c| c.ok()).collect();
    text.filter(|_| rest.is_empty()).map(Vec::from).ok_or("it is damaged UTF-16; save it as UTF-8")
}

pub enum Purpose {
    State,
    Cache,
}

/// Where the program keeps such files for this user.
pub fn user_folder(purpose: Purpose) -> Option<PathBuf> {
    let (xdg, macos, elsewhere, own) = match purpose {
        Purpose::State => {
            ("XDG_STATE_HOME", "Library/Application Support", ".local/state", "sansnmp")
        }
        Purpose::Cache => ("XDG_CACHE_HOME", "Library/Caches", ".cache", "sansnmp/mibs"),
    };
    let variable = |name| std::env::var_os(name).map(PathBuf::from).filter(|it| it.is_absolute());
    let all_programs = variable(xdg).or_else(|| match std::env::consts::OS {
        "windows" => variable("LOCALAPPDATA"),
        "macos" => Some(std::env::home_dir()?.join(macos)),
        _ => Some(std::env::home_dir()?.join(elsewhere)),
    });
    Some(all_programs?.join(own))
}
