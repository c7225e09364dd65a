//! The authentication and privacy protocols: their sizes and their names.

use core::fmt;
use core::str::FromStr;

/// Every name of every protocol. A protocol's first name is the one that prints.
type Names<P> = [(&'static str, P)];

#[derive(Clone, Copy)]
pub(super) enum Direction {
    Encrypt,
    Decrypt,
}

/// An authentication protocol. Its hash also derives the user's keys.
///
/// Protocol names are parsed case-insensitively, with or without hyphens; `SHA` is SHA-1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum AuthProtocol {
    /// HMAC-MD5-96 (RFC 3414 §6). Weak; for devices that have nothing else.
    #[cfg(feature = "md5")]
    Md5,
    /// HMAC-SHA-96 (RFC 3414 §7).
    #[cfg(feature = "sha1")]
    Sha1,
    /// HMAC-SHA-224, truncated to 128 bits (RFC 7860).
    #[cfg(feature = "sha2")]
    Sha224,
    /// HMAC-SHA-256, truncated to 192 bits (RFC 7860).
    #[cfg(feature = "sha2")]
    Sha256,
    /// HMAC-SHA-384, truncated to 256 bits (RFC 7860).
    #[cfg(feature = "sha512")]
    Sha384,
    /// HMAC-SHA-512, truncated to 384 bits (RFC 7860).
    #[cfg(feature = "sha512")]
    Sha512,
}

impl AuthProtocol {
    const NAMES: &Names<Self> = &[
        #[cfg(feature = "md5")]
        ("MD5", Self::Md5),
        #[cfg(feature = "sha1")]
        ("SHA-1", Self::Sha1),
        #[cfg(feature = "sha1")]
        ("SHA", Self::Sha1),
        #[cfg(feature = "sha2")]
        ("SHA-224", Self::Sha224),
        #[cfg(feature = "sha2")]
        ("SHA-256", Self::Sha256),
        #[cfg(feature = "sha512")]
        ("SHA-384", Self::Sha384),
        #[cfg(feature = "sha512")]
        ("SHA-512", Self::Sha512),
    ];

    /// The protocol with the longest hash in this build, if there is any.
    pub(super) const STRONGEST: Option<Self> = match Self::NAMES {
        [.., (_, last)] => Some(*last),
        [] => None,
    };

    /// The lengths in octets of the digest and of the MAC.
    const fn lengths(self) -> (usize, usize) {
        match self {
            #[cfg(feature = "md5")]
            Self::Md5 => (16, 12),
            #[cfg(feature = "sha1")]
            Self::Sha1 => (20, 12),
            #[cfg(feature = "sha2")]
            Self::Sha224 => (28, 16),
            #[cfg(feature = "sha2")]
            Self::Sha256 => (32, 24),
            #[cfg(feature = "sha512")]
            Self::Sha384 => (48, 32),
            #[cfg(feature = "sha512")]
            Self::Sha512 => (64, 48),
        }
    }

    /// The length in octets of the hash's output, and so of a master or localized key.
    pub const fn digest_len(self) -> usize {
        self.lengths().0
    }

    /// The length in octets of `msgAuthenticationParameters`.
    pub const fn mac_len(self) -> usize {
        self.lengths().1
    }

    /// Whether the hash is long enough to make a key for `privacy` without a [`KeyExtension`].
    ///
    /// Other pairs work too, provided that both sides extend the key in the same way.
    pub const fn is_compatible_with(self, privacy: PrivProtocol) -> bool {
        self.digest_len() >= privacy.key_len()
    }
}

/// A privacy (encryption) protocol.
///
/// Protocol names are parsed case-insensitively, with or without hyphens; `AES` is AES-128.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum PrivProtocol {
    /// CBC-DES (RFC 3414 §8). Weak; for devices that have nothing else.
    #[cfg(feature = "des")]
    Des,
    /// Triple DES in CBC mode (draft-reeder-snmpv3-usm-3desede-00).
    #[cfg(feature = "des")]
    Des3,
    /// AES-128 in CFB mode (RFC 3826).
    #[cfg(feature = "aes")]
    Aes128,
    /// AES-192 with Blumenthal's key extension (draft-blumenthal-aes-usm-04).
    #[cfg(feature = "aes256")]
    Aes192,
    /// AES-256 with Blumenthal's key extension (draft-blumenthal-aes-usm-04).
    #[cfg(feature = "aes256")]
    Aes256,
    /// AES-192 with Reeder's key extension, as Cisco uses it: `AES-192-C`.
    #[cfg(feature = "aes256")]
    Aes192Reeder,
    /// AES-256 with Reeder's key extension, as Cisco uses it: `AES-256-C`.
    #[cfg(feature = "aes256")]
    Aes256Reeder,
}

impl PrivProtocol {
    const NAMES: &Names<Self> = &[
        #[cfg(feature = "des")]
        ("DES", Self::Des),
        #[cfg(feature = "des")]
        ("3DES", Self::Des3),
        #[cfg(feature = "des")]
        ("DES3", Self::Des3),
        #[cfg(feature = "aes")]
        ("AES-128", Self::Aes128),
        #[cfg(feature = "aes")]
        ("AES", Self::Aes128),
        #[cfg(feature = "aes256")]
        ("AES-192", Self::Aes192),
        #[cfg(feature = "aes256")]
        ("AES-256", Self::Aes256),
        #[cfg(feature = "aes256")]
        ("AES-192-C", Self::Aes192Reeder),
        #[cfg(feature = "aes256")]
        ("AES-256-C", Self::Aes256Reeder),
    ];

