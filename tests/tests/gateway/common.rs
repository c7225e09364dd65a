//! What the files of the suite share.

#[allow(dead_code, unused_imports, reason = "the suite `reconfigure` uses the rest")]
#[path = "../reconfigure/common.rs"]
mod served;

use std::sync::atomic::{AtomicI32, Ordering};

pub use sansnmp_tests::device::layout::{last_object, name};
pub use sansnmp_tests::device::quirks::fail_if;
use sansnmp_tests::device::{COMMUNITY, USER, layout};
pub use served::*;

use super::adapter;
pub use super::adapter::snmp::ErrorStatus::*;
pub use super::adapter::snmp::PduType::{GetBulkRequest, GetNextRequest, GetRequest, SetRequest};
pub use super::adapter::snmp::agent::{Builtins, CommunityConfig, Proxy};
pub use crate::device::*;
pub use crate::raw_manager::Wire;

/// The timeout of a proxy whose device will not answer.
pub const SOON: Duration = Duration::from_millis(40);

pub const VERSIONS: [Version; 3] = [Version::V1, Version::V2c, Version::V3];

/// This adapter's quarter of `cases`, for a long list whose outcome depends little on the adapter.
pub fn share<T>(cases: impl IntoIterator<Item = T>) -> impl Iterator<Item = T> {
    // The third recording is by far the largest, and an async agent may run only for `PATIENCE`.
    let adapters = ["tokio_current_thread", "tokio_multi_thread", "blocking", "smol"];
    let own = adapters.iter().position(|name| module_path!().contains(name)).unwrap();
    cases.into_iter().skip(own).step_by(adapters.len())
}

/// The subtree that is forwarded.
pub fn subtree() -> Oid {
    layout::TABLE.into()
}

pub fn everything() -> Oid {
    oid!(1, 3)
}

/// The gateway's own object that comes before [`subtree`].
pub fn before() -> VarBind {
    VarBind::new(oid!(1, 3, 6, 1, 4, 1, 9998, 1, 0), "before".into())
}

/// The gateway's own object that follows [`subtree`].
pub fn after() -> VarBind {
    VarBind::new(at(1), "after".into())
}

/// What a [`Device`] accepts in that version.
pub fn device_login(version: Version) -> Auth {
    let text = |bytes| std::str::from_utf8(bytes).unwrap();
    match version {
        Version::V1 => Auth::v1(text(COMMUNITY)),
        Version::V2c => Auth::v2c(text(COMMUNITY)),
        _ => login(text(USER), DEVICE_PASSWORD),
    }
}

/// What a [`front`] accepts in that version.
pub fn front_login(version: Version) -> Auth {
    match version {
        Version::V1 => Auth::v1(WRITER),
        Version::V2c => Auth::v2c(WRITER),
        _ => login("ops", PASSWORD),
    }
}

/// A proxy that never times out.
pub fn to(device: &Device, version: Version) -> Proxy {
    Proxy::new(device.addr(), device_login(version)).timeout(NEVER)
}

/// An agent with [`before`] and [`after`] as its only objects, which [`WRITER`] can write.
pub fn front() -> AgentBuilder {
    let own = [before(), after()].into_iter();
    own.fold(builder().builtins(Builtins::NONE), |it, own| {
        it.variable(own.oid, &Variable::new(own.value))
    })
}

/// Adds the user `ops`, who can write. Its keys take a while to derive.
pub fn with_user(builder: AgentBuilder) -> AgentBuilder {
    builder.usm_user("ops", |user| keys(PASSWORD)(user).read_write())
}

/// A running [`front`] that forwards [`subtree`].
pub fn gateway(proxy: Proxy) -> Served {
    serve(front().proxy(subtree(), proxy))
}

/// A community that reads and writes the context of the same name.
pub fn community_of(context: &str) -> CommunityConfig {
    CommunityConfig::read_write(context).context(context)
}

#[track_caller]
pub fn walk(client: &Client, root: Oid) -> Vec<VarBind> {
    let (rows, error) = wait(client.walk(root).unwrap().collect_partial());
    assert!(error.is_none(), "after {} rows: {error:?}", rows.len());
    rows
}

/// What a walk of a [`gateway`] finds, if the device has these rows.
pub fn between_own(rows: Vec<VarBind>) -> Vec<VarBind> {
    [vec![before()], rows, vec![after()]].concat()
}

