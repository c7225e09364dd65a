//! The public names and signatures, which can never change: those that a program written for async-snmp
//! uses, which must be the same in all three adapters. Much of this is checked by compiling.

use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::net::SocketAddr;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use async_snmp::agent::{ViewCheckResult, ViewSubtree};
use async_snmp::v3::{EngineState, KeyExtension, PrivKey, PrivacyResult, SaltCounter};
use async_snmp::*;
use bytes::Bytes;
use sansnmp_tokio as async_snmp;
use smallvec::SmallVec;

/// Compiles only if each type has the traits.
macro_rules! implements {
    ($($type:ty),+ => $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$type>();)+
    }};
}

/// Imports each name from an adapter's root and from its module. A name that meant two things
/// would be ambiguous in the last import.
macro_rules! at_root_and_in {
    ($adapter:ident; $($module:ident: $($name:ident)+;)+) => {
        mod root { pub use ::$adapter::{$($($name,)+)+}; }
        mod modules { $(pub use ::$adapter::$module::{$($name),+};)+ }
        mod both { pub use super::{modules::*, root::*}; }
        use both::{$($($name,)+)+};
    };
}

macro_rules! in_each_adapter {
    ($($module:ident = $adapter:ident),+) => {$(
        #[allow(unused_imports)]
        #[deny(ambiguous_glob_imports, ambiguous_glob_reexports)]
        mod $module {
            at_root_and_in! { $adapter;
                agent: Agent AgentBuilder VacmBuilder VacmConfig View;
                client: Auth Backoff BulkWalk Client ClientBuilder ClientConfig CommunityVersion
                    DEFAULT_MAX_OIDS_PER_REQUEST DEFAULT_MAX_REPETITIONS DEFAULT_MAX_WALK_RESULTS
                    DEFAULT_TIMEOUT OidOrdering Request Retry RetryBuilder Settings TableRow
                    TableWalk UsmAuth UsmBuilder Walk WalkMode WalkStream;
                error: Error ErrorStatus Result WalkAbortReason;
                handler: BoxFuture GetNextResult GetResult MibHandler OidTable RequestContext
                    Response SecurityModel SetResult SyncHandler;
                message: SecurityLevel;
                notification: Notification NotificationKind NotificationReceiver
                    NotificationReceiverBuilder UsmConfig UsmUserConfig
                    validate_notification_varbinds;
                oid: Oid OidRef;
                pdu: GenericTrap Pdu PduType TrapV1Pdu;
                transport: MAX_TCP_FRAME MAX_UDP_PAYLOAD TcpTransport Transport UdpHandle
                    UdpTransport;
                v3: AuthProtocol EngineCache EngineId LocalizedKey MasterKey MasterKeys
                    ParseProtocolError PrivProtocol;
                value: RowStatus StorageType Value ValueRef;
                varbind: VarBind VarBindRef;
                version: Version;
                workaround: Workaround WorkaroundCounts Workarounds;
            }
            use ::$adapter::agent::vacm::SecurityModel as _;
            use ::$adapter::{TcpClient, UdpClient, ber, cli, format, oid, prelude};

            #[test]
            fn the_defaults_the_macro_and_the_aliases_are_as_documented() {
                assert_eq!(DEFAULT_TIMEOUT.as_secs(), 5);
                assert_eq!((DEFAULT_MAX_OIDS_PER_REQUEST, DEFAULT_MAX_REPETITIONS), (10, 25));
                assert_eq!(Retry::default(), Retry::fixed(3, std::time::Duration::ZERO));
                assert_eq!(oid!(1, 3, 6), prelude::Oid::from([1, 3, 6]));
                let _: fn(UdpClient) -> Client = |client| client;
                let _: fn(TcpClient) -> Client<TcpTransport> = |client| client;
                implements!(UdpClient, TcpClient, UdpTransport => Clone + Send + Sync);
                implements!(Agent, NotificationReceiver => Send + Sync + std::fmt::Debug);
                let _: fn(sansnmp_recording::Recording, AgentBuilder) -> AgentBuilder =
                    sansnmp_recording::Recording::mount;
                implements!(Box<Error> => std::error::Error + Send + Sync);
            }
        }
    )+};
}

