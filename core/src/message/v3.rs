//! SNMPv3 messages (RFC 3412 section 6) with USM's parameters (RFC 3414 section 2.4).

use core::fmt;

use super::{Model, Outer};
use crate::ber::{DecodeError, Reader, Reading};
use crate::crypto::{LocalizedKeys, Nonce};
use crate::pdu::PduRef;
use crate::version::Version;
use crate::workaround::{Workaround, Workarounds};

pub(super) const FLAG_REPORTABLE: u8 = 0b100;

/// How an SNMPv3 message is protected. Levels order from weakest to strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "camelCase"))]
pub enum SecurityLevel {
    /// Neither authenticated nor encrypted, as SNMPv1 and SNMPv2c always are.
    NoAuthNoPriv = 0b00,
    /// Authenticated.
    AuthNoPriv = 0b01,
    /// Authenticated and encrypted.
    AuthPriv = 0b11,
}

impl SecurityLevel {
    /// Whether messages at this level are authenticated.
    pub const fn requires_auth(self) -> bool {
        !matches!(self, Self::NoAuthNoPriv)
    }

    /// Whether messages at this level are encrypted.
    pub const fn requires_priv(self) -> bool {
        matches!(self, Self::AuthPriv)
    }

    pub(crate) const fn with(auth: bool, privacy: bool) -> Self {
        match (auth, privacy) {
            (false, _) => Self::NoAuthNoPriv,
            (true, false) => Self::AuthNoPriv,
            (true, true) => Self::AuthPriv,
        }
    }

    /// The highest level that `keys` support.
    pub(crate) const fn of(keys: Option<&LocalizedKeys>) -> Self {
        Self::with(keys.is_some(), matches!(keys, Some(keys) if keys.priv_protocol().is_some()))
    }
}

impl fmt::Display for SecurityLevel {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NoAuthNoPriv => "noAuthNoPriv",
            Self::AuthNoPriv => "authNoPriv",
            Self::AuthPriv => "authPriv",
        })
    }
}

/// The fields of an SNMPv3 message that travel in the clear.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct V3Header<'a> {
    /// Pairs a reply with its request.
    pub msg_id: i32,
    /// The largest message that the sender accepts.
    pub max_size: u32,
    /// How the message is protected.
    pub level: SecurityLevel,
    /// Whether the sender wants a Report if the message is refused.
    pub reportable: bool,
    /// The authoritative engine: the agent of a request, the sender of a trap, the receiver of an
    /// inform.
    pub engine_id: &'a [u8],
    /// How often that engine has started.
    pub engine_boots: u32,
    /// Seconds since it last started.
    pub engine_time: u32,
    /// The USM user.
    pub user_name: &'a [u8],
}

/// Which collection of objects an SNMPv3 PDU is about (RFC 3411 section 3.3).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Context<'a> {
    /// The engine that holds the objects.
    pub engine_id: &'a [u8],
    /// The collection's name; empty for the default one.
    pub name: &'a [u8],
}

/// The payload of an SNMPv3 message.
#[derive(Clone, Debug)]
pub struct ScopedPdu<'a> {
    /// What the PDU is about.
    pub context: Context<'a>,
    /// The PDU.
    pub pdu: PduRef<'a>,
    has_trailing_bytes: bool,
    has_wide_header: bool,
}

impl<'a> ScopedPdu<'a> {
    /// Reads one scoped PDU, after which the cipher may have put up to `padding` bytes.
    fn parse(
        plaintext: &'a [u8],
        padding: usize,
        (has_trailing_bytes, has_wide_header): (bool, bool),
        reading: Reading,
    ) -> Result<Self, DecodeError> {
        let mut plaintext = Reader::new(plaintext);
        let mut fields = plaintext.sequence()?;
        Ok(Self {
            context: Context { engine_id: fields.octets()?, name: fields.octets()? },
            pdu: PduRef::parse(&mut fields, reading)?,
            has_trailing_bytes: has_trailing_bytes || plaintext.rest().len() > padding,
            has_wide_header,
        })
    }

    /// The workarounds that were needed to read this message.
    pub fn flaws(&self) -> Workarounds {
        let mut flaws = self.pdu.flaws(false);
        flaws.insert_if(self.has_trailing_bytes, Workaround::TrailingBytes);
        flaws.insert_if(self.has_wide_header, Workaround::WideNumber);
        flaws
    }
}

/// Why the payload of an SNMPv3 message could not be read.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum OpenError {
    /// There is no privacy key, or the salt or the length does not suit the cipher.
    Decryption,
    /// The payload is not a valid scoped PDU. A wrong privacy key also causes this error.
    Malformed(DecodeError),
}

impl fmt::Display for OpenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decryption => {
                f.write_str("the payload cannot be decrypted with that privacy protocol")
            }
            Self::Malformed(error) => write!(f, "the scoped PDU is malformed: {error}"),
        }
    }
}

impl core::error::Error for OpenError {}

/// An SNMPv3 message whose header has been read, and whose payload has not.
///
/// Check it with [`is_authentic`](Self::is_authentic), then [`open`](Self::open) it. Neither method
/// checks the time window; the manager, agent and receiver do that.
#[derive(Debug)]
pub struct V3Message<'a> {
    /// The fields in the clear. Do not trust them until the message has been authenticated.
    pub header: V3Header<'a>,
    before_mac: &'a [u8],
    mac: &'a [u8],
    after_mac: &'a [u8],
    salt: &'a [u8],
    payload: &'a mut [u8],
    has_trailing_bytes: bool,
    reading: Reading,
    pub(crate) model: Model,
    /// Whether a number of its header needs 32 bits and a sign.
    is_wide: bool,
}

