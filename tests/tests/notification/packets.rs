//! Notifications written field by field, so that any field can be wrong.

use std::net::SocketAddr;
use std::sync::LazyLock;

use sansnmp_core::engine::LocalEngine;
use sansnmp_core::message::{Context, MessageWriter, V3Header};
use sansnmp_core::notification::*;
use sansnmp_core::pdu::{PduHeader, PduType};
use sansnmp_core::v3::{AuthProtocol, EngineId, MasterKeys, PrivProtocol, UsmUserConfig};
use sansnmp_core::*;

pub static KEYS: LazyLock<MasterKeys> = LazyLock::new(|| keys(b"auth-secret", b"priv-secret"));

pub fn keys(auth: &[u8], privacy: &[u8]) -> MasterKeys {
    MasterKeys::new(AuthProtocol::Sha1, auth).with_privacy(PrivProtocol::Aes128, privacy)
}

pub fn event() -> Oid {
    oid!(1, 3, 6, 1, 4, 1, 8072, 0, 17)
}

pub fn detail(value: impl Into<Value>) -> VarBind {
    VarBind::new(oid!(1, 3, 6, 1, 2, 1, 1, 6, 0), value.into())
}

/// sysUpTime.0, snmpTrapOID.0 and one more.
pub fn bindings(value: impl Into<Value>) -> Vec<VarBind> {
    vec![
        VarBind::new(SYS_UP_TIME.into(), Value::TimeTicks(5)),
        VarBind::new(SNMP_TRAP_OID.into(), event().into()),
        detail(value),
    ]
}

fn finish(mut writer: MessageWriter<'_>, bindings: &[VarBind]) -> Vec<u8> {
    bindings.iter().for_each(|binding| writer.push(binding).unwrap());
    writer.finish().unwrap().to_vec()
}

pub fn with_community(name: &str, pdu: &PduHeader<'_>, bindings: &[VarBind]) -> Vec<u8> {
    let version = pdu.trap_v1.map_or(CommunityVersion::V2c, |_| CommunityVersion::V1);
    let buffer = &mut vec![0; 65_507];
    finish(MessageWriter::community(buffer, version, name.as_bytes(), pdu).unwrap(), bindings)
}

pub fn trap(bindings: &[VarBind]) -> Vec<u8> {
    with_community("public", &PduHeader::new(PduType::TrapV2, 1), bindings)
}

pub fn inform(id: i32, value: impl Into<Value>) -> Vec<u8> {
    with_community("public", &PduHeader::new(PduType::InformRequest, id), &bindings(value))
}

pub const OURS: &[u8] = b"receiver";

pub fn header(engine_id: &[u8], engine_boots: u32, engine_time: u32) -> V3Header<'_> {
    V3Header {
        msg_id: 9,
        max_size: 1472,
        level: SecurityLevel::AuthPriv,
        reportable: engine_id == OURS,
        engine_id,
        engine_boots,
        engine_time,
        user_name: b"alice",
    }
}

pub fn sealed(header: V3Header<'_>, keys: &MasterKeys, kind: PduType, text: &str) -> Vec<u8> {
    let (buffer, keys) = (&mut [0; 1472], keys.localize(header.engine_id));
    let (context, pdu) = (Context { engine_id: b"about", name: b"red" }, PduHeader::new(kind, 7));
    let writer = MessageWriter::v3(buffer, &header, Some(&keys), [1; 8], context, &pdu);
    finish(writer.unwrap(), &bindings(text))
}

pub fn v3_trap(engine_id: &[u8], boots: u32, time: u32) -> Vec<u8> {
    sealed(header(engine_id, boots, time), &KEYS, PduType::TrapV2, "x")
}

pub fn source() -> SocketAddr {
    ([127, 0, 0, 9], 5000).into()
}

pub fn at(seconds: u64) -> Instant {
    Instant::from_millis(seconds * 1000)
}

pub fn engine(id: &[u8]) -> LocalEngine {
    LocalEngine::new(EngineId::new(id).unwrap(), 3, Seed::new([1; 16]), at(0))
}

pub fn receiver_with<S: Store>(store: S) -> Receiver<S> {
    Receiver::new(store, Some(engine(OURS)), Seed::new([2; 16]))
}

/// Room for two senders and two informs.
pub fn fixed() -> Receiver<FixedStore<'static, 2, 2>> {
    static USERS: LazyLock<[User<'_>; 1]> =
        LazyLock::new(|| [User::new(b"alice").master_keys(&KEYS)]);
    receiver_with(FixedStore::default().communities(&[b"other", b"public"]).users(&*USERS))
}

pub fn growable(max_senders: usize) -> Receiver<GrowableStore> {
    let mut store = GrowableStore::default();
    store.add_community("public");
    store.add_user(UsmUserConfig::new("alice").with_master_keys(KEYS.clone())).unwrap();
    store.set_max_senders(max_senders);
    receiver_with(store)
}

#[derive(Debug, PartialEq)]
pub enum Fate {
    Delivered(Box<Notification>),
    Repeat,
    Probe,
    Dropped(DropReason),
}

impl Fate {
    #[track_caller]
    pub fn delivered(self) -> Notification {
        let Self::Delivered(notification) = self else { panic!("{self:?}") };
        *notification
    }
}

/// Accepts whatever is offered, and returns the reply too.
pub fn feed(
    receiver: &mut Receiver<impl Store>,
    seconds: u64,
    packet: Vec<u8>,
) -> (Fate, Option<Vec<u8>>) {
    feed_from(receiver, &source().ip().to_string(), seconds, packet)
}

pub fn feed_from(
    receiver: &mut Receiver<impl Store>,
    address: &str,
    seconds: u64,
    mut packet: Vec<u8>,
) -> (Fate, Option<Vec<u8>>) {
    let (source, mut buffer) =
        (SocketAddr::new(address.parse().unwrap(), source().port()), [0; 1472]);
    let (fate, len) = match receiver.handle_datagram(at(seconds), source, &mut packet, &mut buffer)
    {
        Reception::Offer(offer) => {
            let owned = Notification::from(offer.notification());
            let borrowed = offer.notification().varbinds().map(VarBind::from);
            assert_eq!(borrowed.collect::<Vec<_>>(), owned.varbinds());
            (Fate::Delivered(owned.into()), offer.accept())
        }
        Reception::Repeat(len) => (Fate::Repeat, Some(len)),
        Reception::Probe(len) => (Fate::Probe, Some(len)),
        Reception::Dropped(reason, len) => (Fate::Dropped(reason), len),
        other => panic!("unexpected {other:?}"),
    };
    (fate, len.map(|len| buffer[..len].to_vec()))
}
