//! SNMP over TLS and DTLS, on every adapter and against peers. `simulation` runs DTLS over a simulated
//! network that loses and reorders datagrams. The certificates come from openssl.

mod chains;
mod hellos;
mod simulation;
mod trust;

use std::sync::LazyLock;

use sansnmp_runtime::common::tls::{Certificates, Mapping, SecurityName};
use sansnmp_tests::peers::Pki;

sansnmp_tests::on_every_adapter!(in ".": common, sessions, interop);

static PKI: LazyLock<Pki> = LazyLock::new(|| Pki::new(Pki::ECDSA));

/// The certificate `own`, trusting `other`.
fn certificates(pki: &Pki, own: &str, other: &str) -> Certificates {
    Certificates::from_files(pki.cert(own), pki.key(own))
        .unwrap()
        .trust_file(pki.cert(other))
        .unwrap()
}

fn manager(pki: &Pki) -> Certificates {
    certificates(pki, "manager", "agent")
}

/// It lets `manager` in under that name, to read and write.
fn agent(pki: &Pki) -> Certificates {
    certificates(pki, "agent", "manager")
        .map(Mapping::any_trusted(SecurityName::CommonName).read_write())
}
