//! The keys of a user or of a destination, each written as a password, a master key or a localised key.

use std::fmt::Display;
use std::str::FromStr;

use sansnmp_blocking::cli::parse_hex;
use sansnmp_blocking::v3::{LocalizedKeys, MIN_PASSWORD_LENGTH, PrivKey};
use sansnmp_blocking::{AuthProtocol, EngineId, LocalizedKey, MasterKey, MasterKeys, PrivProtocol};

use super::{Result, Text, problem};

/// Declares a table that has keys. serde's `flatten` would lose lines, and let unknown keys pass.
macro_rules! with_keys {
    ($visibility:vis struct $name:ident { $($field:ident: $type:ty,)* }) => {
        #[derive(serde::Deserialize)]
        #[serde(deny_unknown_fields)]
        $visibility struct $name {
            $($field: $type,)*
            auth_protocol: Option<Text>,
            auth_password: Option<Text>,
            auth_master_key: Option<Text>,
            auth_localized_key: Option<Text>,
            priv_protocol: Option<Text>,
            priv_password: Option<Text>,
            priv_master_key: Option<Text>,
            priv_localized_key: Option<Text>,
        }

        impl $name {
            fn keys(&self) -> $crate::server::config::keys::KeyFields<'_> {
                $crate::server::config::keys::KeyFields {
                    auth: [&self.auth_protocol, &self.auth_password, &self.auth_master_key, &self.auth_localized_key],
                    privacy: [&self.priv_protocol, &self.priv_password, &self.priv_master_key, &self.priv_localized_key],
                }
            }
        }
    };
}
pub(super) use with_keys;

/// The protocol, the password, the master key and the localised key.
type Lines<'a> = [&'a Option<Text>; 4];

#[derive(Clone, Copy)]
pub struct KeyFields<'a> {
    pub auth: Lines<'a>,
    pub privacy: Lines<'a>,
}

pub enum Keys {
    None,
    Master(MasterKeys),
    Localized(LocalizedKeys),
}

enum Key {
    Master(MasterKey),
    Localized(Vec<u8>),
}

impl KeyFields<'_> {
    pub fn is_empty(&self) -> bool {
        self.auth.iter().chain(&self.privacy).all(|line| line.is_none())
    }

    pub fn is_localized(&self) -> bool {
        self.auth[3].is_some() || self.privacy[3].is_some()
    }

    /// `engine` is the one that a localised key is for, and `advice` says how to name it.
    pub fn read(&self, owner: &Text, engine: Option<EngineId>, advice: &str) -> Result<Keys> {
        let cipher = protocol::<PrivProtocol>("priv", self.privacy)?;
        let Some(hash) = protocol::<AuthProtocol>("auth", self.auth)? else {
            let error = problem(owner, "privacy needs authentication too");
            return if cipher.is_some() { Err(error) } else { Ok(Keys::None) };
        };
        let auth = key(owner, self.auth, hash, hash.digest_len())?;
        let privacy = cipher.map(|it| key(owner, self.privacy, hash, it.key_len())).transpose()?;
        let (auth, privacy) = match (auth, cipher.zip(privacy)) {
            (Key::Master(auth), None) => {
                return Ok(Keys::Master(MasterKeys::from_master_keys(auth, None)));
            }
            (Key::Master(auth), Some((cipher, Key::Master(key)))) => {
                return Ok(Keys::Master(MasterKeys::from_master_keys(auth, Some((cipher, key)))));
            }
            other => other,
        };
        let unknown = || problem(owner, format!("a localised key needs a known engine: {advice}"));
        let engine = engine.ok_or_else(unknown)?;
        let auth = match auth {
            Key::Master(key) => key.localize(&engine),
            Key::Localized(key) => LocalizedKey::from_bytes(hash, key),
        };
        let privacy = privacy.map(|(cipher, key)| match key {
            Key::Master(key) => PrivKey::from_master_key(&key, cipher, &engine),
            Key::Localized(key) if key.len() >= cipher.key_len() => {
                PrivKey::from_bytes(cipher, key)
            }
            Key::Localized(key) => {
                PrivKey::from_localized_key(&LocalizedKey::from_bytes(hash, key), cipher, &engine)
            }
        });
        Ok(Keys::Localized(LocalizedKeys::new(auth, privacy)))
    }
}

/// The protocol, if it has exactly one secret beside it.
fn protocol<P: FromStr<Err: Display>>(
    kind: &str,
    [name, secrets @ ..]: Lines<'_>,
) -> Result<Option<P>> {
    let mut secrets = secrets.into_iter().flatten();
    let forms = format!("{kind}_password, {kind}_master_key or {kind}_localized_key");
    match (name, secrets.next(), secrets.next()) {
        (.., Some(second)) => Err(problem(second, format!("give only one of {forms}"))),
        (None, None, _) => Ok(None),
        (Some(name), Some(_), _) => {
            name.get_ref().parse().map(Some).map_err(|it| problem(name, it))
        }
        (Some(alone), None, _) | (None, Some(alone), _) => {
            Err(problem(alone, format!("give both {kind}_protocol and {forms}")))
        }
    }
}

/// A localised key has the length of `hash`, or else the `final_len` that its protocol uses.
fn key(owner: &Text, lines: Lines<'_>, hash: AuthProtocol, final_len: usize) -> Result<Key> {
    let len = hash.digest_len();
    let bytes = |text: &Text, other_len| {
        let other = if other_len == len { String::new() } else { format!(" or {other_len}") };
        parse_hex(text.get_ref())
            .filter(|key| [len, other_len].contains(&key.len()))
            .ok_or_else(|| problem(text, format!("the key must be {len}{other} bytes in hex")))
    };
    match lines {
        [_, _, Some(text), _] => Ok(Key::Master(MasterKey::from_bytes(hash, bytes(text, len)?))),
        [.., Some(text)] => bytes(text, final_len).map(Key::Localized),
        [_, Some(text), ..] if text.get_ref().len() >= MIN_PASSWORD_LENGTH => {
            Ok(Key::Master(MasterKey::from_str_password(hash, text.get_ref())))
        }
        _ => Err(problem(owner, "a password must have at least 8 characters")),
    }
}
