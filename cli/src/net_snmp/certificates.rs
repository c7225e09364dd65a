//! The certificates that `-T` and the tokens give.

use std::path::{Path, PathBuf};

use rustls_pki_types::CertificateDer;
use rustls_pki_types::pem::PemObject as _;
use sansnmp_blocking::cli::parse_hex;
use sansnmp_blocking::tls::{Certificates, Fingerprint};
use sansnmp_tls::internal::Parsed;
use sha1::Sha1;
use sha2::{Digest as _, Sha224, Sha256, Sha384, Sha512};

use super::config::Config;
use super::errors::log;
use super::options::Invocation;
use crate::exit::{Result, Stop};
use crate::files;

const MAX_FILE_MEBIBYTES: u64 = 16;

/// Our own certificate, and whom to trust as the agent at `host`.
pub fn load(invocation: &Invocation, host: &str) -> Result<Certificates> {
    let config = &invocation.config;
    // To ignore these would be to accept what the user meant to forbid.
    if let Some(token) =
        ["x509CRLFile", "tlsAlgorithms"].into_iter().find(|it| config.get(it).is_some())
    {
        return Err(Stop::usage(format!("{token} is not supported")));
    }
    let given = |names: &[&str]| {
        let pairs = invocation.flags.all('T').filter_map(|it| it.split_once('='));
        Vec::from_iter(pairs.filter(|it| names.contains(&it.0)).map(|it| it.1))
    };
    let setting = |names: &[&str], tokens: [&'static str; 2]| {
        given(names).pop().or_else(|| tokens.into_iter().find_map(|it| config.get(it)))
    };
    let store = Store::open(config);
    let own = setting(&["localCert", "our_identity"], ["localCert", "clientCert"]);
    let mut all = store.identity(own.unwrap_or("snmpapp"))?;

    let trusted = given(&["trust_cert", "trustCert"]).into_iter().chain(config.all("trustCert"));
    let trusted = trusted.map(|it| store.find(it).ok_or_else(|| not_found("trustCert", it)));
    let trusted = trusted.collect::<Result<Vec<_>>>()?;
    let authorities = authorities(&trusted);

    if let Some(peer) = setting(&["peerCert", "their_identity"], ["peerCert", "serverCert"]) {
        return match store.find(peer) {
            Some(file) if file.is_rooted_in(&authorities) => file.pin(all),
            Some(_) => Err(Stop::usage(format!("no trustCert names the CA of {peer:?}"))),
            None => Err(not_found("the peer's certificate", peer)),
        };
    }
    // Without peerCert, the agent's certificate must name the host. It must also come from a CA that
    // trustCert names, or be self-signed and known. To lie in ca-certs gives a CA no authority.
    let host = given(&["their_hostname"]).pop().unwrap_or(host);
    for file in store.files.iter().chain(&trusted) {
        let Some(parsed) = Parsed::new(&file.first) else { continue };
        if parsed.is_root() && parsed.hosts(false).into_iter().any(|name| name.is_of(host)) {
            all = file.pin(all)?;
        }
    }
    for file in authorities {
        all = all.trust_ca_file(&file.path)?;
    }
    Ok(all.server_name(host))
}

/// The CAs among `trusted`. As in net-snmp, an intermediate CA counts only with those above it.
fn authorities(trusted: &[File]) -> Vec<&File> {
    let is_ca =
        |file: &&File| Parsed::new(&file.first).is_some_and(|it| it.may_sign_certificates());
    let mut waiting = Vec::from_iter(trusted.iter().filter(is_ca));
    let mut found = Vec::new();
    while let Some(at) = waiting.iter().position(|it| it.is_rooted_in(&found)) {
        found.push(waiting.remove(at));
    }
    found
}

fn not_found(what: &str, specifier: &str) -> Stop {
    Stop::usage(format!("cannot find {what} {specifier:?} under tls/ in the search path"))
}

