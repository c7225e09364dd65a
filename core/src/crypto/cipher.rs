//! Block ciphers in their USM modes, chosen by [`PrivProtocol`].

#[cfg(feature = "alloc")]
use alloc::boxed::Box;
use core::panic::{RefUnwindSafe, UnwindSafe};

#[cfg(all(feature = "des", not(any(feature = "aes", feature = "aes256"))))]
use cbc::cipher as traits;
#[cfg(any(feature = "aes", feature = "aes256"))]
use cfb_mode::cipher as traits;

#[cfg(any(feature = "aes", feature = "aes256"))]
use super::cfb;
use super::protocol::Direction;
use super::{PrivProtocol, PrivacyError, PrivacyResult};

/// What makes one message's IV.
#[cfg_attr(not(feature = "aes"), allow(dead_code, reason = "only AES takes the boots and time"))]
pub(crate) struct Nonce<'a> {
    pub(crate) boots: u32,
    pub(crate) time: u32,
    pub(crate) salt: &'a [u8],
}

/// A cipher with its key expanded.
pub(super) trait Schedule: Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Transforms `data` in place. `pre_iv` is what follows the cipher's key in the localized key.
    fn apply(
        &self,
        direction: Direction,
        pre_iv: &[u8],
        nonce: &Nonce<'_>,
        data: &mut [u8],
    ) -> PrivacyResult<()>;
}

/// Calls a generic function with the protocol's cipher as its type parameter. CFB only ever runs AES
/// forwards, so the decryption half is left out.
macro_rules! with_cipher {
    ($protocol:expr, $function:ident $arguments:tt) => {
        match $protocol {
            #[cfg(feature = "des")]
            PrivProtocol::Des => $function::<des::Des> $arguments,
            #[cfg(feature = "des")]
            PrivProtocol::Des3 => $function::<des::TdesEde3> $arguments,
            #[cfg(feature = "aes")]
            PrivProtocol::Aes128 => $function::<aes::Aes128Enc> $arguments,
            #[cfg(feature = "aes256")]
            PrivProtocol::Aes192 | PrivProtocol::Aes192Reeder => $function::<aes::Aes192Enc> $arguments,
            #[cfg(feature = "aes256")]
            PrivProtocol::Aes256 | PrivProtocol::Aes256Reeder => $function::<aes::Aes256Enc> $arguments,
        }
    };
}

/// Expands `key` on the stack and passes the schedule to `work`. `None` if `key` has the wrong length.
pub(super) fn with_schedule(
    protocol: PrivProtocol,
    key: &[u8],
    work: impl FnOnce(&dyn Schedule) -> PrivacyResult<()>,
) -> Option<PrivacyResult<()>> {
    with_cipher!(protocol, on_stack(key, work))
}

/// Never inlined, so that a call takes the stack of its own cipher only.
#[cfg(any(feature = "des", feature = "aes", feature = "aes256"))]
#[inline(never)]
fn on_stack<C: traits::KeyInit + Schedule>(
    key: &[u8],
    work: impl FnOnce(&dyn Schedule) -> PrivacyResult<()>,
) -> Option<PrivacyResult<()>> {
    Some(work(&C::new(key.try_into().ok()?)))
}

/// Expands `key` on the heap. `None` if it has the wrong length.
#[cfg(feature = "alloc")]
pub(super) fn boxed_schedule(protocol: PrivProtocol, key: &[u8]) -> Option<Box<dyn Schedule>> {
    with_cipher!(protocol, on_heap(key))
}

#[cfg(all(feature = "alloc", any(feature = "des", feature = "aes", feature = "aes256")))]
fn on_heap<C: traits::KeyInit + Schedule + 'static>(key: &[u8]) -> Option<Box<dyn Schedule>> {
    Some(Box::new(C::new_from_slice(key).ok()?))
}

impl Nonce<'_> {
    /// RFC 3414 §8.3.2 step 1, RFC 3826 §3.3.2 step 1.
    fn checked_salt(&self) -> PrivacyResult<[u8; 8]> {
        let actual = self.salt.len();
        self.salt.try_into().map_err(|_| PrivacyError::InvalidSaltLength { actual })
    }
}

#[cfg(feature = "des")]
macro_rules! cbc_schedule {
    ($cipher:ty) => {
        impl Schedule for $cipher {
            fn apply(
                &self,
                direction: Direction,
                pre_iv: &[u8],
                nonce: &Nonce<'_>,
                data: &mut [u8],
            ) -> PrivacyResult<()> {
                use traits::{Array, BlockModeDecrypt, BlockModeEncrypt, InnerIvInit};

                // RFC 3414 §8.1.1.1: the IV is the salt XOR the pre-IV.
                let mut iv = Array::from(nonce.checked_salt()?);
                iv.iter_mut().zip(pre_iv).for_each(|(iv, pre)| *iv ^= pre);
                // RFC 3414 §8.1.1.3: whole blocks only.
                let actual = data.len();
                let (blocks, []) = Array::slice_as_chunks_mut(data) else {
                    return Err(PrivacyError::InvalidDataLength { actual });
                };
                match direction {
                    Direction::Encrypt => {
                        cbc::Encryptor::inner_iv_init(self, &iv).encrypt_blocks(blocks)
                    }
                    Direction::Decrypt => {
                        cbc::Decryptor::inner_iv_init(self, &iv).decrypt_blocks(blocks)
                    }
                }
                Ok(())
            }
        }
    };
}

#[cfg(any(feature = "aes", feature = "aes256"))]
macro_rules! cfb_schedule {
    ($cipher:ty) => {
        impl Schedule for $cipher {
            fn apply(
                &self,
                direction: Direction,
                _pre_iv: &[u8],
                nonce: &Nonce<'_>,
                data: &mut [u8],
            ) -> PrivacyResult<()> {
                // RFC 3826 §3.1.2.1: the IV is boots, time and salt.
                let clock = u64::from(nonce.boots) << 32 | u64::from(nonce.time);
                let salt = u64::from_be_bytes(nonce.checked_salt()?);
                let iv = (u128::from(clock) << 64 | u128::from(salt)).to_be_bytes();
                cfb::apply(self, direction, &iv, data);
                Ok(())
            }
        }
    };
}

#[cfg(feature = "des")]
cbc_schedule!(des::Des);
#[cfg(feature = "des")]
cbc_schedule!(des::TdesEde3);
#[cfg(feature = "aes")]
cfb_schedule!(aes::Aes128Enc);
#[cfg(feature = "aes256")]
cfb_schedule!(aes::Aes192Enc);
#[cfg(feature = "aes256")]
cfb_schedule!(aes::Aes256Enc);

// Runs without `std` too, where the mode takes its other path.
#[cfg(all(test, feature = "aes"))]
mod tests {
    use super::*;

    #[test]
    fn aes_decrypts_a_partial_last_block_as_openssl_does() {
        let mut data = [
            0x12, 0x24, 0x1f, 0x40, 0x39, 0xb4, 0x6e, 0x8b, 0x66, 0xb2, 0xce, 0x57, 0x78, 0xc7,
            0x54, 0x0c, 0x6c, 0xf3, 0xfe, 0xa3, 0x37,
        ];
        let nonce = Nonce { boots: 1, time: 2, salt: &[3; 8] };
        let result = with_schedule(PrivProtocol::Aes128, &[7; 16], |aes| {
            aes.apply(Direction::Decrypt, &[], &nonce, &mut data)
        });
        assert_eq!(result, Some(Ok(())));
        assert_eq!(&data, b"twenty-one octets ...");
    }
}