in_each_adapter!(on_tokio = sansnmp_tokio, on_smol = sansnmp_smol, blocking = sansnmp_blocking);

fn dotted(text: &str) -> Oid {
    text.parse().unwrap()
}

#[test]
fn command_line_notations_are_read_or_refused_with_a_reason() {
    let parts = |text| {
        let endpoint = cli::Endpoint::parse(text);
        (endpoint.protocol, endpoint.address)
    };
    assert_eq!(parts("TCP:router:161"), (cli::Protocol::Tcp, "router:161"));
    assert_eq!(parts("[::1]:161"), (cli::Protocol::Udp, "[::1]:161"));
    assert_eq!(cli::parse_value("o", ".1.3.6"), Ok(oid!(1, 3, 6).into()));
    assert_eq!(cli::parse_value("x", "0x01 fe"), Ok(vec![1_u8, 254].into()));
    assert_eq!(cli::parse_value("b", "0,9"), Ok(vec![0x80_u8, 0x40].into()));
    for (letter, text, why) in [("u", "-1", "from 0"), ("o", "7.7", "OID"), ("q", "", "unknown")] {
        assert!(cli::parse_value(letter, text).unwrap_err().to_string().contains(why));
    }
}

#[test]
fn a_recording_has_its_signatures_and_traits() {
    use sansnmp_recording::{Recording, Warning};
    type Loaded = std::io::Result<Recording>;
    type OnWarning = fn(Warning);
    let _: fn(std::path::PathBuf, OnWarning) -> Loaded = Recording::open;
    let _: fn(Vec<u8>, OnWarning) -> Loaded = Recording::from_bytes;
    let _: fn(Vec<u8>, &sansnmp_mib::Mib, OnWarning) -> Loaded = Recording::from_bytes_with_mib;
    implements!(Recording => SyncHandler + Debug + Send + Sync);
    implements!(Warning => Clone + Debug + Display + Eq + Send + Sync);
}

