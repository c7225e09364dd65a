//! An agent as a gateway: objects that only one context has, and the proxy. The files that the
//! macro names are built once for each adapter.

mod device;
#[allow(dead_code, reason = "the agent suite uses the rest")]
#[path = "../agent/raw_manager.rs"]
mod raw_manager;

sansnmp_tests::on_every_adapter!(
    in ".": common, contexts, reads, versions, views, sets, waiting, loops, faulty_devices,
        connections, lifecycle, recordings, interop
);
