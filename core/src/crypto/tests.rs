//! Known answers. Those that no RFC gives come from Python's `hashlib` and `hmac`, and `openssl enc`.

#![cfg(all(
    feature = "std",
    feature = "md5",
    feature = "sha1",
    feature = "sha2",
    feature = "sha512",
    feature = "des",
    feature = "aes",
    feature = "aes256"
))]

use std::{
    format,
    string::{String, ToString},
    vec,
    vec::Vec,
};

use zeroize::Zeroize;

use super::{AuthProtocol as Auth, PrivProtocol as Priv, *};

// RFC 3414 A.3
const PASSWORD: &[u8] = b"maplesyrup";
const ENGINE: &[u8] = &[0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 2];
const MD5_KEY: &str = "526f5eed9fcce26f8964c2930787d82b";
const SHA1_KEY: &str = "6695febc9288e36282235fc7151f128497b38f3f";

const PLAIN: &[u8] = b"twenty-one octets ...";
const BOOTS: u32 = 0x0102_0304;
const TIME: u32 = 0x0506_0708;
const SALT: [u8; 8] = [0xa1, 0xa2, 0xa3, 0xa4, 0xa5, 0xa6, 0xa7, 0xa8];
/// `PLAIN`, padded with zeros, under the SHA-1 key of `PASSWORD`.
const CIPHERTEXTS: [(Priv, &str); 7] = [
    (Priv::Des, "1bde00bf872b1f6f1227c048d5018e46f5839ed0bb6c08ea"),
    (Priv::Des3, "0a6be632ae2a8d34ac5c3973d248d0037d35c63c0a01748e"),
    (Priv::Aes128, "2995bf08544de9123c50118356d3fbc6e40e8aca75"),
    (Priv::Aes192, "15eeb2821341ee350f003647d5fb8d6824b3fb5379"),
    (Priv::Aes256, "6f5fb34344cd6e51f00649eec11e3d25e4d26ae73a"),
    (Priv::Aes192Reeder, "ea5c0f84440c008ff2136ef3949d6db4ec5ecef559"),
    (Priv::Aes256Reeder, "ffc48f756511178e72ef7aa4ad3e602d7869811e02"),
];

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

fn keys(auth: Auth, privacy: Priv) -> LocalizedKeys {
    MasterKeys::new(auth, PASSWORD).with_privacy_same_password(privacy).localize(ENGINE)
}

fn plain_and_prepared(keys: LocalizedKeys) -> [LocalizedKeys; 2] {
    let mut prepared = keys.clone();
    prepared.prepare();
    assert!(prepared.is_prepared() && !keys.is_prepared());
    [keys, prepared]
}

#[test]
fn md5_and_sha1_keys_match_rfc_3414_a3() {
    for (auth, master, localized) in [
        (Auth::Md5, "9faf3283884e92834ebc9847d8edd963", MD5_KEY),
        (Auth::Sha1, "9fb5cc0381497b3793528939ff788d5d79145211", SHA1_KEY),
    ] {
        let key = MasterKey::from_password(auth, PASSWORD);
        assert_eq!(hex(key.as_bytes()), master);
        assert_eq!(hex(key.localize(ENGINE).as_bytes()), localized);
    }
}

#[test]
fn sha2_keys_match_hashlib() {
    for (auth, expected) in [
        (Auth::Sha224, "0bd8827c6e29f8065e08e09237f177e410f69b90e1782be682075674"),
        (Auth::Sha256, "8982e0e549e866db361a6b625d84cccc11162d453ee8ce3a6445c2d6776f0f8b"),
        (
            Auth::Sha384,
            "3b298f16164a11184279d5432bf169e2d2a48307de02b3d3f7e2b4f36eb6f045\
             5a53689a3937eea07319a633d2ccba78",
        ),
        (
            Auth::Sha512,
            "22a5a36cedfcc085807a128d7bc6c2382167ad6c0dbc5fdff856740f3d84c099\
             ad1ea87a8db096714d9788bd544047c9021e4229ce27e4c0a69250adfcffbb0b",
        ),
    ] {
        let key = LocalizedKey::from_password(auth, PASSWORD, ENGINE);
        assert_eq!(hex(key.as_bytes()), expected);
    }
}

#[test]
fn passwords_of_any_length_match_hashlib() {
    for (len, expected) in [
        (1, "b6d81b360a5672d80c27430f39153e2c"),
        (7, "b87c4577f0fd9ddcec800881894565fd"),
        (64, "76f25b5fdf16a89a56d468a419c7d6bc"),
        (255, "82d56e1eaeabde79eea2b0f084711843"),
        (257, "042a789c38c6cade556833c9eb072c21"),
        (2049, "1e030d4b80bf1bb109b12bfa7378bbe5"),
        (4096, "54625f662b1b236a00e8b6f81889e360"),
        (4097, "e56373104de0f0c5bc25e14a39579ad5"),
        (1048577, "8f293a2f6c19b345152f7a49bb4c643c"),
    ] {
        let password: Vec<u8> = (0..len).map(|i| (i % 251) as u8).collect();
        let key = MasterKey::from_password(Auth::Md5, &password);
        assert_eq!(hex(key.as_bytes()), expected, "{len}");
    }
}

