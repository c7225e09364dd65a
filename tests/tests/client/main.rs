//! The client suite. The files that the macro names are built once for each adapter.

mod backlog;
mod bare_tcp;
#[cfg(target_os = "linux")]
mod connected_socket;
mod executors;
mod idle_runtime;
mod own_blocking_transport;
mod paused_clock;
mod poller;

sansnmp_tests::on_every_adapter!(
    in ".": common, methods, communities, tables, parallel, faulty_devices, udp, tcp, connecting, hashing, logging, interop;
    async: futures, own_transport
);
