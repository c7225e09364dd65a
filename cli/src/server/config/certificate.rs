//! A `[[certificate]]`: who is let in over TLS and DTLS, and under which name.

use std::path::Path;

use sansnmp_blocking::tls::{Certificates, Fingerprint, Mapping, SecurityName};
use sansnmp_blocking::v3::MAX_USER_NAME_LEN;
use serde::Deserialize;
use toml::Spanned;

use super::{Result, Text, at_most, problem};
use crate::args::certificates::fingerprint;
use crate::server::Who;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Certificate {
    pub trust: Spanned<Vec<Text>>,
    name: Option<Text>,
    name_from: Option<Text>,
    pub contexts: Option<Vec<Text>>,
    #[serde(default)]
    pub write: bool,
    pub view: Option<Text>,
    pub write_view: Option<Text>,
}

impl Certificate {
    /// Adds the files that it names, from `folder`, to what `certificates` trust.
    pub(super) fn who(&self, folder: &Path, certificates: &mut Certificates) -> Result<Who> {
        let name = self.name.as_ref().map(|name| at_most(name, MAX_USER_NAME_LEN)).transpose()?;
        let source = match (&self.name_from, &name) {
            _ if self.trust.get_ref().is_empty() => {
                return Err(problem(&self.trust, "it trusts nobody"));
            }
            (Some(text), _) => source(text)?,
            (None, Some(name)) if !name.is_empty() => SecurityName::Specified(name.clone()),
            _ => return Err(problem(&self.trust, "a certificate needs a name, or name_from")),
        };
        let mapping = |text: &Text| {
            let mapping = Mapping::new(trust(text, folder, certificates)?, source.clone());
            Ok(name.iter().fold(mapping, Mapping::only_for))
        };
        let mappings = self.trust.get_ref().iter().map(mapping).collect::<Result<_>>()?;
        Ok(Who::Certificate { name, mappings })
    }
}

fn source(text: &Text) -> Result<SecurityName> {
    Ok(match text.get_ref().as_str() {
        "email" => SecurityName::Email,
        "dns" => SecurityName::DnsName,
        "ip" => SecurityName::IpAddress,
        "any" => SecurityName::AnyAltName,
        "cn" => SecurityName::CommonName,
        _ => return Err(problem(text, r#"name_from is "email", "dns", "ip", "any" or "cn""#)),
    })
}

fn trust(text: &Text, folder: &Path, certificates: &mut Certificates) -> Result<Fingerprint> {
    if let Some(fingerprint) = fingerprint(text.get_ref()) {
        return fingerprint.map_err(|error| problem(text, error));
    }
    let path = folder.join(text.get_ref());
    let unusable = |error: Box<sansnmp_blocking::Error>| {
        problem(text, error.to_string().replace(&path.display().to_string(), "that file"))
    };
    *certificates = certificates.clone().trust_file(&path).map_err(unusable)?;
    Fingerprint::of_file(&path).map_err(unusable)
}
