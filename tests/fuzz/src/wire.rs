//! Builds messages around any bytes, which the library's own writer would refuse.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::LazyLock;

use hmac::{Hmac, KeyInit, Mac};
use sansnmp_core::ber::DecodeError;
use sansnmp_core::ber::tag::{INTEGER, OCTET_STRING, SEQUENCE};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::message::{AnyPdu, Message, OpenError, V3Header, V3Message};
use sansnmp_core::v3::{
    AuthProtocol, EngineId, LocalizedKeys, MasterKey, MasterKeys, PrivProtocol, UsmUserConfig,
};
use sansnmp_core::{Instant, SecurityLevel, Seed};

/// Where every datagram is said to come from. No socket is opened.
pub const PEER: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 161));
pub const ENGINE_IDS: [&[u8]; 2] = [b"\x80\0\0\0\x04first", b"\x80\0\0\0\x04other"];
pub const BOOTS: u32 = 7;
pub const COMMUNITY: &[u8] = b"public";
pub const SEED: Seed = Seed::new([1; 16]);

pub struct User {
    pub name: &'static [u8],
    pub level: SecurityLevel,
    pub master_keys: Option<MasterKeys>,
    /// For each of [`ENGINE_IDS`].
    keys: [Option<LocalizedKeys>; 2],
}

/// One with no keys, one who only signs, and one each for a block and a stream cipher.
pub static USERS: LazyLock<[User; 4]> = LazyLock::new(|| {
    let key = || MasterKey::from_array(AuthProtocol::Sha1, [7; 20]);
    let keys = |cipher: Option<PrivProtocol>| {
        Some(MasterKeys::from_master_keys(key(), cipher.map(|cipher| (cipher, key()))))
    };
    let user = |name: &'static [u8], level, master_keys: Option<MasterKeys>| User {
        keys: ENGINE_IDS.map(|id| Some(master_keys.as_ref()?.localize(id))),
        name,
        level,
        master_keys,
    };
    [
        user(b"none", SecurityLevel::NoAuthNoPriv, None),
        user(b"auth", SecurityLevel::AuthNoPriv, keys(None)),
        user(b"des", SecurityLevel::AuthPriv, keys(Some(PrivProtocol::Des))),
        user(b"aes", SecurityLevel::AuthPriv, keys(Some(PrivProtocol::Aes128))),
    ]
});

impl User {
    pub fn keys(&self, engine_id: &[u8]) -> Option<&LocalizedKeys> {
        self.keys[usize::from(engine_id != ENGINE_IDS[0])].as_ref()
    }

    pub fn config(&self) -> UsmUserConfig {
        let config = UsmUserConfig::new(self.name).read_write();
        self.master_keys.iter().cloned().fold(config, UsmUserConfig::with_master_keys)
    }
}

pub fn engine() -> LocalEngine {
    LocalEngine::new(EngineId::new(ENGINE_IDS[0]).unwrap(), BOOTS, SEED, Instant::ZERO)
}

pub fn element(tag: u8, parts: &[&[u8]]) -> Vec<u8> {
    let contents = parts.concat();
    let head = match u16::try_from(contents.len()).unwrap().to_be_bytes() {
        [0, short @ ..0x80] => vec![tag, short],
        [high, low] => vec![tag, 0x82, high, low],
    };
    [head, contents].concat()
}

pub fn integer(number: impl Into<i64>) -> Vec<u8> {
    let number = number.into();
    let sign_bits = number.leading_ones().max(number.leading_zeros());
    element(INTEGER, &[&number.to_be_bytes()[(sign_bits as usize - 1) / 8..]])
}

fn octets(bytes: &[u8]) -> Vec<u8> {
    element(OCTET_STRING, &[bytes])
}

pub fn with_community(version: u8, pdu: &[u8]) -> Vec<u8> {
    element(SEQUENCE, &[&integer(version), &octets(COMMUNITY), pdu])
}

pub fn scoped(engine_id: &[u8], pdu: &[u8]) -> Vec<u8> {
    element(SEQUENCE, &[&octets(engine_id), &octets(b""), pdu])
}

/// Encrypts and signs `plaintext` as the header's level says (RFC 3412 section 6, RFC 3414 section 2.4).
pub fn seal(header: &V3Header<'_>, user: &User, plaintext: &[u8]) -> Vec<u8> {
    let keys = user.keys(header.engine_id).filter(|_| header.level.requires_auth());
    let cipher = keys.and_then(LocalizedKeys::privacy).filter(|_| header.level.requires_priv());
    let (payload, salt) = match cipher.cloned() {
        Some(mut key) => {
            let (ciphertext, salt) =
                key.encrypt(plaintext, header.engine_boots, header.engine_time, None).unwrap();
            (octets(&ciphertext), salt.to_vec())
        }
        None => (plaintext.to_vec(), Vec::new()),
    };
    let flags = octets(&[header.level as u8 | u8::from(header.reportable) << 2]);
    let global = [&integer(header.msg_id)[..], &integer(header.max_size), &flags, &integer(3)];
    let assemble = |mac: &[u8]| {
        let usm = [
            &octets(header.engine_id)[..],
            &integer(header.engine_boots),
            &integer(header.engine_time),
            &octets(header.user_name),
            &octets(mac),
            &octets(&salt),
        ];
        let (global, usm) = (element(SEQUENCE, &global), octets(&element(SEQUENCE, &usm)));
        element(SEQUENCE, &[&integer(3), &global, &usm, &payload])
    };
    let Some(keys) = keys else { return assemble(b"") };
    let hmac = Hmac::<sha1::Sha1>::new_from_slice(keys.auth().as_bytes()).unwrap();
    assemble(&hmac.chain_update(assemble(&[0; 12])).finalize().into_bytes()[..12])
}

/// A message that the library sent.
pub struct Sent {
    pub msg_id: i32,
    pub pdu: AnyPdu,
}

impl Sent {
    /// Panics unless `packet` parses, and its MAC holds if it has one.
    pub fn read(packet: &[u8]) -> Self {
        Self::read_if_legal(packet).expect("the names that we send are legal")
    }

    /// The same, but `None` if a binding's name is no OID.
    pub fn read_if_legal(packet: &[u8]) -> Option<Self> {
        match Message::decode(packet) {
            Ok(message) => return Some(Self { msg_id: 0, pdu: message.into_pdu() }),
            Err(DecodeError::BadOid) => return None,
            Err(_) => {}
        }
        let mut packet = packet.to_vec();
        let message = V3Message::parse(&mut packet).expect("what we send parses");
        let V3Header { msg_id, level, engine_id, user_name, .. } = message.header;
        let user = USERS.iter().find(|user| user.name == user_name);
        let keys = user.and_then(|user| match ENGINE_IDS.contains(&engine_id) {
            true => user.keys(engine_id).cloned(),
            false => Some(user.master_keys.as_ref()?.localize(engine_id)),
        });
        assert!(!level.requires_auth() || message.is_authentic(keys.as_ref().unwrap()));
        match message.open(keys.as_ref()) {
            Err(OpenError::Malformed(DecodeError::BadOid)) => None,
            scoped => {
                Some(Self { msg_id, pdu: (&scoped.expect("what we send decrypts").pdu).into() })
            }
        }
    }
}