    /// The length in octets of the localized key. For DES and 3DES it includes the 8-octet pre-IV.
    pub const fn key_len(self) -> usize {
        match self {
            #[cfg(feature = "des")]
            Self::Des => 16,
            #[cfg(feature = "des")]
            Self::Des3 => 32,
            #[cfg(feature = "aes")]
            Self::Aes128 => 16,
            #[cfg(feature = "aes256")]
            Self::Aes192 | Self::Aes192Reeder => 24,
            #[cfg(feature = "aes256")]
            Self::Aes256 | Self::Aes256Reeder => 32,
        }
    }

    /// The length of the ciphertext for `plain_len` octets: DES and 3DES pad to a multiple of 8
    /// (RFC 3414 §8.1.1.2), and AES does not pad.
    pub(crate) const fn padded_len(self, plain_len: usize) -> usize {
        if self.is_des_family() { plain_len.saturating_add(7) & !7 } else { plain_len }
    }

    /// The same cipher with the other key extension, if that gives another key under `auth`.
    ///
    /// It is the protocol to try when a device authenticates a request but cannot decrypt it.
    pub(crate) const fn other_extension(self, auth: AuthProtocol) -> Option<PrivProtocol> {
        if auth.is_compatible_with(self) {
            return None;
        }
        match self {
            #[cfg(feature = "aes256")]
            Self::Aes192 => Some(Self::Aes192Reeder),
            #[cfg(feature = "aes256")]
            Self::Aes256 => Some(Self::Aes256Reeder),
            #[cfg(feature = "aes256")]
            Self::Aes192Reeder => Some(Self::Aes192),
            #[cfg(feature = "aes256")]
            Self::Aes256Reeder => Some(Self::Aes256),
            #[allow(unreachable_patterns, reason = "the other ciphers may be switched off")]
            _ => None,
        }
    }

    pub(super) const fn is_des_family(self) -> bool {
        match self {
            #[cfg(feature = "des")]
            Self::Des | Self::Des3 => true,
            #[allow(unreachable_patterns, reason = "AES may be switched off")]
            _ => false,
        }
    }

    /// The extension that [`KeyExtension::None`] stands for.
    pub(super) const fn own_extension(self) -> KeyExtension {
        match self {
            #[cfg(feature = "des")]
            Self::Des3 => KeyExtension::Reeder,
            #[cfg(feature = "aes256")]
            Self::Aes192Reeder | Self::Aes256Reeder => KeyExtension::Reeder,
            _ => KeyExtension::Blumenthal,
        }
    }
}

/// How a localized key is lengthened when the hash is shorter than the cipher's key.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum KeyExtension {
    /// No preference: the [`PrivProtocol`] decides.
    #[default]
    None,
    /// Appends the hash of the key (draft-blumenthal-aes-usm-04 §3.1.2.1).
    Blumenthal,
    /// Appends the key that results from using the key as a password
    /// (draft-reeder-snmpv3-usm-3desede-00 §2.1). This hashes a megabyte for each engine.
    Reeder,
}

/// The error for a protocol name that is unknown, or whose Cargo feature is off. Its message lists the
/// available protocols.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct ParseProtocolError(Family);

#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Family {
    Authentication,
    Privacy,
}

impl fmt::Display for ParseProtocolError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.0 {
            Family::Authentication => write_choices(f, "authentication", AuthProtocol::NAMES),
            Family::Privacy => write_choices(f, "privacy", PrivProtocol::NAMES),
        }
    }
}

impl core::error::Error for ParseProtocolError {}

impl fmt::Display for AuthProtocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name_of(self, Self::NAMES))
    }
}

impl FromStr for AuthProtocol {
    type Err = ParseProtocolError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        find(name, Self::NAMES).ok_or(ParseProtocolError(Family::Authentication))
    }
}

impl fmt::Display for PrivProtocol {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(name_of(self, Self::NAMES))
    }
}

impl FromStr for PrivProtocol {
    type Err = ParseProtocolError;

    fn from_str(name: &str) -> Result<Self, Self::Err> {
        find(name, Self::NAMES).ok_or(ParseProtocolError(Family::Privacy))
    }
}

fn name_of<P: PartialEq>(protocol: &P, names: &Names<P>) -> &'static str {
    names.iter().find(|(_, named)| named == protocol).map_or("", |(name, _)| name)
}

fn find<P: Copy>(wanted: &str, names: &Names<P>) -> Option<P> {
    fn folded(name: &str) -> impl Iterator<Item = u8> {
        name.bytes().filter(|&byte| byte != b'-').map(|byte| byte.to_ascii_uppercase())
    }
    names.iter().find(|(name, _)| folded(name).eq(folded(wanted))).map(|&(_, protocol)| protocol)
}

fn write_choices<P>(f: &mut fmt::Formatter<'_>, family: &str, names: &Names<P>) -> fmt::Result {
    write!(f, "unknown {family} protocol; ")?;
    let Some(((first, _), rest)) = names.split_first() else {
        return f.write_str("this build has none, so enable one's Cargo feature");
    };
    write!(f, "use one of {first}")?;
    rest.iter().try_for_each(|(name, _)| write!(f, ", {name}"))
}
