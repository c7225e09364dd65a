//! Encoding a message incrementally: its headers, then its bindings, then its lengths and MAC.

use super::v3::FLAG_REPORTABLE;
use super::{Context, Model, V3Header};
use crate::FAST_PATHS;
use crate::ber::{EncodeError, Open, Writer, tag};
use crate::crypto::{HAS_V3, LocalizedKeys, Nonce};
use crate::pdu::Header;
use crate::varbind::VarBindRef;
use crate::version::{CommunityVersion, Version};

/// More than closing can add: five lengths that grow by up to four octets, and a block of padding.
const CLOSING_GROWTH: usize = 32;

/// A message whose headers are written and whose list of bindings is open.
///
/// It does not hold its buffer, so that it can wait for a handler; every call takes the same one.
/// The buffer's length is the size limit, and is met exactly.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Draft {
    len: usize,
    message: Open,
    /// The PDU and its list of bindings.
    pdu: [Open; 2],
    usm: Option<Usm>,
}

/// What is left to do to an SNMPv3 message once its bindings are known.
#[derive(Clone, Copy, Debug)]
struct Usm {
    scoped_pdu: Open,
    mac_at: Option<usize>,
    encryption: Option<Encryption>,
}

#[derive(Clone, Copy, Debug)]
struct Encryption {
    ciphertext: Open,
    block: usize,
    boots: u32,
    time: u32,
    salt: [u8; 8],
}

impl Encryption {
    /// Where the plaintext ends once padded, if it ends at `len` now. Only DES and 3DES pad.
    fn padded(&self, len: usize) -> usize {
        if !cfg!(feature = "des") {
            return len;
        }
        let start = self.ciphertext.start();
        start + (len - start).next_multiple_of(self.block)
    }
}

impl Draft {
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn community(
        buffer: &mut [u8],
        version: CommunityVersion,
        community: &[u8],
        pdu: &dyn Header,
    ) -> Result<Self, EncodeError> {
        let mut writer = Writer::at(buffer, 0);
        let message = writer.open(tag::SEQUENCE);
        writer.integer(Version::from(version).as_i32());
        writer.octets(community);
        let pdu = pdu.open(&mut writer)?;
        Ok(Self { len: writer.len(), message, pdu, usm: None })
    }

    /// `salt` is used only if the header's level calls for encryption.
    #[inline(always)]
    pub(crate) fn v3(
        buffer: &mut [u8],
        header: &V3Header<'_>,
        keys: Option<&LocalizedKeys>,
        salt: [u8; 8],
        context: Context<'_>,
        pdu: &dyn Header,
    ) -> Result<Self, EncodeError> {
        Self::v3_as(Model::Usm, buffer, header, keys, salt, context, pdu)
    }

    /// The same in either model. TSM has no keys, and nothing of the header's engine or user.
    pub(crate) fn v3_as(
        model: Model,
        buffer: &mut [u8],
        header: &V3Header<'_>,
        keys: Option<&LocalizedKeys>,
        salt: [u8; 8],
        context: Context<'_>,
        pdu: &dyn Header,
    ) -> Result<Self, EncodeError> {
        let auth = keys.map(LocalizedKeys::auth_protocol).filter(|_| header.level.requires_auth());
        let cipher =
            keys.and_then(LocalizedKeys::priv_protocol).filter(|_| header.level.requires_priv());
        if header.level > super::SecurityLevel::of(keys) && !model.is_tsm() {
            return Err(EncodeError::UnusableKeys);
        }
        let mut writer = Writer::at(buffer, 0);
        let message = writer.open(tag::SEQUENCE);
        writer.integer(Version::V3.as_i32());

        let global = writer.open(tag::SEQUENCE);
        writer.integer(header.msg_id);
        writer.unsigned(tag::INTEGER, header.max_size.into());
        writer.octets(&[header.level as u8 | if header.reportable { FLAG_REPORTABLE } else { 0 }]);
        writer.integer(model.number());
        writer.close(global);

        let wrapper = writer.open(tag::OCTET_STRING);
        let mut mac_from_end = 0;
        if !model.is_tsm() {
            let parameters = writer.open(tag::SEQUENCE);
            writer.octets(header.engine_id);
            writer.unsigned(tag::INTEGER, header.engine_boots.into());
            writer.unsigned(tag::INTEGER, header.engine_time.into());
            writer.octets(header.user_name);
            let mac = writer.open(tag::OCTET_STRING);
            writer.zeros(auth.map_or(0, |auth| auth.mac_len()));
            writer.close(mac);
            writer.octets(if cipher.is_some() { &salt } else { &[] });
            // Closing may move the MAC, but never further from the end.
            mac_from_end = writer.len() - mac.start();
            writer.close(parameters);
        }
        writer.close(wrapper);
        let mac_at = auth.map(|_| writer.len() - mac_from_end);

        let encryption = cipher.map(|cipher| Encryption {
            ciphertext: writer.open(tag::OCTET_STRING),
            block: cipher.padded_len(1),
            boots: header.engine_boots,
            time: header.engine_time,
            salt,
        });
        let scoped_pdu = writer.open(tag::SEQUENCE);
        writer.octets(context.engine_id);
        writer.octets(context.name);
        let pdu = pdu.open(&mut writer)?;
        let usm = Some(Usm { scoped_pdu, mac_at, encryption });
        Ok(Self { len: writer.len(), message, pdu, usm })
    }

