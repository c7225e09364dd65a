//! The agent, its access control and its engine.

mod access_entries;
mod admission;
mod model;
mod read_only_tables;
mod reads;
mod security;
mod sets;
mod skipped_rows;
mod views;
mod wide_numbers;
mod zero_keys;

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::sync::LazyLock;

use sansnmp_core::agent::{Agent, Community, Config, Mount, User};
use sansnmp_core::engine::LocalEngine;
use sansnmp_core::message::{
    CommunityMessage, Context, Message, OwnedScopedPdu, V3Header, V3Message,
};
use sansnmp_core::pdu::{Pdu, PduType};
use sansnmp_core::v3::{AuthProtocol, EngineId, LocalizedKeys, MasterKeys, PrivProtocol};
use sansnmp_core::{
    CommunityVersion, ErrorStatus, Instant, Oid, SecurityLevel, Seed, Value, VarBind,
};

const SOURCE: SocketAddr = SocketAddr::V4(SocketAddrV4::new(Ipv4Addr::LOCALHOST, 50_000));
const ENGINE_ID: &[u8] = b"\x80\0\0\0\x04agent";
const BOOTS: u32 = 7;
const ROOMY: usize = 20_000;

static DES: LazyLock<LocalizedKeys> = LazyLock::new(|| keys("authpass", PrivProtocol::Des, "priv"));
static AES: LazyLock<LocalizedKeys> =
    LazyLock::new(|| keys("authpass", PrivProtocol::Aes128, "priv"));

fn keys(auth: &str, cipher: PrivProtocol, privacy: &str) -> LocalizedKeys {
    MasterKeys::new(AuthProtocol::Sha1, auth.as_bytes())
        .with_privacy(cipher, privacy.repeat(2).as_bytes())
        .localize(ENGINE_ID)
}

/// Answers every [`Login`], and lets it write.
fn config() -> Config<'static> {
    static COMMUNITIES: [Community<'_>; 1] = [Community::read_write(b"login")];
    static USERS: LazyLock<[User<'_>; 2]> = LazyLock::new(|| {
        [User::read_write(b"des", Some(&DES)), User::read_write(b"aes", Some(&AES))]
    });
    Config::new().communities(&COMMUNITIES).users(&*USERS)
}

fn engine(boots: u32) -> LocalEngine {
    LocalEngine::new(EngineId::new(ENGINE_ID).unwrap(), boots, Seed::new([1; 16]), Instant::ZERO)
}

fn agent<'a>(config: &'a Config<'a>) -> Agent<'a> {
    Agent::with_engine(config, engine(BOOTS), Instant::ZERO)
}

fn exchange(
    agent: &mut Agent<'_>,
    mounts: &[Mount<'_>],
    mut packet: Vec<u8>,
    limit: usize,
) -> Option<Vec<u8>> {
    let mut buffer = vec![0; limit];
    let len = agent.handle_datagram(Instant::ZERO, SOURCE, &mut packet, &mut buffer, mounts)?;
    Some(buffer[..len].into())
}

fn pdu(pdu_type: PduType, varbinds: Vec<VarBind>) -> Pdu {
    Pdu { pdu_type, request_id: 77, error_status: 0, error_index: 0, varbinds }
}

fn read(pdu_type: PduType, names: &[&[u32]]) -> Pdu {
    pdu(pdu_type, names.iter().map(|&name| VarBind::null(name.into())).collect())
}

fn response(status: ErrorStatus, index: usize, varbinds: &[VarBind]) -> Pdu {
    Pdu {
        error_status: status.as_i32(),
        error_index: index as i32,
        ..pdu(PduType::Response, varbinds.into())
    }
}

fn binding(name: &[u32], value: impl Into<Value>) -> VarBind {
    VarBind::new(Oid::from_slice(name), value.into())
}

fn header(user_name: &[u8]) -> V3Header<'_> {
    V3Header {
        msg_id: 5,
        max_size: ROOMY as u32,
        level: SecurityLevel::AuthPriv,
        reportable: true,
        engine_id: ENGINE_ID,
        engine_boots: BOOTS,
        engine_time: 0,
        user_name,
    }
}

fn seal(header: &V3Header<'_>, keys: &LocalizedKeys, context: &[u8], pdu: &Pdu) -> Vec<u8> {
    OwnedScopedPdu::new(Context { engine_id: ENGINE_ID, name: context }, pdu.clone())
        .encode(header, Some(keys), [9; 8])
        .unwrap()
}

/// The level and the PDU of a reply, whose MAC must hold if it has one.
fn unseal(mut packet: Vec<u8>, keys: &LocalizedKeys) -> (SecurityLevel, Pdu) {
    let message = V3Message::parse(&mut packet).unwrap();
    let V3Header { level, msg_id, reportable, engine_id, .. } = message.header;
    assert_eq!((msg_id, reportable, engine_id), (5, false, ENGINE_ID));
    assert!(!level.requires_auth() || message.is_authentic(keys));
    (level, message.open(Some(keys)).unwrap().pdu.to_pdu())
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Login {
    V1,
    V2c,
    Des,
    Aes,
}

impl Login {
    const ALL: [Self; 4] = [Self::V1, Self::V2c, Self::Des, Self::Aes];

    fn encode(self, pdu: &Pdu) -> Vec<u8> {
        let version = match self {
            Self::V1 => CommunityVersion::V1,
            Self::V2c => CommunityVersion::V2c,
            Self::Des => return seal(&header(b"des"), &DES, b"", pdu),
            Self::Aes => return seal(&header(b"aes"), &AES, b"", pdu),
        };
        Message::new(version, b"login", pdu.clone()).encode().unwrap()
    }

    fn decode(self, packet: Vec<u8>) -> Pdu {
        let (level, pdu) = match self {
            Self::V1 | Self::V2c => return CommunityMessage::parse(&packet).unwrap().pdu.to_pdu(),
            Self::Des => unseal(packet, &DES),
            Self::Aes => unseal(packet, &AES),
        };
        assert_eq!(level, SecurityLevel::AuthPriv);
        pdu
    }

    fn ask(self, config: &Config<'_>, mounts: &[Mount<'_>], request: &Pdu) -> Pdu {
        self.decode(exchange(&mut agent(config), mounts, self.encode(request), ROOMY).unwrap())
    }
}
