//! Hashes and HMACs, chosen by [`AuthProtocol`].

#[cfg(feature = "alloc")]
use alloc::boxed::Box;

use super::AuthProtocol;
use super::secret::Secret;

/// The output of any hash in this build.
pub(super) type Digest = Secret<{ if cfg!(feature = "sha512") { 64 } else { 32 } }>;

/// The longest [`AuthProtocol::mac_len`] in this build.
pub(super) const MAX_MAC_LEN: usize = if cfg!(feature = "sha512") { 48 } else { 24 };

/// Calls a generic function with the protocol's hash as its type parameter.
macro_rules! with_hash {
    ($protocol:expr, $function:ident($($argument:expr),*)) => {
        match $protocol {
            #[cfg(feature = "md5")]
            AuthProtocol::Md5 => generic::$function::<md5::Md5>($($argument),*),
            #[cfg(feature = "sha1")]
            AuthProtocol::Sha1 => generic::$function::<sha1::Sha1>($($argument),*),
            #[cfg(feature = "sha2")]
            AuthProtocol::Sha224 => generic::$function::<sha2::Sha224>($($argument),*),
            #[cfg(feature = "sha2")]
            AuthProtocol::Sha256 => generic::$function::<sha2::Sha256>($($argument),*),
            #[cfg(feature = "sha512")]
            AuthProtocol::Sha384 => generic::$function::<sha2::Sha384>($($argument),*),
            #[cfg(feature = "sha512")]
            AuthProtocol::Sha512 => generic::$function::<sha2::Sha512>($($argument),*),
        }
    };
}

/// Hashes the concatenation of `parts`.
pub(super) fn digest<'a>(
    protocol: AuthProtocol,
    parts: impl IntoIterator<Item = &'a [u8]>,
) -> Digest {
    with_hash!(protocol, digest(&mut parts.into_iter()))
}

/// Declares [`Hasher`], with a variant for each protocol in this build.
macro_rules! hasher {
    ($($feature:literal: $protocol:ident($hash:ty),)*) => {
        /// A hash that takes its input over several calls. Its state is zeroed on drop.
        pub(super) enum Hasher {
            $(#[cfg(feature = $feature)] $protocol($hash),)*
        }

        impl Hasher {
            pub(super) fn new(protocol: AuthProtocol) -> Self {
                match protocol {
                    $(#[cfg(feature = $feature)]
                    AuthProtocol::$protocol => Self::$protocol(generic::start()),)*
                }
            }

            pub(super) fn update(&mut self, part: &[u8]) {
                match *self {
                    $(#[cfg(feature = $feature)]
                    Self::$protocol(ref mut hash) => hmac::digest::Digest::update(hash, part),)*
                }
            }

            /// The digest of the input so far.
            pub(super) fn digest(&self) -> Digest {
                match *self {
                    $(#[cfg(feature = $feature)]
                    Self::$protocol(ref hash) => generic::finalize(hash.clone()),)*
                }
            }
        }
    };
}

hasher! {
    "md5": Md5(md5::Md5),
    "sha1": Sha1(sha1::Sha1),
    "sha2": Sha224(sha2::Sha224),
    "sha2": Sha256(sha2::Sha256),
    "sha512": Sha384(sha2::Sha384),
    "sha512": Sha512(sha2::Sha512),
}

/// Fills `mac` with the start of the HMAC of the concatenation of `parts`.
pub(super) fn hmac(protocol: AuthProtocol, key: &Digest, parts: &[&[u8]], mac: &mut [u8]) {
    with_hash!(protocol, hmac(key, parts, mac))
}

/// An HMAC that has absorbed its key, which saves two hash blocks a message.
#[cfg(feature = "alloc")]
pub(super) trait KeyedHmac:
    Send + Sync + core::panic::UnwindSafe + core::panic::RefUnwindSafe
{
    /// As [`hmac()`].
    fn compute(&self, parts: &[&[u8]], mac: &mut [u8]);
}

#[cfg(feature = "alloc")]
pub(super) fn keyed_hmac(protocol: AuthProtocol, key: &[u8]) -> Option<Box<dyn KeyedHmac>> {
    with_hash!(protocol, keyed_hmac(key))
}

/// Entry points here are never inlined, so that a call takes the stack of its own hash only.
#[cfg(any(feature = "md5", feature = "sha1", feature = "sha2", feature = "sha512"))]
mod generic {
    use hmac::{EagerHash, Hmac, KeyInit, Mac};
    use zeroize::{Zeroize, ZeroizeOnDrop};

    use super::Digest;

    #[inline(never)]
    pub(super) fn digest<H: hmac::digest::Digest>(
        parts: &mut dyn Iterator<Item = &[u8]>,
    ) -> Digest {
        let mut hash = H::new();
        parts.for_each(|part| hash.update(part));
        finalize(hash)
    }

    /// The bound makes it a compile error if a hash stops zeroing its state.
    pub(super) fn start<H: hmac::digest::Digest + ZeroizeOnDrop>() -> H {
        H::new()
    }

    #[inline(always)]
    pub(super) fn finalize(hash: impl hmac::digest::Digest) -> Digest {
        let mut output = hash.finalize();
        let digest = Digest::new(&output);
        output.as_mut_slice().zeroize();
        digest
    }

    #[inline(never)]
    pub(super) fn hmac<H: EagerHash>(key: &Digest, parts: &[&[u8]], mac: &mut [u8]) {
        // HMAC pads its key with zeros anyway (RFC 2104 section 2). With a constant length, the
        // code for keys that are longer than a block is left out.
        if let Ok(state) = Hmac::<H>::new_from_slice(key.zero_padded()) {
            finish(state, parts, mac);
        }
    }

    fn finish(mut state: impl Mac, parts: &[&[u8]], mac: &mut [u8]) {
        update(&mut state, parts);
        if let Some(start) = state.finalize().as_bytes().get(..mac.len()) {
            mac.copy_from_slice(start);
        }
    }

    /// It is the same code for SHA-224 and SHA-256, so firmware keeps one copy if it is not inlined.
    #[cfg_attr(target_os = "none", inline(never))]
    fn update(state: &mut impl Mac, parts: &[&[u8]]) {
        parts.iter().for_each(|part| state.update(part));
    }

    #[cfg(feature = "alloc")]
    pub(super) fn keyed_hmac<H: EagerHash>(key: &[u8]) -> Option<super::Box<dyn super::KeyedHmac>>
    where
        Hmac<H>: super::KeyedHmac + 'static,
    {
        Some(super::Box::new(Hmac::<H>::new_from_slice(key).ok()?))
    }

    #[cfg(feature = "alloc")]
    impl<M> super::KeyedHmac for M
    where
        M: Mac + Clone + Send + Sync + core::panic::UnwindSafe + core::panic::RefUnwindSafe,
    {
        fn compute(&self, parts: &[&[u8]], mac: &mut [u8]) {
            finish(self.clone(), parts, mac);
        }
    }
}