    /// Where the bindings so far end.
    pub(crate) const fn len(&self) -> usize {
        self.len
    }

    /// Takes back the bindings that were appended since the draft had this [length](Self::len).
    pub(crate) const fn truncate(&mut self, len: usize) {
        self.len = len;
    }

    /// Appends a binding. After an error the draft is as it was.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn push(
        &mut self,
        buffer: &mut [u8],
        binding: &VarBindRef<'_>,
    ) -> Result<(), EncodeError> {
        let mut writer = Writer::at(buffer, self.len);
        binding.encode(&mut writer)?;
        let len = writer.len();
        self.grow_to(len, buffer.len())
    }

    /// Appends bindings that are encoded already. After an error the draft is as it was.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(crate) fn push_encoded(
        &mut self,
        buffer: &mut [u8],
        bindings: &[u8],
    ) -> Result<(), EncodeError> {
        Writer::at(buffer, self.len).bytes(bindings);
        self.grow_to(self.len + bindings.len(), buffer.len())
    }

    #[inline]
    fn grow_to(&mut self, len: usize, limit: usize) -> Result<(), EncodeError> {
        let plainly_fits = FAST_PATHS && len + CLOSING_GROWTH <= limit;
        if !plainly_fits && self.finished_len(len) > limit {
            return Err(EncodeError::TooBig);
        }
        self.len = len;
        Ok(())
    }

    /// The size of the finished message if its bindings end at `len`.
    fn finished_len(&self, len: usize) -> usize {
        let [pdu, bindings] = self.pdu;
        let mut len = pdu.len_after_close(bindings.len_after_close(len));
        if let Some(usm) = &self.usm {
            len = usm.scoped_pdu.len_after_close(len);
            if let Some(encryption) = usm.encryption.as_ref().filter(|_| HAS_V3) {
                len = encryption.ciphertext.len_after_close(encryption.padded(len));
            }
        }
        self.message.len_after_close(len)
    }

    /// Closes, encrypts and signs the message, and returns its length.
    pub(crate) fn finish(
        &self,
        buffer: &mut [u8],
        keys: Option<&LocalizedKeys>,
    ) -> Result<usize, EncodeError> {
        let mut writer = Writer::at(buffer, self.len);
        let [pdu, bindings] = self.pdu;
        writer.close(bindings);
        writer.close(pdu);
        let mut plaintext_len = 0;
        if let Some(usm) = &self.usm {
            writer.close(usm.scoped_pdu);
            if let Some(encryption) = usm.encryption.as_ref().filter(|_| HAS_V3) {
                writer.zeros(encryption.padded(writer.len()) - writer.len());
                plaintext_len = writer.len() - encryption.ciphertext.start();
                writer.close(encryption.ciphertext);
            }
        }
        let before_closing = writer.len();
        writer.close(self.message);
        if !writer.fits() {
            return Err(EncodeError::TooBig);
        }
        let len = writer.len();
        if HAS_V3 && let Some(Usm { mac_at: Some(mac_at), encryption, .. }) = &self.usm {
            let keys = keys.ok_or(EncodeError::UnusableKeys)?;
            if let Some(Encryption { boots, time, ref salt, .. }) = *encryption {
                keys.encrypt(&mut buffer[len - plaintext_len..len], &Nonce { boots, time, salt })
                    .map_err(|_| EncodeError::UnusableKeys)?;
            }
            keys.sign(&mut buffer[..len], mac_at + len - before_closing);
        }
        Ok(len)
    }
}