#[test]
fn an_empty_password_gives_a_key_of_zeros() {
    assert_eq!(MasterKey::from_password(Auth::Sha1, b"").as_bytes(), [0; 20]);
}

#[test]
fn short_keys_are_extended_as_the_drafts_say() {
    use KeyExtension::{Blumenthal, None, Reeder};
    let md5_reeder = [MD5_KEY, "79eff44a90650ee0a3a40abfac5acc12"].concat();
    let sha1_reeder = [SHA1_KEY, "9b8b6d78936ba6e7d19dfd9c"].concat();
    let sha1_blumenthal = [SHA1_KEY, "505e07eb9af25568fa1f5dbe"].concat();
    for (auth, privacy, extension, expected) in [
        (Auth::Md5, Priv::Des3, None, &md5_reeder),
        (Auth::Sha1, Priv::Des3, None, &sha1_reeder),
        (Auth::Sha1, Priv::Aes256Reeder, None, &sha1_reeder),
        (Auth::Sha1, Priv::Aes256, Reeder, &sha1_reeder),
        (Auth::Sha1, Priv::Aes256, None, &sha1_blumenthal),
        (Auth::Sha1, Priv::Des3, Blumenthal, &sha1_blumenthal),
    ] {
        let key = PrivKey::from_password_extended(auth, privacy, PASSWORD, ENGINE, extension);
        assert_eq!(&hex(key.as_bytes()), expected, "{auth} {privacy}");
    }
}

#[test]
fn the_privacy_key_comes_from_the_privacy_password() {
    let keys = MasterKeys::new(Auth::Md5, b"another one")
        .with_privacy(Priv::Des, PASSWORD)
        .localize(ENGINE);
    assert_eq!(hex(keys.privacy().unwrap().encryption_key()), MD5_KEY[..16]);
    assert_ne!(hex(keys.auth().as_bytes()), MD5_KEY);
}

#[test]
fn macs_match_python_and_nothing_else_verifies() {
    for (auth, expected) in [
        (Auth::Md5, "b1759074261161fa3b90ec93"),
        (Auth::Sha1, "b7bd020d16c79666f1dfbd9d"),
        (Auth::Sha224, "54b9485db60668d5448e12e2342d9dfc"),
        (Auth::Sha256, "f5f4bfb4ff1c1ba3be8f097f39b59ef9af2009b5e1bae4f6"),
        (Auth::Sha384, "68066bc6b4af73a8a8ae657ae6d80fcf7c3886d80d216e26bcf1884237935e25"),
        (
            Auth::Sha512,
            "13a65a2b02c999375c365b7d5bf2330119f6e32d929fed6bb9e899bfe59da9c5\
             40f696ec0a7fcb29456c121b762366dd",
        ),
    ] {
        for keys in plain_and_prepared(keys(auth, Priv::Aes128)) {
            let mut message = [b"head", &vec![0; auth.mac_len()][..], b"middletail"].concat();
            keys.sign(&mut message, 4);
            let mac = &mut message[4..][..auth.mac_len()];
            assert_eq!(hex(mac), expected);
            let parts: [&[u8]; 3] = [b"head", b"middle", b"tail"];
            assert!(keys.verify(parts, mac));
            assert!(!keys.verify([b"head", b"middle", b"tall"], mac));
            assert!(!keys.verify(parts, &mac[..mac.len() - 1]));
            assert!(!keys.verify(parts, &[]));
            assert!(!keys.verify(parts, &[0; 100]));
            mac[mac.len() - 1] ^= 1;
            assert!(!keys.verify(parts, mac));
        }
    }
}

#[test]
fn ciphertexts_match_openssl() {
    for (privacy, expected) in CIPHERTEXTS {
        let mut padded = PLAIN.to_vec();
        padded.resize(privacy.padded_len(PLAIN.len()), 0);
        for keys in plain_and_prepared(keys(Auth::Sha1, privacy)) {
            let mut data = padded.clone();
            let nonce = Nonce { boots: BOOTS, time: TIME, salt: &SALT };
            keys.encrypt(&mut data, &nonce).unwrap();
            assert_eq!(hex(&data), expected, "{privacy}");
            let key = keys.privacy().unwrap();
            assert_eq!(key.decrypt(&data, BOOTS, TIME, &SALT).unwrap(), padded);
            keys.decrypt(&mut data, &nonce).unwrap();
            assert_eq!(data, padded);
        }
    }
}

