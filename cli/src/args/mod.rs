//! The arguments that commands share, each parsed in one place.

pub mod agentx_master;
pub mod certificates;
mod credentials;
pub mod endpoint;
pub mod hex_dump;
pub mod net_snmp_c_flag;
pub mod net_snmp_toggles;
pub mod notification;
pub mod repeated_options;
mod target;
pub mod usage_errors;
pub mod value;
pub mod value_by_mib;
pub mod walk_options;

pub use credentials::from_target_list::{CredentialCells, version};
pub use credentials::{Credentials, Passwords, Version, engine_id, from_environment};
pub use target::{Network, Target, auth_over, seconds};