impl<'a> V3Message<'a> {
    /// Reads the header of `packet`, which is borrowed mutably so that it can be decrypted in place.
    ///
    /// # Errors
    ///
    /// If the header is broken, or the message is not SNMPv3 with USM (RFC 3412 section 7.2).
    pub fn parse(packet: &'a mut [u8]) -> Result<Self, DecodeError> {
        Self::parse_with(packet, Reading::Plain)
    }

    #[inline]
    pub(crate) fn parse_with(packet: &'a mut [u8], reading: Reading) -> Result<Self, DecodeError> {
        Self::parse_as(packet, reading, Model::Usm)
    }

    #[inline]
    pub(crate) fn parse_as(
        packet: &'a mut [u8],
        reading: Reading,
        model: Model,
    ) -> Result<Self, DecodeError> {
        let Outer { version: Version::V3, mut fields, trailing } = Outer::parse(packet)? else {
            return Err(DecodeError::UnsupportedVersion);
        };
        let end = packet.len() - trailing;
        let fields_start = end - fields.rest().len();
        fields.sequence()?;
        fields.octets()?;
        let payload_start = end - fields.rest().len();

        let (head, payload) = packet[..end].split_at_mut(payload_start);
        let head: &'a [u8] = head;
        let mut fields = Reader::new(&head[fields_start..]);
        let mut global = fields.sequence()?;
        let mut is_wide = false;
        let (msg_id, max_size) =
            (global.field(reading, &mut is_wide)?, global.clamped_integer(&mut is_wide)?);
        // Nobody answers a trap or a reply, so its sender's size does not matter.
        let max_size = match max_size.try_into() {
            Ok(size) => size,
            Err(_) if reading != Reading::Plain => {
                is_wide = true;
                0
            }
            Err(_) => return Err(DecodeError::BadField),
        };
        let flags = global.octets()?;
        let (&[flags], number) = (flags, global.integer()?) else {
            return Err(DecodeError::BadField);
        };
        if number != model.number() {
            return Err(DecodeError::UnknownSecurityModel);
        }
        let mut usm = Reader::new(fields.octets()?);
        let level = match flags & 0b11 {
            0b00 => SecurityLevel::NoAuthNoPriv,
            0b01 => SecurityLevel::AuthNoPriv,
            0b11 => SecurityLevel::AuthPriv,
            _ => return Err(DecodeError::InvalidFlags),
        };
        let mut header = V3Header {
            msg_id,
            max_size,
            level,
            reportable: flags & FLAG_REPORTABLE != 0,
            engine_id: &[],
            engine_boots: 0,
            engine_time: 0,
            user_name: &[],
        };
        let [mut before_mac, mut mac, mut after_mac, mut salt] = [&[][..]; 4];
        // RFC 5591 section 4.2: TSM has no security parameters, since the session protects the message.
        if !model.is_tsm() {
            let mut parameters = usm.sequence()?;
            header.engine_id = parameters.octets()?;
            header.engine_boots = parameters.natural()?;
            header.engine_time = parameters.natural()?;
            header.user_name = parameters.octets()?;
            mac = parameters.octets()?;
            let mac_end = head.len() - usm.rest().len() - parameters.rest().len();
            (before_mac, after_mac) = (&head[..mac_end - mac.len()], &head[mac_end..]);
            salt = parameters.octets()?;
        }
        Ok(Self {
            header,
            before_mac,
            mac,
            after_mac,
            salt,
            payload,
            has_trailing_bytes: trailing > 0,
            reading,
            model,
            is_wide,
        })
    }

    /// Part of the MAC, which tells an authentic message from any other.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.mac.first_chunk().copied().map_or(0, u64::from_le_bytes)
    }

    /// Whether the message carries the right MAC under `keys`, over its bytes as they came.
    pub fn is_authentic(&self, keys: &LocalizedKeys) -> bool {
        self.header.level.requires_auth()
            && keys.verify([self.before_mac, self.after_mac, self.payload], self.mac)
    }

    /// Reads the payload, decrypting it in place if it is encrypted. This does not authenticate.
    ///
    /// # Errors
    ///
    /// If it cannot be decrypted with `keys`, or is not a valid scoped PDU.
    pub fn open(self, keys: Option<&LocalizedKeys>) -> Result<ScopedPdu<'a>, OpenError> {
        let reading = self.reading;
        self.open_with(keys, reading)
    }

    /// The same, for a message that was parsed with `reading`. If that is a constant, firmware is
    /// linked without the code for the other readings.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn open_with(
        self,
        keys: Option<&LocalizedKeys>,
        reading: Reading,
    ) -> Result<ScopedPdu<'a>, OpenError> {
        let (mut plaintext, mut padding) = (self.payload, 0);
        if self.header.level.requires_priv() && !self.model.is_tsm() {
            let mut reader = Reader::new(plaintext);
            let len = reader.octets().map_err(|_| OpenError::Decryption)?.len();
            let end = plaintext.len() - reader.rest().len();
            plaintext = &mut plaintext[end - len..end];
            let keys = keys.ok_or(OpenError::Decryption)?;
            let V3Header { engine_boots: boots, engine_time: time, .. } = self.header;
            let nonce = Nonce { boots, time, salt: self.salt };
            keys.decrypt(plaintext, &nonce).map_err(|_| OpenError::Decryption)?;
            let block = keys.priv_protocol().map_or(1, |cipher| cipher.padded_len(1));
            padding = if block > 1 { block } else { 0 };
        }
        let flags = (self.has_trailing_bytes, self.is_wide);
        ScopedPdu::parse(plaintext, padding, flags, reading).map_err(OpenError::Malformed)
    }
}
