//! What is measured beside the Rust crates, and the processes at the other end.

pub mod devices;
pub mod netsnmp;
pub mod servers;
pub mod syscall_baseline;
