//! Keys from passwords, while other tasks go on.

use sansnmp_core::v3::{AuthProtocol, KeyDerivation, MasterKey};

/// Derives the key of a password, as [`MasterKey::from_password`] does. That hashes a megabyte, so this
/// lets the other tasks run after each 4 KiB.
///
/// To give a user the key, pass it to
/// [`MasterKeys::from_master_keys`](sansnmp_core::v3::MasterKeys::from_master_keys), and localize the
/// result to the agent's engine ID.
pub async fn derive_key(protocol: AuthProtocol, password: &[u8]) -> MasterKey {
    let mut derivation = KeyDerivation::new(protocol, password);
    loop {
        if let Some(key) = derivation.step() {
            return key;
        }
        embassy_futures::yield_now().await;
    }
}
