//! TLS and DTLS (RFC 6353, RFC 9456), as record layers with no I/O.
//!
//! | part | decides |
//! | --- | --- |
//! | `x509`, `fingerprint` | what a certificate says, and what it is known by |
//! | `identity` | our own chain and key |
//! | `mapping`, `certificates` | what the user has set up |
//! | `judge` | whether a peer is trusted, and under which name |
//! | `tls`, `dtls` | the records |

mod certificates;
#[cfg(feature = "dtls")]
mod dtls;
mod fingerprint;
mod identity;
mod judge;
mod mapping;
#[cfg(feature = "tls")]
mod tls;
mod x509;

pub use certificates::Certificates;
#[cfg(feature = "dtls")]
pub use dtls::layer as dtls;
pub use fingerprint::Fingerprint;
pub use mapping::{Mapping, SecurityName};
#[cfg(feature = "tls")]
pub use tls::layer as tls;

/// What carries the messages of a client from `connect_tls` or `connect_dtls`. It only names that
/// client's type, and has no values.
#[derive(Debug)]
pub struct TlsTransport(#[doc(hidden)] pub std::convert::Infallible);
