//! Clients when the system around them misbehaves: stopped processes, full sockets, moved names.

#![cfg(target_os = "linux")]

mod overtaken;
mod panics;
mod slow_poller;

sansnmp_tests::on_every_adapter!(in ".": common, pauses, probes, recovery, sending);
