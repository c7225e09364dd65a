//! The one way in which a user's file is read.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use bzip2::bufread::MultiBzDecoder;
use etcetera::base_strategy::{BaseStrategy, choose_native_strategy};
use flate2::bufread::MultiGzDecoder;
use sansnmp_recording::internal::decode_text;

use crate::exit::{Result, Stop};

/// The contents, less a byte-order mark, and with UTF-16 turned into UTF-8. Lines end in LF or
/// CRLF. Other bytes are left as they are.
pub fn read(path: &Path, max_mebibytes: u64) -> Result<Vec<u8>> {
    read_from(File::open(path), &path.display().to_string(), max_mebibytes)
}

/// The same for any source, which errors call `name`.
pub fn read_from(source: io::Result<impl Read>, name: &str, max_mebibytes: u64) -> Result<Vec<u8>> {
    bounded(source, max_mebibytes)
        .and_then(|bytes| Ok(decode_text(bytes)?))
        .map_err(|why| failed(name, &why))
}

/// The same for a file that may be compressed with gzip or bzip2. The limit holds for both sizes.
pub fn read_compressed(file: io::Result<File>, path: &Path, max_mebibytes: u64) -> Result<Vec<u8>> {
    bounded(file, max_mebibytes)
        .and_then(|bytes| decompress(bytes, max_mebibytes))
        .and_then(|bytes| Ok(decode_text(bytes)?))
        .map_err(|why| failed(&path.display().to_string(), &why))
}

/// Refuses a pipe or a device, which could block the reader for ever.
pub fn open_regular(path: &Path) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NONBLOCK);
    let file = options.read(true).open(path)?;
    let is_regular = file.metadata()?.is_file();
    is_regular.then_some(file).ok_or_else(|| io::Error::other("it is not a regular file"))
}

type Contents = std::result::Result<Vec<u8>, String>;

fn failed(name: &str, why: &str) -> Stop {
    Stop::usage(format!("cannot read {name}: {why}"))
}

/// Everything in `source`, or none if that is past the limit.
fn up_to(source: impl Read, max_mebibytes: u64) -> io::Result<Option<Vec<u8>>> {
    let (limit, mut bytes) = (max_mebibytes << 20, Vec::new());
    source.take(limit + 1).read_to_end(&mut bytes)?;
    Ok((bytes.len() as u64 <= limit).then_some(bytes))
}

fn bounded(source: io::Result<impl Read>, max_mebibytes: u64) -> Contents {
    source
        .and_then(|source| up_to(source, max_mebibytes))
        .map_err(|error| error.to_string())?
        .ok_or_else(|| format!("it is larger than the limit of {max_mebibytes} MiB"))
}

fn decompress(bytes: Vec<u8>, max_mebibytes: u64) -> Contents {
    let (format, unpacked) = match bytes.as_slice() {
        all @ [0x1f, 0x8b, ..] => ("gzip", up_to(MultiGzDecoder::new(all), max_mebibytes)),
        // Text may start with "BZh" too, so the magic number of the first block, or of the end, decides.
        all @ [b'B', b'Z', b'h', b'1'..=b'9', block @ ..]
            if block.starts_with(b"1AY&SY") || block.starts_with(b"\x17rE8P") =>
        {
            ("bzip2", up_to(MultiBzDecoder::new(all), max_mebibytes))
        }
        _ => return Ok(bytes),
    };
    unpacked
        .map_err(|error| format!("its {format} data is cut short or damaged ({error})"))?
        .ok_or_else(|| format!("unpacked, it is larger than the limit of {max_mebibytes} MiB"))
}

/// What a file is, if its first bytes tell.
pub fn kind(bytes: &[u8]) -> Option<&'static str> {
    Some(match bytes.trim_ascii_start() {
        [] => "empty",
        [0xd4 | 0x4d, 0xc3 | 0x3c, 0xb2, 0xa1, ..] | [0xa1, 0xb2, 0xc3 | 0x3c, ..] => {
            "a packet capture"
        }
        _ if bytes.starts_with(b"\n\r\r\n") && bytes.contains(&0) => "a packet capture",
        [0xfd, b'7', b'z', b'X', b'Z', ..] => "packed with xz",
        [0x28, 0xb5, 0x2f, 0xfd, ..] => "packed with zstd",
        _ if bytes.get(257..262) == Some(b"ustar") => "a tar archive",
        _ if bytes.contains(&0) => "binary data",
        [b'{', ..] | [b'[', b'{' | b'"' | b'\n' | b'\r', ..] => "JSON",
        [b'<', ..] => "XML or HTML",
        _ if bytes.windows(11).any(|word| word == b"DEFINITIONS") => "a MIB module",
        _ => return None,
    })
}

pub enum Purpose {
    State,
    Cache,
}

/// Where the program keeps such files for this user.
pub fn user_folder(purpose: Purpose) -> Option<PathBuf> {
    let (xdg, own) = match purpose {
        Purpose::State => ("XDG_STATE_HOME", "sansnmp"),
        Purpose::Cache => ("XDG_CACHE_HOME", "sansnmp/mibs"),
    };
    // The variable counts on every system, and also for a user who has no home folder.
    let chosen = std::env::var_os(xdg).map(PathBuf::from).filter(|it| it.is_absolute());
    let native = choose_native_strategy().ok().map(|native| match purpose {
        // On Windows only `cache_dir` is %LOCALAPPDATA%, which does not roam to other machines.
        Purpose::State if !cfg!(windows) => native.state_dir().unwrap_or(native.data_dir()),
        _ => native.cache_dir(),
    });
    Some(chosen.or(native)?.join(own))
}
