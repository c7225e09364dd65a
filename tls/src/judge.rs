//! Whether the peer of one session is trusted, and how to say why a handshake failed.

use std::io;
use std::net::IpAddr;
use std::sync::Mutex;

use rustls::pki_types::{CertificateDer, UnixTime};
use webpki::{EndEntityCert, KeyUsage};

use super::certificates::Certificates;
use super::fingerprint::Fingerprint;
use super::identity::PROVIDER;
use super::x509::Parsed;
use crate::lock;
use sansnmp_core::records::{Certified, HandshakeFailure};

#[derive(Debug)]
pub struct Judge {
    pub certificates: Certificates,
    /// `TLS` or `DTLS`.
    protocol: &'static str,
    /// The server's name, if we are the client.
    pub host: Option<String>,
    /// The last one, which a failure's message needs and the library does not keep.
    verdict: Mutex<Option<Result<Option<Certified>, String>>>,
}

impl Judge {
    pub fn new(certificates: &Certificates, protocol: &'static str, host: Option<&str>) -> Self {
        let host = host.map(|host| certificates.0.server_name.as_deref().unwrap_or(host).into());
        Self { certificates: certificates.clone(), protocol, host, verdict: Mutex::default() }
    }

    /// Says whether the peer that shows `chain` may go on. That it has the key is not checked here.
    pub fn accepts(&self, chain: &[CertificateDer<'_>]) -> bool {
        lock(&self.verdict).insert(self.judge(chain)).is_ok()
    }

    /// Who the peer is, if we are the server. It fails unless a certificate was accepted.
    pub fn conclude(&self) -> io::Result<Option<Certified>> {
        let verdict = lock(&self.verdict).clone();
        verdict.and_then(Result::ok).ok_or_else(|| self.failure("the peer showed no certificate"))
    }

    fn judge(&self, chain: &[CertificateDer<'_>]) -> Result<Option<Certified>, String> {
        let setup = &*self.certificates.0;
        let der = chain.first().ok_or("the peer showed no certificate")?;
        let parsed = Parsed::new(der).ok_or("the peer's certificate cannot be read")?;
        let refusal =
            |problem: String| format!("the peer's certificate {} {problem}", parsed.title());
        if let Some(problem) = parsed.time_problem() {
            return Err(refusal(problem));
        }
        let is_pinned = setup.pinned.iter().any(|it| it.identifies(der));
        let vouched = if is_pinned { Ok(()) } else { self.vouch(chain, &setup.authorities) };
        let Some(host) = &self.host else {
            let is_meant = |fingerprint: &Fingerprint| {
                let mut named = setup.authorities.iter().filter(|it| fingerprint.identifies(it));
                fingerprint.identifies(der)
                    || named.any(|ca| self.vouch(chain, std::slice::from_ref(ca)).is_ok())
            };
            let mappings = setup.mappings.iter();
            let mut meant =
                mappings.filter(|it| it.fingerprint.as_ref().map_or(vouched.is_ok(), is_meant));
            return meant.find_map(|mapping| mapping.apply(&parsed)).map(Some).ok_or_else(|| {
                let fingerprint = Fingerprint::of(der);
                let unmapped =
                    || format!("maps to no security name; its fingerprint is {fingerprint}");
                refusal(vouched.clone().err().unwrap_or_else(unmapped))
            });
        };
        vouched.map_err(refusal)?;
        let mut issuers =
            chain[1..].iter().chain(&setup.authorities).filter_map(|it| Parsed::new(it));
        let hosts = parsed.hosts(issuers.any(|it| it.constrains_names()));
        if is_pinned || hosts.iter().any(|pattern| is_name_of(host, pattern)) {
            return Ok(None);
        }
        let hosts: Vec<_> =
            hosts.iter().take(4).map(|it| String::from_iter(it.chars().take(80))).collect();
        Err(refusal(format!("is for {hosts:?}, and not for {host:?}")))
    }

    /// Checks the path from `chain` to one of `authorities` (RFC 5280 section 6).
    fn vouch(
        &self,
        chain: &[CertificateDer<'_>],
        authorities: &[CertificateDer<'_>],
    ) -> Result<(), String> {
        let anchors: Vec<_> =
            authorities.iter().flat_map(webpki::anchor_from_trusted_cert).collect();
        // A peer need not send the intermediates that we hold.
        let held = self.certificates.0.authorities.iter().map(|it| CertificateDer::from(&**it));
        let is_ca = |it: &&CertificateDer<'_>| Parsed::new(it).is_some_and(|it| it.is_ca());
        let others: Vec<_> = chain[1..]
            .iter()
            .filter(is_ca)
            .map(|it| CertificateDer::from(&**it))
            .chain(held)
            .collect();
        let (usage, role) = match self.host {
            Some(_) => (KeyUsage::server_auth(), "serverAuth"),
            None => (KeyUsage::client_auth(), "clientAuth"),
        };
        let algorithms = PROVIDER.signature_verification_algorithms.all;
        let mut expired_anchor = None;
        let verified = EndEntityCert::try_from(&chain[0]).and_then(|leaf| {
            let path = leaf.verify_for_usage(
                algorithms,
                &anchors,
                &others,
                UnixTime::now(),
                usage,
                None,
                None,
            )?;
            // An anchor is only a name and a key, so its dates are ours to check.
            let is_anchor = |it: &&CertificateDer<'_>| {
                webpki::anchor_from_trusted_cert(it).is_ok_and(|anchor| anchor == *path.anchor())
            };
            let copies = authorities.iter().filter(is_anchor).filter_map(|it| Parsed::new(it));
            expired_anchor = copies.map(|it| it.time_problem()).min().flatten();
            Ok(())
        });
        use webpki::Error::{
            CertExpired, CertNotValidYet, RequiredEkuNotFoundContext, UnsupportedCertVersion,
        };
        let why = match verified {
            Ok(()) if Parsed::new(&chain[0]).is_some_and(|it| !it.may_sign_handshakes()) => {
                return Err("lacks digitalSignature in its key usage".into());
            }
            Ok(()) => {
                return expired_anchor
                    .map_or(Ok(()), |it| Err(format!("has a CA whose certificate {it}")));
            }
            Err(CertExpired { .. }) => return Err("has a CA whose certificate has expired".into()),
            Err(CertNotValidYet { .. }) => {
                return Err("has a CA whose certificate is not valid yet".into());
            }
            Err(RequiredEkuNotFoundContext(_)) => {
                return Err(format!("lacks {role} in its extended key usage"));
            }
            Err(_) if anchors.is_empty() => "it is not pinned".into(),
            Err(UnsupportedCertVersion) => "it is X.509 version 1, which can only be pinned".into(),
            Err(webpki::Error::UnknownIssuer | webpki::Error::CaUsedAsEndEntity) => {
                "it is not pinned, and no trusted CA has signed it".into()
            }
            Err(error) => {
                let kind = format!("{error:?}");
                format!("its chain does not hold: {}", kind.split(['(', ' ']).next().unwrap_or(""))
            }
        };
        Err(format!("is not trusted: {why}; its fingerprint is {}", Fingerprint::of(&chain[0])))
    }

    /// The error for a handshake that failed, for our own reason if we had one and else for `cause`.
    pub fn failure(&self, cause: impl std::fmt::Display) -> io::Error {
        let refusal = lock(&self.verdict).clone().and_then(Result::err);
        let cause = refusal.unwrap_or_else(|| cause.to_string());
        HandshakeFailure::error(format!("the {} handshake failed: {cause}", self.protocol))
    }

    /// The error for the peer's fatal alert (RFC 8446 section 6).
    pub fn alert(&self, description: u8) -> io::Error {
        let own = Parsed::new(&self.certificates.0.own.cert[0]).and_then(|it| it.time_problem());
        let name = rustls::AlertDescription::from(description);
        let has_seen_peer = lock(&self.verdict).is_some();
        self.failure(match (description, own) {
            (40 | 71, _) if !has_seen_peer => "the peer has no version from 1.2 up, or no algorithm, in common with us".into(),
            (70, _) => format!("the peer wants a version of {} below 1.2", self.protocol),
            (_, Some(problem)) => format!("the peer refused our certificate, which {problem}"),
            (42..=46 | 48 | 49 | 116, _) => {
                format!("the peer refused our certificate ({name:?}); it must trust it, and as a server map it to a name")
            }
            _ => format!("the peer broke off ({name:?}); it may not trust our certificate"),
        })
    }
}

/// RFC 6353, snmpTlstmAddrTable: a `*` stands for the whole first label of a name.
fn is_name_of(host: &str, pattern: &str) -> bool {
    if let Ok(address) = host.parse::<IpAddr>() {
        return pattern.parse() == Ok(address);
    }
    let host = host.strip_suffix('.').unwrap_or(host);
    match (pattern.strip_prefix("*."), host.split_once('.')) {
        (Some(domain), Some((label, rest))) => {
            !label.is_empty() && rest.eq_ignore_ascii_case(domain)
        }
        _ => host.eq_ignore_ascii_case(pattern),
    }
}