#[test]
fn clones_of_a_key_never_share_a_salt() {
    for (privacy, _) in CIPHERTEXTS {
        let mut key = PrivKey::from_array(privacy, [7; 32]);
        let (_, other_salt) = key.clone().encrypt(PLAIN, BOOTS, TIME, None).unwrap();
        let (data, salt) = key.encrypt(PLAIN, BOOTS, TIME, None).unwrap();
        assert_ne!(salt, other_salt);
        assert!(key.decrypt(&data, BOOTS, TIME, &salt).unwrap().starts_with(PLAIN));
    }
    assert_ne!(SaltCounter::new().next(), SaltCounter::new().next());
}

#[test]
fn only_a_des_salt_starts_with_the_local_boots() {
    let mut salts = Salts::new(u64::MAX);
    assert_eq!(salts.next(Priv::Aes128, Some(9)), [0xff; 8]);
    assert_eq!(salts.next(Priv::Des, None), [0; 8]);
    assert_eq!(salts.next(Priv::Des3, Some(9)), [0, 0, 0, 9, 0, 0, 0, 1]);
}

#[test]
fn an_engines_first_salt_is_an_hmac_of_its_boots_under_its_seed() {
    for (seed, boots, expected) in [
        (0, 1, 0x6d2e_cbbb_fb2e_6dcd),
        (0, 2, 0x1c16_b9ee_21cb_eeb5),
        (7, 1, 0xbf11_5972_a312_0855),
    ] {
        let mut salts = Salts::for_boot(&[seed; 16], boots);
        assert_eq!(u64::from_be_bytes(salts.next(Priv::Aes128, Some(boots))), expected);
    }
}

#[test]
fn an_authentication_key_of_the_wrong_length_verifies_nothing() {
    for len in [0, 15, 17, 64, 65, 272] {
        let key = vec![0; len];
        let mut mac = [0; 12];
        hash::hmac(Auth::Md5, &hash::Digest::new(&key), &[&[0; 12]], &mut mac);
        for keys in
            plain_and_prepared(LocalizedKeys::new(LocalizedKey::from_slice(Auth::Md5, &key), None))
        {
            assert!(!keys.verify([&[]; 3], &mac));
            assert!(!keys.verify([&[]; 3], &[0; 12]));
        }
        let master = MasterKey::from_bytes(Auth::Md5, key);
        assert!(master.localize(ENGINE).as_bytes().is_empty());
        assert!(PrivKey::from_master_key(&master, Priv::Des3, ENGINE).as_bytes().is_empty());
    }
}

#[test]
fn wrong_lengths_are_privacy_errors() {
    use PrivacyError::*;
    let auth = LocalizedKey::from_array(Auth::Md5, [1; 16]);
    let key = |protocol, len| Some(PrivKey::from_bytes(protocol, vec![1; len]));
    let short = |expected, actual| InvalidKeyLength { expected, actual };
    for (key, data, salt, error) in [
        (None, 8, 8, NoKey),
        (key(Priv::Des, 8), 8, 8, short(16, 8)),
        (key(Priv::Aes256, 16), 8, 8, short(32, 16)),
        (key(Priv::Des, 16), 9, 8, InvalidDataLength { actual: 9 }),
        (key(Priv::Des, 16), 8, 7, InvalidSaltLength { actual: 7 }),
        (key(Priv::Aes128, 99), 8, 9, InvalidSaltLength { actual: 9 }),
    ] {
        for keys in plain_and_prepared(LocalizedKeys::new(auth.clone(), key)) {
            let nonce = Nonce { boots: 0, time: 0, salt: &vec![0; salt] };
            assert_eq!(keys.decrypt(&mut vec![0; data], &nonce), Err(error));
        }
    }
}

#[test]
fn keys_fit_a_static_never_print_and_can_be_erased() {
    static KEYS: LocalizedKeys = LocalizedKeys::new(
        LocalizedKey::from_array(Auth::Sha1, [77; 20]),
        Some(PrivKey::from_array(Priv::Aes128, [77; 16])),
    );
    assert!(size_of::<LocalizedKeys>() <= 120);
    assert!(!format!("{KEYS:?}").contains("77"));
    for mut keys in plain_and_prepared(KEYS.clone()) {
        assert_eq!(keys, KEYS);
        keys.zeroize();
        assert_ne!(keys, KEYS);
        assert!(!keys.is_prepared());
        assert!(keys.encrypt(&mut [0; 8], &Nonce { boots: 0, time: 0, salt: &SALT }).is_err());
    }
}

