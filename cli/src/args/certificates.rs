//! Our certificate, and whose we trust, for `tls:` and `dtls:`.

use std::cell::OnceCell;
use std::path::{Path, PathBuf};

use clap::Args;
use sansnmp_blocking::tls::{Certificates, Fingerprint};

use super::endpoint::Protocol;
use crate::exit::{Result, Stop};
use crate::session::Route;

#[derive(Args)]
#[command(next_help_heading = "TLS and DTLS")]
pub struct CertificateFlags {
    /// Our certificate in PEM, with any intermediate CAs after it
    #[arg(long, value_name = "FILE")]
    cert: Option<PathBuf>,

    /// Its private key in PEM [default: in the same file]
    #[arg(long, value_name = "FILE")]
    key: Option<PathBuf>,

    /// The peer's own certificate or its fingerprint, or a CA's certificate. Repeat it for more
    #[arg(long, value_name = "FILE")]
    trust: Vec<PathBuf>,

    /// The name that a CA must vouch for [default: the target's host]
    #[arg(long, value_name = "NAME")]
    server_name: Option<String>,

    #[arg(skip)]
    loaded: OnceCell<Certificates>,
}

impl CertificateFlags {
    pub fn are_given(&self) -> bool {
        self.cert.is_some() || self.key.is_some() || self.server_name.is_some() || self.trusts()
    }

    pub fn trusts(&self) -> bool {
        !self.trust.is_empty()
    }

    /// Ignoring them would send in the clear what was meant to be protected.
    pub fn refuse(&self) -> Result {
        let problem = "--cert, --key and --trust are for an address that starts with tls: or dtls:";
        if self.are_given() { Err(Stop::wrong_call(problem)) } else { Ok(()) }
    }

    pub fn route(&self, protocol: Protocol) -> Result<Route> {
        Ok(match protocol {
            Protocol::Udp => Route::Udp,
            Protocol::Tcp => Route::Tcp,
            Protocol::Tls => Route::Tls(self.load()?.clone()),
            Protocol::Dtls => Route::Dtls(self.load()?.clone()),
            other => return Err(Stop::wrong_call(format!("{other:?} is not supported"))),
        })
    }

    /// The files are read once, so they may be pipes.
    pub fn load(&self) -> Result<&Certificates> {
        if let Some(loaded) = self.loaded.get() {
            return Ok(loaded);
        }
        let Some(cert) = &self.cert else {
            return Err(Stop::wrong_call("tls: and dtls: need --cert, --key and --trust"));
        };
        let own = Certificates::from_files(cert, self.key.as_ref().unwrap_or(cert));
        let trusting =
            own.and_then(|own| self.trust.iter().try_fold(own, |all, it| trust(all, it)));
        let trusting = trusting.map_err(|error| Stop::wrong_call(error.to_string()))?;
        let named = self.server_name.iter().fold(trusting, Certificates::server_name);
        Ok(self.loaded.get_or_init(|| named))
    }
}

fn trust(certificates: Certificates, word: &Path) -> sansnmp_blocking::Result<Certificates> {
    match fingerprint(&word.to_string_lossy()) {
        Some(fingerprint) if !word.exists() => Ok(certificates.pin(fingerprint?)),
        _ => certificates.trust_file(word),
    }
}

/// `None` unless `word` is meant for a fingerprint, and so is no file's name.
pub fn fingerprint(word: &str) -> Option<sansnmp_blocking::Result<Fingerprint>> {
    let digits = word.bytes().rev().take_while(|&it| it.is_ascii_hexdigit() || it == b':');
    (digits.count() >= 32 && !word.contains(['/', '\\'])).then(|| word.parse())
}
