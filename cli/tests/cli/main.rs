//! The `sansnmp` binary, run as a user runs it.

mod agent;
#[cfg(unix)]
mod agentx;
#[cfg(unix)]
mod agentx_master;
mod allowed_sources;
#[cfg(target_os = "linux")]
mod batched_output;
mod compressed_recordings;
mod config;
mod config_keys;
mod data_dir;
mod data_dir_loading;
mod decode;
mod echo_agent;
mod engine_boots;
mod exit_status;
#[cfg(feature = "export")]
mod export;
mod file_encodings;
mod formats;
#[cfg(target_os = "linux")]
mod forward;
mod help;
mod input_limits;
#[cfg(target_os = "linux")]
mod interrupted_saves;
mod malformed_rows;
mod mib_files;
mod names;
mod net_snmp;
#[cfg(unix)]
mod net_snmp_names;
mod net_snmp_scripts;
mod notifications;
mod overlapping_objects;
mod poll;
mod poll_formats;
mod poll_rates;
#[cfg(target_os = "linux")]
mod poll_recovery;
mod poll_rows;
mod proxy;
mod readable_json;
mod redacted_errors;
#[cfg(unix)]
mod reload;
mod remote_config;
mod repeated_options;
#[cfg(target_os = "linux")]
mod resource_shortage;
mod run_command;
mod run_server;
mod saved_walks;
mod sinks;
mod snmprec;
mod snmpsim_round_trip;
#[cfg(target_os = "linux")]
mod stalled_output;
#[cfg(target_os = "linux")]
mod system_faults;
mod table;
mod tls;
mod usm;
mod views;
mod walk_streaming;
