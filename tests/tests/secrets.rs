//! Secrets are wiped when dropped. This program has one test, which reads the program's own memory.

#![cfg(target_os = "linux")]

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use sansnmp_blocking::agent::CommunityConfig;
use sansnmp_blocking::{Auth, AuthProtocol, MasterKeys, UsmUserConfig};
use sansnmp_core::notification::GrowableStore;
use sansnmp_core::v3::PrivProtocol;

/// It lies in memory that cannot be written, and is too long for registers to leave a copy of it.
static SECRET: [u8; 1024] = [b'~'; 1024];

/// Whether half of [`SECRET`] is in memory that can be written. An allocator reuses a block's ends.
fn is_in_memory() -> bool {
    let (memory, mut page) = (File::open("/proc/self/mem").unwrap(), [0; 4096]);
    let maps = fs::read_to_string("/proc/self/maps").unwrap();
    let ranges = maps.lines().filter_map(|line| line.split_once(" rw")?.0.split_once('-'));
    let address = |hex| u64::from_str_radix(hex, 16).unwrap();
    let (mut run, mut is_found) = (0, false);
    for start in ranges.flat_map(|(start, end)| (address(start)..address(end)).step_by(4096)) {
        if memory.read_exact_at(&mut page, start).is_ok() {
            for &byte in &page {
                run = if byte == SECRET[0] { run + 1 } else { 0 };
                is_found |= run == SECRET.len() / 2;
            }
        }
        page.fill(0);
    }
    is_found
}

#[track_caller]
fn assert_wiped<T>(holder: T) {
    assert!(is_in_memory());
    drop(holder);
    assert!(!is_in_memory());
}

/// The same for a key, which `bytes` finds within its holder.
#[track_caller]
fn assert_key_is_wiped<T>(holder: T, bytes: impl Fn(&T) -> &[u8]) {
    let (memory, mut holders) = (File::open("/proc/self/mem").unwrap(), vec![holder]);
    let (key, mut found) = (bytes(&holders[0]), [0; 16]);
    let address = key.as_ptr().addr() as u64;
    memory.read_exact_at(&mut found, address).unwrap();
    assert_eq!(found, key[..16]);
    holders.clear();
    memory.read_exact_at(&mut found, address).unwrap();
    assert_eq!(found, [0; 16]);
}

#[test]
fn communities_passwords_and_keys_are_wiped_when_dropped() {
    let text = || std::str::from_utf8(&SECRET).unwrap();
    assert_wiped(Auth::v2c(text()));
    assert_wiped(CommunityConfig::read_only(text()));
    assert_wiped(Auth::usm("ops").auth(AuthProtocol::Sha1, text()));
    assert_wiped(UsmUserConfig::new("ops").privacy(PrivProtocol::Aes128, text()));
    let mut store = GrowableStore::default();
    store.add_community(text());
    assert_wiped(store);

    let master = MasterKeys::new(AuthProtocol::Sha1, b"auth-secret");
    let keys = master.with_privacy_same_password(PrivProtocol::Aes128).localize(b"engine");
    assert_key_is_wiped(keys.clone(), |keys| keys.auth().as_bytes());
    assert_key_is_wiped(keys, |keys| keys.privacy().unwrap().as_bytes());
}