#[test]
fn an_oid_has_its_signatures_and_traits() {
    let _: fn() -> Oid = Oid::empty;
    let _: fn(std::ops::Range<u32>) -> Oid = Oid::new;
    let _: fn(&[u32]) -> Oid = Oid::from_slice;
    let _: fn(&str) -> Result<Oid> = Oid::parse;
    let _: fn(&Oid) -> &[u32] = Oid::arcs;
    let _: fn(&Oid) -> usize = Oid::len;
    let _: fn(&Oid) -> bool = Oid::is_empty;
    let _: fn(&Oid, &Oid) -> bool = Oid::starts_with;
    let _: fn(&Oid) -> Option<Oid> = Oid::parent;
    let _: fn(&Oid, u32) -> Oid = Oid::child;
    let _: fn(&Oid, &Oid) -> Option<Oid> = Oid::strip_prefix;
    let _: fn(&Oid, usize) -> Option<&[u32]> = Oid::suffix;
    let _: [fn(&Oid) -> Result<()>; 3] = [Oid::validate, Oid::validate_length, Oid::validate_all];
    let _: fn(&Oid) -> SmallVec<[u8; 64]> = Oid::to_ber_smallvec;
    let _: fn(&Oid) -> Vec<u8> = Oid::to_ber;
    let _: fn(&Oid) -> Result<Vec<u8>> = Oid::to_ber_checked;
    let _: fn(&[u8]) -> Result<Oid> = Oid::from_ber;
    implements!(Oid => Clone + Debug + Display + Hash + Ord + FromStr<Err = Box<Error>>);
    implements!(Oid => From<&'static [u32]> + From<[u32; 3]> + Into<Value>);
    implements!(Oid, View, GetNextResult, EngineCache, Client, TcpClient, PrivKey, MasterKey
        => Send + Sync + Unpin + UnwindSafe + RefUnwindSafe);
    assert_eq!(oid::MAX_OID_LEN, 128);
}

#[test]
fn an_oid_is_taken_apart_by_arcs() {
    let (column, cell, empty) = (dotted("1.3.9.2"), dotted("1.3.9.2.10.7"), Oid::empty());
    assert!([&column, &cell, &empty].iter().all(|prefix| cell.starts_with(prefix)));
    assert_eq!(column.child(10), cell.parent().unwrap());
    assert_eq!(empty.parent(), None);
    assert_eq!(cell.strip_prefix(&column), Some(oid!(10, 7)));
    assert_eq!(cell.strip_prefix(&cell), Some(Oid::empty()));
    assert_eq!(cell.strip_prefix(&empty).as_ref(), Some(&cell));
    assert_eq!(column.strip_prefix(&cell), None);
    assert_eq!([0, 2, 7].map(|n| cell.suffix(n)), [Some(&[][..]), Some(&[10, 7]), None]);
    assert!(column < cell && column.child(9) < cell);
    assert_eq!(Oid::new(0..3).to_string(), "0.1.2");
}

#[test]
fn an_oid_is_checked_only_when_that_is_asked() {
    for text in ["3.0", "0.40", "2.4294967295"] {
        assert!(dotted(text).validate().is_err() && dotted(text).to_ber_checked().is_err());
    }
    assert_eq!(dotted("2.999").to_ber_checked().unwrap(), [0x88, 0x37]);
    assert_eq!(Oid::from_ber(&[0x88, 0x37]).unwrap(), oid!(2, 999));
    assert!(Oid::empty().to_ber().is_empty());
    assert!(Oid::new([1; 128]).validate_all().is_ok());
    assert!(Oid::new([1; 129]).validate_length().is_err());
    assert!(Oid::from_ber(&[1; 128]).is_err());
}

#[test]
fn a_view_holds_what_is_included_and_not_excluded() {
    let _: [fn(View, Oid) -> View; 2] = [View::include, View::exclude];
    let _: fn(View, Oid, Vec<u8>) -> View = View::include_masked;
    let _: fn(View, Oid, Vec<u8>) -> View = View::exclude_masked;
    let _: fn(&View, &Oid) -> bool = View::contains;
    let _: fn(&View, &Oid) -> ViewCheckResult = View::check_subtree;
    let _: fn(ViewSubtree) -> Vec<u8> = |subtree| subtree.mask;
    implements!(View => Clone + Debug + Default);

    assert!(!View::new().contains(&oid!(1, 3)));
    let view = View::new().include(oid!(1, 3, 5)).exclude(oid!(1, 3, 5, 2));
    let asked = ["1.3.5.1", "1.3.5.2", "1.3.6", "1.3.5"].map(dotted);
    assert_eq!(asked.each_ref().map(|oid| view.contains(oid)), [true, false, false, true]);
    use ViewCheckResult::{Ambiguous, Excluded, Included};
    assert_eq!(
        asked.map(|oid| view.check_subtree(&oid)),
        [Included, Excluded, Excluded, Ambiguous]
    );
    let row = View::new().include_masked(oid!(1, 3, 0, 7), vec![0b1101_0000]);
    assert!(row.contains(&oid!(1, 3, 4, 7)) && !row.contains(&oid!(1, 3, 4, 8)));
}

#[test]
fn a_get_next_result_converts_to_and_from_an_option() {
    implements!(GetNextResult => Clone + Debug + PartialEq + From<Option<VarBind>>);
    let row = VarBind::new(oid!(1, 3), Value::OctetString("up".into()));
    let found = GetNextResult::from(row.clone());
    assert!(found.is_value() && !found.is_end_of_mib_view());
    assert_eq!(found.into_option(), Some(row));
    assert_eq!(GetNextResult::from_option(None), GetNextResult::EndOfMibView);
}

struct Shelf(OidTable<Value>);

impl MibHandler for Shelf {
    fn get<'a>(&'a self, _: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetResult> {
        Box::pin(async {
            self.0.get(oid).cloned().map_or(GetResult::NoSuchObject, GetResult::Value)
        })
    }

    fn get_next<'a>(&'a self, _: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetNextResult> {
        let next =
            self.0.get_next(oid).map(|(oid, value)| VarBind::new(oid.clone(), value.clone()));
        Box::pin(async { next.into() })
    }
}

#[tokio::test]
async fn a_handler_with_only_the_required_methods_is_read_only() {
    let (context, name, value) = (RequestContext::default(), oid!(1, 3, 1), Value::Integer(5));
    let mut table = OidTable::new();
    table.insert(name.clone(), value.clone());
    let handler: Arc<dyn MibHandler> = Arc::new(Shelf(table));
    assert_eq!(handler.get(&context, &name).await, GetResult::Value(value.clone()));
    assert!(handler.get_next(&context, &name).await.is_end_of_mib_view());
    assert_eq!(handler.test_set(&context, &name, &value).await, SetResult::NotWritable);
    assert_eq!(handler.commit_set(&context, &name, &value).await, SetResult::NotWritable);
    let () = handler.undo_set(&context, &name, &value).await;
    assert!(handler.handles(&oid!(1, 3), &name) && !handler.handles(&oid!(1, 4), &name));
    let _: AgentBuilder = Agent::builder().handler(oid!(1, 3), handler);
}

/// It is compiled, and never called.
fn _tcp_futures_are_unwind_safe(tokio: &TcpTransport, smol: &sansnmp_smol::TcpTransport) {
    fn shared(_: impl RefUnwindSafe) {}
    fn owned(_: impl UnwindSafe + RefUnwindSafe) {}
    shared((tokio.send(&[]), smol.send(&[])));
    owned((tokio.recv(), smol.recv()));
}

/// Code that is generic over the transport. It is compiled, and never called.
async fn _requests<T: Transport>(transport: T, other: T, config: ClientConfig, oid: &Oid) {
    async fn gives<U>(future: impl Future<Output = Result<U>> + Send) {
        drop(future.await);
    }
    let _: Client<T> =
        Client::with_engine_cache(other, config.clone(), Arc::new(EngineCache::new()));
    let client: Client<T> = Client::new(transport, config).clone();
    let oids = std::slice::from_ref(oid);
    let _: SocketAddr = client.peer_addr();
    gives::<VarBind>(client.get(oid)).await;
    gives::<VarBind>(client.get_next(oid)).await;
    gives::<VarBind>(client.set(oid, Value::Null)).await;
    gives::<Vec<VarBind>>(client.get_many(oids)).await;
    gives::<Vec<VarBind>>(client.get_next_many(oids)).await;
    gives::<Vec<VarBind>>(client.set_many(&[(oid.clone(), Value::from("x"))])).await;
    gives::<Vec<VarBind>>(client.get_bulk(oids, 0_i32, 1_i32)).await;
    gives::<Vec<VarBind>>(client.walk_getnext(oid.clone()).collect()).await;
    let _: fn(&Client<T>, Oid) -> Result<WalkStream<T>> = Client::walk;
    let _: fn(&Client<T>, Oid) -> Walk<T> = Client::walk_getnext;
    let _: fn(&Client<T>, Oid, i32) -> BulkWalk<T> = Client::bulk_walk;
    let _: fn(&Client<T>, Oid) -> BulkWalk<T> = Client::bulk_walk_default;
    implements!(WalkStream<T> => futures_lite::Stream<Item = Result<VarBind>> + Send + Unpin);
}

#[tokio::test]
async fn a_builder_takes_every_setting_and_defaults_to_port_161() -> Result<()> {
    let keys = MasterKeys::new(AuthProtocol::Sha256, b"first secret")
        .with_privacy(PrivProtocol::Aes128, b"second secret");
    let builder: ClientBuilder =
        Client::<UdpHandle>::builder("127.0.0.1", Auth::usm("ops").with_master_keys(keys));
    let client: UdpClient = builder
        .timeout(Duration::from_secs(1))
        .retry(Retry::none())
        .retry(Retry::exponential(2).max_delay(Duration::from_secs(1)).jitter(0.5))
        .walk_mode(WalkMode::GetNext)
        .oid_ordering(OidOrdering::AllowNonIncreasing)
        .max_walk_results(9)
        .max_repetitions(3)
        .engine_cache(Arc::default())
        .build_with(&UdpTransport::bind("127.0.0.1:0").await?)?;
    assert_eq!(client.peer_addr(), SocketAddr::from(([127, 0, 0, 1], 161)));
    Ok(())
}

#[test]
fn a_full_engine_cache_makes_room() {
    let _: fn(EngineCache, Duration) -> EngineCache = EngineCache::with_ttl;
    let _: fn(&EngineCache, &SocketAddr, u32, u32) -> bool = EngineCache::update_time;
    let _: [fn(&EngineCache, &SocketAddr) -> Option<EngineState>; 2] =
        [EngineCache::get, EngineCache::remove];
    implements!(EngineCache => Debug + Default);

    let cache = EngineCache::new().with_max_capacity(1);
    let [old, new] = [1, 2].map(|port| SocketAddr::from(([127, 0, 0, 1], port)));
    for target in [old, new] {
        let id = "8000000001020304".parse().unwrap();
        cache.insert(target, EngineState::new(id, 1, 10, std::time::Instant::now().into()));
    }
    assert_eq!(cache.len(), 1);
    assert!(cache.get(&old).is_none() && !cache.update_time(&old, 1, 20));
    assert!(cache.update_time(&new, 1, 20));
    cache.clear();
    assert!(cache.is_empty());
}

#[test]
fn a_short_hash_is_extended_for_a_long_cipher_key() -> Result<()> {
    type Sealed = PrivacyResult<(Bytes, Bytes)>;
    let _: fn(&mut PrivKey, &[u8], u32, u32, Option<&SaltCounter>) -> Sealed = PrivKey::encrypt;
    let _: fn(PrivProtocol, Vec<u8>) -> PrivKey = PrivKey::from_bytes;
    let _: fn(AuthProtocol, Vec<u8>) -> MasterKey = MasterKey::from_bytes;
    let _: fn(&MasterKey, &[u8]) -> LocalizedKey = MasterKey::localize;
    let _: fn(AuthProtocol, PrivProtocol) -> bool = AuthProtocol::is_compatible_with;
    implements!(PrivKey, MasterKey => Clone + Debug + zeroize::Zeroize + zeroize::ZeroizeOnDrop);
    assert_eq!(v3::MIN_PASSWORD_LENGTH, 8);

    let (hash, cipher, engine) = (AuthProtocol::Sha1, PrivProtocol::Aes256, b"an engine");
    let master = MasterKey::from_str_password(hash, "a secret");
    let mut key = PrivKey::from_master_key(&master, cipher, engine);
    assert_eq!((master.protocol(), key.protocol(), key.encryption_key().len()), (hash, cipher, 32));
    let (ciphertext, salt) = key.encrypt(b"plain", 1, 2, None)?;
    for same in [
        PrivKey::from_password(hash, cipher, b"a secret", engine),
        PrivKey::from_password_extended(
            hash,
            cipher,
            b"a secret",
            engine,
            KeyExtension::Blumenthal,
        ),
    ] {
        let plaintext: Bytes = same.decrypt(&ciphertext, 1, 2, &salt)?;
        assert_eq!(plaintext, b"plain"[..]);
    }
    assert_eq!(MasterKey::from_password(hash, b"").as_bytes(), [0; 20]);
    Ok(())
}