#[test]
fn names_parse_in_any_case_with_or_without_hyphens() {
    assert_eq!("sha".parse(), Ok(Auth::Sha1));
    assert_eq!("Sha256".parse(), Ok(Auth::Sha256));
    assert_eq!("aes".parse(), Ok(Priv::Aes128));
    assert_eq!("aes256c".parse(), Ok(Priv::Aes256Reeder));
    for (privacy, _) in CIPHERTEXTS {
        assert_eq!(privacy.to_string().parse(), Ok(privacy));
    }
    let error = "sha3".parse::<Auth>().unwrap_err().to_string();
    assert!(error.contains("MD5, SHA-1, SHA, SHA-224"), "{error}");
}

#[test]
fn the_other_extension_exists_only_where_the_hash_is_too_short() {
    assert_eq!(Priv::Aes256.other_extension(Auth::Sha224), Some(Priv::Aes256Reeder));
    assert_eq!(Priv::Aes192Reeder.other_extension(Auth::Sha1), Some(Priv::Aes192));
    assert_eq!(Priv::Aes192.other_extension(Auth::Sha224), None);
    assert_eq!(Priv::Des3.other_extension(Auth::Md5), None);
}

#[test]
fn a_key_change_has_the_deltas_of_rfc_3414_a_5() {
    for (auth, len, delta) in [
        (Auth::Md5, 16, "8805615141676cc9196174e742a32551"),
        (Auth::Sha1, 20, "9c1017f4fd483d2de8d5fadbf84392cb06457051"),
        // The privacy key of a SHA user is cut to DES's length first.
        (Auth::Sha1, 16, "7ef8d8a4c9cdb26b47591cd852ff88b5"),
    ] {
        let [old, new] = [PASSWORD, b"newsyrup"]
            .map(|it| LocalizedKey::from_password(auth, it, ENGINE).as_bytes()[..len].to_vec());
        assert_key_change(auth, &old, &vec![0; len], &new, delta);
    }
}

#[test]
fn a_key_change_chains_the_hash_for_a_key_that_is_longer_than_it() {
    for (auth, len, delta) in [
        (Auth::Md5, 32, "d5d682b1752233b456185f7b6c31ac25524dfb7da1e9cbe14eb59165c0754808"),
        (Auth::Sha1, 24, "8cc91c28c8481f270c2ccd8ec4b401d0366aed6dcd02f9ae"),
    ] {
        let [old, random, new] = [0, 0x40, 0x80].map(|first| Vec::from_iter(first..first + len));
        assert_key_change(auth, &old, &random, &new, delta);
    }
}

/// Checks the manager's direction, and then the agent's.
#[track_caller]
fn assert_key_change(auth: Auth, old: &[u8], random: &[u8], new: &[u8], delta: &str) {
    let mut data = new.to_vec();
    apply_key_change(auth, old, random, &mut data);
    assert_eq!(hex(&data), delta);
    apply_key_change(auth, old, random, &mut data);
    assert_eq!(data, new);
}

fn derive_in_steps(auth: Auth, password: &[u8]) -> MasterKey {
    let mut derivation = KeyDerivation::new(auth, password);
    assert!((0..255).all(|_| derivation.step().is_none()));
    let key = derivation.step().unwrap();
    assert_eq!(derivation.step().as_ref(), Some(&key));
    assert_eq!(derivation.step().as_ref(), Some(&key));
    key
}

#[test]
fn keys_derived_in_steps_match_rfc_3414_a3() {
    for (auth, localized) in [(Auth::Md5, MD5_KEY), (Auth::Sha1, SHA1_KEY)] {
        assert_eq!(hex(derive_in_steps(auth, PASSWORD).localize(ENGINE).as_bytes()), localized);
    }
}

#[test]
fn keys_derived_in_steps_equal_those_derived_at_once() {
    for auth in [Auth::Sha1, Auth::Sha224, Auth::Sha256, Auth::Sha384, Auth::Sha512] {
        assert_eq!(derive_in_steps(auth, PASSWORD), MasterKey::from_password(auth, PASSWORD));
    }
    for len in [0, 1, 63, 64, 4095, 4096, 4097, 10_000, (1 << 20) + 1] {
        let password: Vec<u8> = (0..len).map(|at| (at % 251 + 1) as u8).collect();
        let key = derive_in_steps(Auth::Md5, &password);
        assert_eq!(key, MasterKey::from_password(Auth::Md5, &password), "{len}");
        // Both share the expansion, so it is checked against the plain definition too.
        if len > 0 {
            let expanded: Vec<u8> = password.iter().copied().cycle().take(1 << 20).collect();
            assert_eq!(key.as_bytes(), hash::digest(Auth::Md5, [&*expanded]).as_bytes(), "{len}");
        }
    }
}

#[test]
fn a_derivation_prints_its_progress_and_no_secret() {
    let mut derivation = KeyDerivation::new(Auth::Md5, PASSWORD);
    assert!(derivation.step().is_none());
    assert_eq!(format!("{derivation:?}"), "KeyDerivation { protocol: Md5, hashed: 4096, .. }");
}
