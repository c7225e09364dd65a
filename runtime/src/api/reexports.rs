//! The names that are the same in every adapter, at the paths that the adapters give them.

pub use sansnmp_core::error::{Error, ErrorStatus, Result, WalkAbortReason};
pub use sansnmp_core::manager::users;
pub use sansnmp_core::message::SecurityLevel;
pub use sansnmp_core::oid::{Oid, OidRef};
pub use sansnmp_core::pdu::{GenericTrap, Pdu, PduType, TrapV1Pdu};
pub use sansnmp_core::v3::{
    AuthProtocol, EngineCache, EngineId, LocalizedKey, MasterKey, MasterKeys, ParseProtocolError,
    PrivProtocol,
};
pub use sansnmp_core::value::{RowStatus, StorageType, Value, ValueRef};
pub use sansnmp_core::varbind::{VarBind, VarBindRef};
pub use sansnmp_core::version::Version;
pub use sansnmp_core::workaround::{Workaround, WorkaroundCounts, Workarounds};
pub use sansnmp_core::{ParsePrefixError, Prefix};
pub use sansnmp_core::{
    ber, error, format, message, oid, pdu, typed, v3, value, varbind, version, workaround,
};

pub use self::agent::{VacmBuilder, VacmConfig, View};
pub use self::client::*;
pub use self::notification::{
    Notification, NotificationKind, UsmConfig, UsmUserConfig, validate_notification_varbinds,
};
pub use self::transport::*;
pub use super::cli_notation as cli;
pub use crate::driver::agent::handler;
pub use crate::driver::agent::handler::{
    BoxFuture, GetNextResult, GetResult, MibHandler, OidTable, RequestContext, Response,
    SecurityModel, SetResult, SyncHandler,
};

/// The part of an adapter's `client` module that does no I/O.
pub mod client {
    pub use sansnmp_core::CommunityVersion;
    pub use sansnmp_core::manager::{
        Auth, Backoff, ClientConfig, DEFAULT_MAX_OIDS_PER_REQUEST, DEFAULT_MAX_REPETITIONS,
        DEFAULT_MAX_WALK_RESULTS, DEFAULT_TIMEOUT, OidOrdering, Retry, RetryBuilder, Settings,
        TableRow, TsmBuilder, UsmAuth, UsmBuilder, WalkMode,
    };

    pub use crate::api::into_target::IntoTarget;
    pub use crate::driver::manager::Request;
}

/// The part of an adapter's `agent` module that does no I/O.
pub mod agent {
    pub use crate::api::agent_change::AgentChange;
    pub use crate::api::context_objects::ContextObjects;
    pub use crate::driver::agent::{AgentEvent, LoginFailure};
    pub use crate::driver::master::MasterSocket;
    pub use crate::driver::proxy::Proxy;
    pub use crate::driver::sinks::{Sink, SinkOutcome};
    pub use crate::driver::subagent::{Master, MasterState};
    pub use sansnmp_core::agent::store::ConfigTables;
    pub use sansnmp_core::agent::{
        Builtins, CommunityConfig, Row, Rows, Syntax, SystemConfig, Table, Variable,
    };
    pub use sansnmp_core::engine::{Counter, Counters};
    pub use sansnmp_core::vacm;
    pub use sansnmp_core::vacm::{
        AccessBuilder, SecurityModel, VacmBuilder, VacmConfig, View, ViewCheckResult, ViewSubtree,
    };
}

/// The part of an adapter's `notification` module that does no I/O.
pub mod notification {
    pub use sansnmp_core::notification::{
        DropReason, Notification, NotificationKind, ReceiverStats, validate_notification_varbinds,
    };
    pub use sansnmp_core::v3::UsmUserConfig;

    pub use crate::api::receiver_change::ReceiverChange;
    pub use crate::driver::receiver::Acknowledgement;

    /// Another name for [`UsmUserConfig`].
    pub type UsmConfig = UsmUserConfig;
}

/// The part of an adapter's `transport` module that does no I/O.
pub mod transport {
    pub use sansnmp_core::message::MAX_UDP_PAYLOAD;

    pub use crate::connection::MAX_TCP_FRAME;
    #[cfg(feature = "certificates")]
    pub use crate::secure::TlsTransport;
}

/// Certificates and trust, for SNMP over TLS and DTLS (RFC 6353).
#[cfg(feature = "certificates")]
pub mod tls {
    pub use crate::secure::{Certificates, Fingerprint, Mapping, SecurityName};
}

/// The part of an adapter's `prelude` that does no I/O. `Result` is left out, so as not to hide std's.
pub mod prelude {
    pub use super::{
        Auth, AuthProtocol, Error, Oid, PrivProtocol, Retry, Value, VarBind, Version, oid,
    };
}
