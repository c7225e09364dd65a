//! The command under net-snmp's names, beside net-snmp's own tools.

mod matrix;
mod options;
mod output;
mod requests;
mod sessions;
