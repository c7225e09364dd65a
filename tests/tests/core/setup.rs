//! The device and the managers that scenarios start from.

use std::ops::RangeInclusive;
use std::sync::LazyLock;
use std::time::Duration;

use sansnmp_core::manager::{Request, Settings, Storage};
use sansnmp_core::pdu::PduType;
use sansnmp_core::v3::{AuthProtocol, MasterKeys, PrivProtocol};
use sansnmp_core::{CommunityVersion, Seed, Value, VarBind};
pub use sansnmp_tests::device::layout::{TABLE, last_object, name};
use sansnmp_tests::device::{Device, Driver, Engine, Login, Rig, USER};

pub const V1: Login = Login::Community(CommunityVersion::V1);
pub const V2C: Login = Login::Community(CommunityVersion::V2c);

pub fn row(index: u32) -> VarBind {
    VarBind::new(name(index), Value::Integer(index as i32))
}

pub fn rows(indexes: RangeInclusive<u32>) -> Vec<VarBind> {
    indexes.map(row).collect()
}

pub fn get<S: Storage>(indexes: RangeInclusive<u32>) -> Request<S> {
    Request::get(&indexes.map(name).collect::<Vec<_>>())
}

/// Keys for no authentication, for each hash alone, and for each hash with each cipher.
pub static ALL_KEYS: LazyLock<Vec<Option<MasterKeys>>> = LazyLock::new(|| {
    use AuthProtocol::*;
    use PrivProtocol::*;
    let mut all = vec![None];
    for hash in [Md5, Sha1, Sha224, Sha256, Sha384, Sha512] {
        let keys = MasterKeys::new(hash, b"maplesyrup");
        let ciphers = [Des, Des3, Aes128, Aes192, Aes256, Aes192Reeder, Aes256Reeder];
        all.extend(ciphers.map(|cipher| Some(keys.clone().with_privacy_same_password(cipher))));
        all.push(Some(keys));
    }
    all
});

pub fn keys(password: &str, privacy_password: &str) -> MasterKeys {
    MasterKeys::new(AuthProtocol::Sha1, password.as_bytes())
        .with_privacy(PrivProtocol::Aes128, privacy_password.as_bytes())
}

/// The keys that the device has.
pub fn right_keys() -> MasterKeys {
    static KEYS: LazyLock<MasterKeys> = LazyLock::new(|| keys("authentic", "encrypted"));
    KEYS.clone()
}

pub fn user(keys: Option<MasterKeys>) -> Login {
    Login::Usm { name: USER, keys: keys.map(Box::new), context: b"" }
}

pub fn v3() -> Login {
    user(Some(right_keys()))
}

/// It has rows 1 to 60 under [`TABLE`], and one object after it.
pub fn device() -> Device {
    let objects = rows(1..=60).into_iter().chain([last_object()]).collect();
    Device::new(objects, Engine::new(Some(right_keys())))
}

pub fn rig<D: Driver>(login: Login) -> Rig<D> {
    tuned(login, |_| {})
}

pub fn tuned<D: Driver>(login: Login, tune: impl FnOnce(&mut Settings)) -> Rig<D> {
    let mut settings = Settings::default();
    tune(&mut settings);
    Rig::new(D::new(login, settings, Seed::new([1; 16])), device())
}

/// The type and number of bindings of each request that the device got.
pub fn asked(device: &Device) -> Vec<(PduType, usize)> {
    device.seen.iter().map(|seen| (seen.pdu.pdu_type, seen.pdu.varbinds.len())).collect()
}

/// The millisecond at which each request came.
pub fn times(device: &Device) -> Vec<u64> {
    device.seen.iter().map(|seen| seen.at.as_micros() / 1000).collect()
}

pub const fn seconds(count: u64) -> Duration {
    Duration::from_secs(count)
}

pub fn hex(text: &str) -> Vec<u8> {
    let digits: String = text.split_whitespace().collect();
    let byte = |at| u8::from_str_radix(&digits[at..at + 2], 16).unwrap();
    (0..digits.len()).step_by(2).map(byte).collect()
}
