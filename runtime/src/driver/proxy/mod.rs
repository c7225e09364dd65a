//! The devices that an agent forwards requests to.

mod device;
mod proxy_config;

pub use device::{NewDevice, is_device_of, new_device};
pub use proxy_config::Proxy;