/// A request with an ID that no other has.
pub fn pdu(pdu_type: PduType, varbinds: Vec<VarBind>) -> Pdu {
    static NEXT_ID: AtomicI32 = AtomicI32::new(1);
    let request_id = NEXT_ID.fetch_add(1, Ordering::Relaxed);
    Pdu { pdu_type, request_id, error_status: 0, error_index: 0, varbinds }
}

pub fn get(names: impl IntoIterator<Item = Oid>) -> Pdu {
    pdu(GetRequest, names.into_iter().map(VarBind::null).collect())
}

pub fn next(names: impl IntoIterator<Item = Oid>) -> Pdu {
    Pdu { pdu_type: GetNextRequest, ..get(names) }
}

pub fn bulk(non_repeaters: i32, repetitions: i32, names: impl IntoIterator<Item = Oid>) -> Pdu {
    Pdu {
        pdu_type: GetBulkRequest,
        error_status: non_repeaters,
        error_index: repetitions,
        ..get(names)
    }
}

/// A SET of integers.
pub fn set(values: impl IntoIterator<Item = (Oid, i32)>) -> Pdu {
    pdu(
        SetRequest,
        values.into_iter().map(|(oid, value)| VarBind::new(oid, value.into())).collect(),
    )
}

/// A manager on a bare UDP socket, so that neither a retry nor a workaround hides a fault.
pub struct Manager {
    wire: Wire,
    version: CommunityVersion,
    community: &'static str,
}

impl Served {
    pub fn manager(&self) -> Manager {
        self.manager_as(WRITER)
    }

    pub fn manager_as(&self, community: &'static str) -> Manager {
        Manager {
            wire: Wire::udp(self.agent.local_addr()),
            version: CommunityVersion::V2c,
            community,
        }
    }

    pub fn v1_manager(&self) -> Manager {
        Manager { version: CommunityVersion::V1, ..self.manager() }
    }

    pub fn tcp_manager(&self) -> Manager {
        Manager { wire: Wire::tcp(self.agent.tcp_addrs()[0]), ..self.manager() }
    }
}

impl Manager {
    pub fn send(&mut self, request: &Pdu) {
        let message = message::Message::new(self.version, self.community, request.clone());
        self.wire.send(&message.encode().unwrap());
    }

    #[track_caller]
    pub fn reply(&mut self) -> Pdu {
        self.wire.reply()
    }

    #[track_caller]
    pub fn ask(&mut self, request: &Pdu) -> Pdu {
        self.send(request);
        let reply = self.reply();
        assert_eq!(reply.request_id, request.request_id, "{reply:?}");
        reply
    }

    /// The bindings of a reply that has no error.
    #[track_caller]
    pub fn rows(&mut self, request: Pdu) -> Vec<VarBind> {
        let reply = self.ask(&request);
        assert_eq!(verdict(&reply), (NoError, 0), "{request:?}");
        reply.varbinds
    }

    /// The status and index of a reply, which must repeat the request's bindings.
    #[track_caller]
    pub fn outcome(&mut self, request: Pdu) -> (ErrorStatus, i32) {
        let reply = self.ask(&request);
        assert_eq!(reply.varbinds, request.varbinds, "{:?}", verdict(&reply));
        verdict(&reply)
    }

    /// Sends new SETs of one row until one has an unknown outcome, and gives that one. On a busy
    /// machine a proxy with a short timeout may give a SET up before it is sent, with genErr.
    #[track_caller]
    pub fn set_in_doubt(&mut self, row: Oid, value: i32) -> Pdu {
        let mut request = set([]);
        eventually(|| {
            request = set([(row.clone(), value)]);
            let outcome = self.outcome(request.clone());
            assert!([(UndoFailed, 0), (GenErr, 1)].contains(&outcome), "{outcome:?}");
            outcome.0 == UndoFailed
        });
        request
    }

    /// Returns once the gateway has read all that this manager sent before.
    #[track_caller]
    pub fn assert_is_served(&mut self) {
        assert_eq!(self.rows(get([after().oid])), [after()]);
    }
}

pub fn verdict(reply: &Pdu) -> (ErrorStatus, i32) {
    (ErrorStatus::from_i32(reply.error_status), reply.error_index)
}
