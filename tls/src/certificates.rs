//! What the user sets up for TLS and DTLS.

use std::fmt;
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::Path;
use std::sync::Arc;

use rustls::pki_types::CertificateDer;
use rustls::sign::CertifiedKey;
use sansnmp_core::{Error, Result};

use super::fingerprint::Fingerprint;
use super::identity;
use super::mapping::Mapping;
use super::x509::{self, Parsed};

/// Our own certificate and key, and whose we trust. Clones are cheap.
///
/// At first it trusts nobody, and nothing turns the checking off. A server also needs a
/// [`map`](Self::map)ping for each peer that it lets in.
#[derive(Clone)]
#[must_use]
pub struct Certificates(pub(super) Arc<Setup>);

#[derive(Clone)]
pub(super) struct Setup {
    pub(super) own: Arc<CertifiedKey>,
    pub(super) pinned: Vec<Fingerprint>,
    pub(super) authorities: Vec<CertificateDer<'static>>,
    pub(super) server_name: Option<String>,
    pub(super) mappings: Vec<Mapping>,
}

impl Certificates {
    /// Our certificate, with any intermediate CAs after it, and its private key, both in PEM. The key
    /// is ECDSA or RSA, and is not encrypted.
    ///
    /// # Errors
    ///
    /// If either cannot be read, or the key does not fit the certificate.
    pub fn from_pem(chain: impl AsRef<[u8]>, key: impl AsRef<[u8]>) -> Result<Self> {
        identity::load((chain.as_ref(), "the chain"), (key.as_ref(), "the key")).map(Self::of)
    }

    /// The same from files, which may be one.
    ///
    /// # Errors
    ///
    /// As [`from_pem`](Self::from_pem), and if a file cannot be read.
    pub fn from_files(chain: impl AsRef<Path>, key: impl AsRef<Path>) -> Result<Self> {
        let (chain, key) = (chain.as_ref(), key.as_ref());
        identity::load(
            (&x509::read_file(chain)?, &chain.display().to_string()),
            (&x509::read_file(key)?, &format!("the key in {}", key.display())),
        )
        .map(Self::of)
    }

    fn of(own: CertifiedKey) -> Self {
        let (pinned, authorities, server_name, mappings) = Default::default();
        Self(Arc::new(Setup { own: Arc::new(own), pinned, authorities, server_name, mappings }))
    }

    /// Trusts each certificate in `pem`: it is [pinned](Self::pin), and if it is a CA's, what it has
    /// signed is trusted too, provided that a server's has the host's name.
    ///
    /// # Errors
    ///
    /// If `pem` has no certificate, or a damaged one.
    pub fn trust_pem(self, pem: impl AsRef<[u8]>) -> Result<Self> {
        self.trust(pem.as_ref(), "the text to trust")
    }

    /// The same from a file.
    ///
    /// # Errors
    ///
    /// As [`trust_pem`](Self::trust_pem), and if it cannot be read.
    pub fn trust_file(self, path: impl AsRef<Path>) -> Result<Self> {
        self.trust(&x509::read_file(path.as_ref())?, &path.as_ref().display().to_string())
    }

    fn trust(mut self, pem: &[u8], origin: &str) -> Result<Self> {
        let setup = Arc::make_mut(&mut self.0);
        for der in x509::certificates(pem, origin)? {
            setup.pinned.push(Fingerprint::of(&der));
            if Parsed::new(&der).is_some_and(|it| it.is_ca()) {
                setup.authorities.push(der);
            }
        }
        Ok(self)
    }

    /// Trusts this one certificate, whatever names it has, until it expires. It is no CA.
    pub fn pin(mut self, fingerprint: Fingerprint) -> Self {
        Arc::make_mut(&mut self.0).pinned.push(fingerprint);
        self
    }

    /// Sets the name that a server's certificate must have if a CA vouches for it. By default that is
    /// the target's host, as it was written.
    pub fn server_name(mut self, name: impl Into<String>) -> Self {
        Arc::make_mut(&mut self.0).server_name = Some(name.into());
        self
    }

    /// Adds a server's next way to name a peer. The first that gives a name counts, and a peer that
    /// gets none is refused.
    pub fn map(mut self, mapping: Mapping) -> Self {
        Arc::make_mut(&mut self.0).mappings.push(mapping);
        self
    }

    /// The SHA-256 of our own certificate, for a peer to pin.
    pub fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.0.own.cert[0])
    }

    #[doc(hidden)]
    pub fn own(&self) -> &Arc<CertifiedKey> {
        &self.0.own
    }

    /// Fails if no peer at all could be accepted.
    #[doc(hidden)]
    pub fn check(&self, is_server: bool) -> Result<()> {
        let Setup { pinned, mappings, .. } = &*self.0;
        if is_server && mappings.is_empty() {
            Err(Error::config(
                "no certificate is mapped to a name, so nobody could connect; add a mapping",
            ))
        } else if pinned.is_empty()
            && !(is_server && mappings.iter().any(|it| it.fingerprint.is_some()))
        {
            Err(Error::config("no certificate is trusted; trust the peer's own, or its CA's"))
        } else {
            Ok(())
        }
    }
}

// Nothing in it changes once it is shared.
impl UnwindSafe for Certificates {}
impl RefUnwindSafe for Certificates {}

impl fmt::Debug for Certificates {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Certificates").field(&self.fingerprint()).finish_non_exhaustive()
    }
}
