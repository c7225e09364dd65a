//! The DTLS crate, set up with our key and our judge.

use std::io;
use std::sync::{Arc, Mutex};

use rtc_dtls::cipher_suite::CipherSuiteId;
use rtc_dtls::config::{ClientAuthType, ConfigBuilder, HandshakeConfig};
use rtc_dtls::crypto::Certificate;
use rtc_dtls::crypto_provider::{
    CryptoError, PublicKey, PublicKeyEncoding, RTCCrypto, RTCCryptoProvider, RTCRandom,
    SignatureScheme, SigningKey, default_provider,
};
use rustls::pki_types::CertificateDer;
use rustls::sign::CertifiedKey;

use super::wire::COOKIE_LEN;
use sansnmp_tls::Judge;
use sansnmp_tls::lock;

/// Those that the crate has with an AEAD.
const SUITES: [CipherSuiteId; 4] = [
    CipherSuiteId::Tls_Ecdhe_Ecdsa_With_Aes_128_Gcm_Sha256,
    CipherSuiteId::Tls_Ecdhe_Rsa_With_Aes_128_Gcm_Sha256,
    CipherSuiteId::Tls_Ecdhe_Ecdsa_With_ChaCha20_Poly1305_Sha256,
    CipherSuiteId::Tls_Ecdhe_Rsa_With_ChaCha20_Poly1305_Sha256,
];

/// For one session. A server's takes `cookie` for the one that it would have drawn.
pub(super) fn new(judge: &Arc<Judge>, cookie: Option<&[u8]>) -> io::Result<Arc<HandshakeConfig>> {
    let inner = default_provider().map_err(io::Error::other)?;
    let provider = Provider { inner, cookie: Mutex::new(cookie.and_then(|it| it.try_into().ok())) };
    let (own, verifier) = (judge.certificates.own(), judge.clone());
    let verify = move |chain: &[Vec<u8>], _: &[CertificateDer<'static>]| {
        let is_accepted = verifier.accepts(&Vec::from_iter(chain.iter().map(|it| it[..].into())));
        is_accepted.then_some(()).ok_or(rtc_shared::error::Error::ErrInvalidCertificate)
    };
    let builder = ConfigBuilder::default()
        .with_crypto_provider(Arc::new(provider))
        .with_certificates(vec![Certificate::from_signing_key(
            own.cert.clone(),
            Arc::new(Key(own.clone())),
        )])
        .with_cipher_suites(SUITES.into())
        // The crate checks that the peer has the key, and leaves the rest to `verify`.
        .with_client_auth(ClientAuthType::RequireAnyClientCert)
        .with_insecure_skip_verify(true)
        .with_verify_peer_certificate(Some(Arc::new(verify)))
        .with_server_name(judge.host.clone().unwrap_or_default());
    let config = builder.build(judge.host.is_some(), None);
    config
        .map(Arc::new)
        .map_err(|error| judge.failure(format_args!("our key is of no use: {error}")))
}

struct Provider {
    inner: Arc<dyn RTCCryptoProvider>,
    cookie: Mutex<Option<[u8; COOKIE_LEN]>>,
}

impl RTCCryptoProvider for Provider {
    fn name(&self) -> &'static str {
        self.inner.name()
    }

    fn crypto(&self) -> &dyn RTCCrypto {
        self.inner.crypto()
    }

    fn random(&self) -> &dyn RTCRandom {
        self
    }
}

impl RTCRandom for Provider {
    /// The cookie is a server's first draw. Were it not, its handshakes would all fail, since the
    /// peer's cookie would not match.
    fn fill(&self, output: &mut [u8]) -> Result<(), CryptoError> {
        match lock(&self.cookie).take().filter(|cookie| cookie.len() == output.len()) {
            Some(cookie) => output.copy_from_slice(&cookie),
            None => self.inner.random().fill(output)?,
        }
        Ok(())
    }
}

/// The key that TLS has, so that both read the same files.
struct Key(Arc<CertifiedKey>);

impl Key {
    fn signer(&self, scheme: SignatureScheme) -> Option<Box<dyn rustls::sign::Signer>> {
        self.0.key.choose_scheme(&[match scheme {
            SignatureScheme::EcdsaP256Sha256 => rustls::SignatureScheme::ECDSA_NISTP256_SHA256,
            SignatureScheme::EcdsaP384Sha384 => rustls::SignatureScheme::ECDSA_NISTP384_SHA384,
            SignatureScheme::RsaPkcs1Sha256 => rustls::SignatureScheme::RSA_PKCS1_SHA256,
            SignatureScheme::Ed25519 => rustls::SignatureScheme::ED25519,
            _ => return None,
        }])
    }
}

impl SigningKey for Key {
    fn supports(&self, scheme: SignatureScheme) -> bool {
        self.signer(scheme).is_some()
    }

    fn public_key(&self) -> PublicKey<'_> {
        let bytes = sansnmp_tls::Parsed::new(&self.0.cert[0]).map_or(&[][..], |it| it.public_key());
        PublicKey { encoding: PublicKeyEncoding::SubjectPublicKeyInfoDer, bytes }
    }

    fn sign(&self, scheme: SignatureScheme, message: &[u8]) -> Result<Vec<u8>, CryptoError> {
        let signature = self.signer(scheme).and_then(|signer| signer.sign(message).ok());
        signature.ok_or(CryptoError::InvalidPrivateKey)
    }
}
