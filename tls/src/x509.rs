//! Reading certificates.

use std::net::IpAddr;
use std::path::Path;
use std::time::SystemTime;
use std::{fs, io};

use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use sansnmp_core::{Error, Result};
use x509_parser::extensions::{GeneralName, KeyUsage};
use x509_parser::prelude::{ASN1Time, BasicExtension, FromDer, X509Certificate};
use zeroize::Zeroizing;

/// No bundle of certificates is longer. A device such as /dev/zero would be.
const MAX_FILE: u64 = 16 << 20;

const MARK: &[u8] = b"-----BEGIN CERTIFICATE-----";

pub fn read_file(path: &Path) -> Result<Zeroizing<Vec<u8>>> {
    if path.to_string_lossy().contains("-----") && !path.exists() {
        return Err(Error::config("PEM was given where the name of its file is wanted"));
    }
    let read = || {
        let file = fs::File::open(path)?;
        // With room for all of it, no copy of a key is left behind by growing.
        let room = file.metadata()?.len().min(MAX_FILE) as usize + 1;
        let mut bytes = Zeroizing::new(Vec::with_capacity(room));
        match io::Read::read_to_end(&mut io::Read::take(file, MAX_FILE + 1), &mut bytes)? as u64 {
            _ if matches!(**bytes, [0xff, 0xfe, ..] | [0xfe, 0xff, ..]) => {
                Err(io::Error::other("it is UTF-16; save it as UTF-8"))
            }
            ..=MAX_FILE => Ok(bytes),
            _ => Err(io::Error::other("it is longer than 16 MiB")),
        }
    };
    read().map_err(|error| Error::io(format!("read {}", path.display()), error))
}

/// `pem` without what editors put before its first line.
pub fn without_mark(pem: &[u8]) -> &[u8] {
    pem.strip_prefix("\u{feff}".as_bytes()).unwrap_or(pem)
}

/// The certificates in `pem`, of which there is at least one. `origin` names it in errors.
pub fn certificates(pem: &[u8], origin: &str) -> Result<Vec<CertificateDer<'static>>> {
    let unusable = |problem: &str| Error::config(format!("{origin} {problem}"));
    let found: Vec<_> = CertificateDer::pem_slice_iter(without_mark(pem))
        .collect::<std::result::Result<_, _>>()
        // The parser's error may quote a line, which may be a key's.
        .map_err(|_| unusable("is damaged: its PEM cannot be read"))?;
    let starts = pem.windows(MARK.len()).filter(|it| *it == MARK).count();
    if starts != found.len() {
        return Err(unusable("is damaged: each -----BEGIN CERTIFICATE----- must start a line"));
    } else if found.is_empty() {
        return Err(unusable(
            "has no certificate in PEM, which starts with -----BEGIN CERTIFICATE-----",
        ));
    } else if found.iter().any(|it| Parsed::new(it).is_none()) {
        return Err(unusable("is damaged: a certificate in it cannot be read"));
    }
    Ok(found)
}

/// A name among a certificate's subjectAltNames.
#[derive(Clone, Copy, Debug)]
pub enum AltName<'a> {
    Email(&'a str),
    Dns(&'a str),
    Ip(IpAddr),
}

#[derive(Debug)]
pub struct Parsed<'a>(X509Certificate<'a>);

impl<'a> Parsed<'a> {
    pub fn new(der: &'a [u8]) -> Option<Self> {
        X509Certificate::from_der(der).ok().map(|(_, certificate)| Self(certificate))
    }

    pub fn public_key(&self) -> &'a [u8] {
        self.0.tbs_certificate.subject_pki.raw
    }

    /// RFC 5280 section 6.1.4, steps k and n. openssl marks all that it signs by itself as a CA's, so
    /// one that is for a host must say so in its key usage too.
    pub fn is_ca(&self) -> bool {
        let is_for_host = self.alt_names().any(|name| !matches!(name, AltName::Email(_)));
        let may_sign = |usage: Option<_>| {
            usage.map_or(!is_for_host, |it: BasicExtension<&KeyUsage>| it.value.key_cert_sign())
        };
        self.0.is_ca() && self.0.key_usage().is_ok_and(may_sign)
    }

    pub fn may_sign_handshakes(&self) -> bool {
        self.0.key_usage().is_ok_and(|usage| usage.is_none_or(|it| it.value.digital_signature()))
    }

    pub fn constrains_names(&self) -> bool {
        !matches!(self.0.name_constraints(), Ok(None))
    }

    /// What messages call it. A peer chose the text, so it is quoted and cut.
    pub fn title(&self) -> String {
        format!("{:?}", String::from_iter(self.0.subject().to_string().chars().take(120)))
    }

    /// Why it is not valid now, to follow its name in a sentence.
    pub fn time_problem(&self) -> Option<String> {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs().cast_signed();
        let validity = self.0.validity();
        let day = |time: ASN1Time| time.to_datetime().date();
        if now > validity.not_after.timestamp() {
            Some(format!("expired on {}", day(validity.not_after)))
        } else if now < validity.not_before.timestamp() {
            Some(format!("is not valid before {}; check both clocks", day(validity.not_before)))
        } else {
            None
        }
    }

    /// The most specific one, which comes last.
    pub fn common_name(&self) -> Option<&str> {
        self.0.subject().iter_common_name().last()?.as_str().ok()
    }

    pub fn alt_names(&self) -> impl Iterator<Item = AltName<'_>> {
        let extension = self.0.subject_alternative_name().ok().flatten();
        extension.into_iter().flat_map(|it| &it.value.general_names).filter_map(
            |name| match *name {
                GeneralName::RFC822Name(address) => Some(AltName::Email(address)),
                GeneralName::DNSName(name) => Some(AltName::Dns(name)),
                GeneralName::IPAddress(octets) => {
                    let v4 = <[u8; 4]>::try_from(octets).map(IpAddr::from);
                    v4.or(<[u8; 16]>::try_from(octets).map(IpAddr::from)).ok().map(AltName::Ip)
                }
                _ => None,
            },
        )
    }

    /// The hosts that it is for. Its common name counts only if it has no other (RFC 6125 section
    /// 6.4.4), and no CA constrains names, since that check does not cover it.
    pub fn hosts(&self, are_constrained: bool) -> Vec<String> {
        let hosts = self.alt_names().filter_map(|name| match name {
            AltName::Dns(name) => Some(name.into()),
            AltName::Ip(address) => Some(address.to_string()),
            AltName::Email(_) => None,
        });
        match Vec::from_iter(hosts) {
            hosts if hosts.is_empty() && !are_constrained => {
                self.common_name().map(String::from).into_iter().collect()
            }
            hosts => hosts,
        }
    }
}
