//! The devices that an agent forwards requests to.

mod device;
mod proxy_config;

pub use device::{DeviceFor, device_for};
pub use proxy_config::Proxy;
