//! Inline storage for key material.

use core::fmt;

use subtle::ConstantTimeEq;
use zeroize::Zeroize;

/// Up to `N` octets that never print, compare in constant time and are zeroed on drop.
///
/// No protocol accepts an empty key, so "empty" also stands for "unusable".
#[derive(Clone)]
pub(super) struct Secret<const N: usize> {
    bytes: [u8; N],
    len: u8,
}

impl<const N: usize> Secret<N> {
    /// `len` zeros, or an empty secret if they do not fit.
    pub(super) const fn zeros(len: usize) -> Self {
        Self { bytes: [0; N], len: if len <= N { len as u8 } else { 0 } }
    }

    /// A copy of `bytes`, or an empty secret if they do not fit.
    pub(super) const fn new(bytes: &[u8]) -> Self {
        let mut secret = Self::zeros(bytes.len());
        if bytes.len() <= N {
            secret.as_mut_bytes().copy_from_slice(bytes);
        }
        secret
    }

    pub(super) const fn as_bytes(&self) -> &[u8] {
        self.bytes.split_at(self.len as usize).0
    }

    /// Its octets, followed by zeros.
    pub(super) const fn zero_padded(&self) -> &[u8; N] {
        &self.bytes
    }

    /// Whether it has octets, and all of them are zero. It reads them all whatever they are.
    pub(super) const fn is_zeros(&self) -> bool {
        let (mut rest, mut bits) = (self.as_bytes(), 0);
        while let [first, others @ ..] = rest {
            (rest, bits) = (others, bits | *first);
        }
        self.len > 0 && bits == 0
    }

    pub(super) const fn as_mut_bytes(&mut self) -> &mut [u8] {
        self.bytes.split_at_mut(self.len as usize).0
    }
}

impl<const N: usize> Zeroize for Secret<N> {
    fn zeroize(&mut self) {
        self.bytes.zeroize();
        self.len = 0;
    }
}

impl<const N: usize> Drop for Secret<N> {
    fn drop(&mut self) {
        self.zeroize();
    }
}

impl<const N: usize> PartialEq for Secret<N> {
    fn eq(&self, other: &Self) -> bool {
        self.as_bytes().ct_eq(other.as_bytes()).into()
    }
}

impl<const N: usize> Eq for Secret<N> {}

impl<const N: usize> fmt::Debug for Secret<N> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("[REDACTED]")
    }
}

/// Compares in a time that depends on the lengths alone.
#[inline]
pub(crate) fn same_secret(a: &[u8], b: &[u8]) -> bool {
    if !crate::FAST_PATHS || a.len() != b.len() {
        return a.ct_eq(b).into();
    }
    // Each comparison has a barrier against the optimiser, which costs more than the rest of it.
    let ((words, rest), (others, other_rest)) = (a.as_chunks::<8>(), b.as_chunks::<8>());
    let difference = rest.iter().zip(other_rest).fold(0u8, |difference, (a, b)| difference | a ^ b);
    let same = words.iter().zip(others).fold(difference.ct_eq(&0), |same, (a, b)| {
        same & u64::from_ne_bytes(*a).ct_eq(&u64::from_ne_bytes(*b))
    });
    same.into()
}