/// A PEM file of certificates.
#[derive(Clone)]
struct File {
    path: PathBuf,
    first: CertificateDer<'static>,
}

impl File {
    fn read(path: PathBuf) -> Option<Self> {
        let pem = files::read_from(files::open_regular(&path), "", MAX_FILE_MEBIBYTES).ok()?;
        Some(Self { first: CertificateDer::from_pem_slice(&pem).ok()?, path })
    }

    /// Whether it names itself or one of `authorities` as its issuer. Names will do, since all are the
    /// user's own files.
    fn is_rooted_in(&self, authorities: &[&Self]) -> bool {
        let mut issuers = authorities.iter().filter_map(|it| Parsed::new(&it.first));
        Parsed::new(&self.first)
            .is_some_and(|own| own.is_root() || issuers.any(|it| it.is_issuer_of(&own)))
    }

    /// Pins the first certificate alone, since the others in the file have not been checked.
    fn pin(&self, all: Certificates) -> Result<Certificates> {
        Ok(all.pin(Fingerprint::of_file(&self.path)?))
    }

    fn is_named(&self, name: &str) -> bool {
        [self.path.file_name(), self.path.file_stem()].contains(&Some(name.as_ref()))
    }

    /// SHA-1 will do here, since it only chooses among the user's own files.
    fn has_fingerprint(&self, hash: &[u8]) -> bool {
        match hash.len() {
            20 => Sha1::digest(&self.first)[..] == *hash,
            28 => Sha224::digest(&self.first)[..] == *hash,
            32 => Sha256::digest(&self.first)[..] == *hash,
            48 => Sha384::digest(&self.first)[..] == *hash,
            _ => Sha512::digest(&self.first)[..] == *hash,
        }
    }
}

/// The `tls` folders of the search path.
struct Store {
    folders: Vec<PathBuf>,
    files: Vec<File>,
}

impl Store {
    fn open(config: &Config) -> Self {
        let below = ["", "ca-certs", "certs", "private"];
        let below = Vec::from_iter(below.into_iter().chain(config.get("extraX509SubDir")));
        let roots = config.search_path().into_iter().map(|it| it.join("tls"));
        let folders =
            Vec::from_iter(roots.flat_map(|root| below.iter().map(move |it| root.join(it))));
        let is_certificate = |path: &PathBuf| {
            path.extension()
                .is_some_and(|it| ["crt", "pem", "cer", "cert"].iter().any(|e| it == *e))
        };
        let mut files = Vec::new();
        for folder in &folders {
            let entries = folder.read_dir().into_iter().flatten().flatten();
            let mut paths = Vec::from_iter(entries.map(|it| it.path()).filter(is_certificate));
            paths.sort();
            files.extend(paths.into_iter().filter_map(File::read));
        }
        Self { folders, files }
    }

    /// `specifier` is a fingerprint, a file's name with or without its extension, or a path.
    fn find(&self, specifier: &str) -> Option<File> {
        let hash = parse_hex(specifier).unwrap_or_default();
        let stored =
            self.files.iter().find(|it| it.is_named(specifier) || it.has_fingerprint(&hash));
        let is_path = specifier.contains(std::path::is_separator);
        stored.cloned().or_else(|| is_path.then(|| File::read(specifier.into()))?)
    }

    /// A certificate with its key, which is in a file of the same stem, or else in its own.
    fn identity(&self, specifier: &str) -> Result<Certificates> {
        let Some(File { path, .. }) = self.find(specifier) else {
            log("error finding client identity keys");
            return Err(not_found("our certificate", specifier));
        };
        let beside = path.with_extension("key");
        let name = Path::new(beside.file_name().unwrap_or_default());
        let nearby = [beside.clone(), path.with_file_name("../private").join(name)];
        let mut keys = nearby.into_iter().chain(self.folders.iter().map(|it| it.join(name)));
        let key = keys.find(|it| it.is_file());
        Ok(Certificates::from_files(&path, key.as_ref().unwrap_or(&path))?)
    }
}
