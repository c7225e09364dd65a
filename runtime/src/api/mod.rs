//! The names and methods that are the same in every adapter. The methods are macros, since Rust
//! cannot be generic over `async`. They use the names of `common` unqualified, so the module that calls
//! one imports those. `$finish` is given each future, to run it where there is no `await`.

mod agent_change;
mod agent_methods;
mod agent_settings;
pub mod cli_notation;
mod client_methods;
mod context_objects;
mod into_target;
mod object_settings;
mod receiver_change;
mod receiver_methods;
pub mod reexports;
mod server_methods;
mod transport_methods;
mod user_methods;
