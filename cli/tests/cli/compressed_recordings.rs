//! Recordings that are packed, escaped, or no recordings at all.

use std::io::{Read, Write};

use crate::run_server::Scratch;
use crate::snmprec::served;

pub fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut packer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(bytes).unwrap();
    packer.finish().unwrap()
}

pub fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let (mut packer, mut packed) =
        (bzip2::read::BzEncoder::new(bytes, bzip2::Compression::fast()), Vec::new());
    packer.read_to_end(&mut packed).unwrap();
    packed
}

#[test]
fn every_member_of_a_packed_file_is_served_and_a_damaged_one_is_an_error() {
    for pack in [gzip, bzip2] {
        let file = [pack(b".1.3.9.1 = INTEGER: 1\n"), pack(b".1.3.9.2 = INTEGER: 2\n")].concat();
        assert_eq!(served(&file, "1.3.9").0, "1.3.9.1|2|1\n1.3.9.2|2|2\n");
        let mut damaged = file.clone();
        damaged[20] ^= 0xff;
        for file in [&file[..file.len() - 5], &damaged] {
            Scratch::with("d", file).run("agent -c x --data d").says(2, "cut short or damaged");
        }
    }
}

#[test]
fn the_size_limit_holds_for_what_a_file_unpacks_to() {
    let file = gzip(&vec![b'#'; 1 << 20]).repeat(257);
    let ran = Scratch::with("d", file).run("agent -c x --data d");
    ran.says(2, "unpacked, it is larger than the limit of 256 MiB");
}

#[test]
fn a_file_of_another_kind_gets_one_line() {
    for (file, kind) in [
        (&b"\xd4\xc3\xb2\xa1\x02\0\x04\0\n\n"[..], "a packet capture"),
        (b"PK\x03\x04\n\n", "an archive"),
        (b"\xfd7zXZ\0\n\n", "xz"),
        (b"A-MIB DEFINITIONS ::= BEGIN\na OBJECT IDENTIFIER ::= { b 1 }\nEND\n", "a MIB module"),
        (b"{\n\"oid\": \"1.3.6\"\n}\n", "JSON"),
        (b"Dear all,\nx = 5\nthanks\n", "neither snmprec"),
    ] {
        Scratch::with("d", file).run("agent -c x --data d").says(2, kind);
    }
}

/// The values are those that snmpsim 1.2.2 serves.
#[test]
fn escapes_odd_hex_and_a_closing_dot_are_read_as_snmpsim_reads_them() {
    let (walked, _) = served(include_str!("data/escaped-4e.snmprec"), "1.3.6.1.2.1.1.1");
    assert_eq!(walked, "1.3.6.1.2.1.1.1.0|4x|41636d650d0a4f53\n");
    let (walked, _) = served(include_str!("data/odd-hex-and-dot.snmprec"), "1.3.6.1.2.1");
    assert!(walked.starts_with("1.3.6.1.2.1.1.2.0|6|1.3.6.1.4.1.99999.1\n"), "{walked}");
    assert!(walked.ends_with("1.3.6.1.2.1.17.7.1.4.2.1.4.0.1|4x|ff00\n"), "{walked}");
    let (walked, said) = served("1.3.9.1|4e|a\\x00\\xffb\\\\c\\td\n1.3.9.2|4e|a\\qb\n", "1.3.9");
    assert_eq!(walked, "1.3.9.1|4x|6100ff625c630964\n");
    assert!(said.contains("line 2 is skipped: an escape"), "{said}");
}
