//! What the test suites share.

pub mod adapters;
pub mod device;
#[cfg(target_os = "linux")]
pub mod isolated;
pub mod logs;
pub mod mock;
pub mod packet_builder;
pub mod peers;
pub mod raw;
pub mod raw_socket;
pub mod relay;

/// Compiles the Rust in the README and the manual.
#[cfg(doctest)]
mod manual {
    #[doc = include_str!("../../README.md")]
    mod readme {}

    #[doc = include_str!("../../docs/adapters.md")]
    mod adapters {}

    #[doc = include_str!("../../docs/agent.md")]
    mod agent {}

    #[doc = include_str!("../../docs/agentx.md")]
    mod agentx {}

    #[doc = include_str!("../../docs/architecture.md")]
    mod architecture {}

    #[doc = include_str!("../../docs/cli.md")]
    mod cli {}

    #[doc = include_str!("../../docs/client.md")]
    mod client {}

    #[doc = include_str!("../../docs/devices.md")]
    mod devices {}

    #[doc = include_str!("../../docs/gateway.md")]
    mod gateway {}

    #[doc = include_str!("../../docs/embedded.md")]
    mod embedded {}

    #[doc = include_str!("../../docs/formats.md")]
    mod formats {}

    #[doc = include_str!("../../docs/from-async-snmp.md")]
    mod from_async_snmp {}

    #[doc = include_str!("../../docs/names.md")]
    mod names {}

    #[doc = include_str!("../../docs/notifications.md")]
    mod notifications {}

    #[doc = include_str!("../../docs/performance.md")]
    mod performance {}

    #[doc = include_str!("../../docs/polling.md")]
    mod polling {}

    #[doc = include_str!("../../docs/reconfiguring.md")]
    mod reconfiguring {}

    #[doc = include_str!("../../docs/security.md")]
    mod security {}

    #[doc = include_str!("../../docs/serving.md")]
    mod serving {}

    #[doc = include_str!("../../docs/standards.md")]
    mod standards {}

    #[doc = include_str!("../../docs/structs.md")]
    mod structs {}

    #[doc = include_str!("../../docs/tables.md")]
    mod tables {}

    #[doc = include_str!("../../docs/testing.md")]
    mod testing {}

    #[cfg(feature = "dtls")]
    #[doc = include_str!("../../docs/tls.md")]
    mod tls {}

    #[doc = include_str!("../../docs/values.md")]
    mod values {}
}
