//! What is reported while a recording loads.

use std::fmt;

use sansnmp_core::Oid;

/// A part of the file that may not be served as the device had it. Lines count from 1.
///
/// It displays as one line, which never quotes the file's text. The wording may change.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields' names say what they hold")]
pub enum Warning {
    /// The line cannot be used, and is not served.
    #[non_exhaustive]
    Skipped { line: usize, reason: &'static str },
    /// The line is served as written, but the device may have sent different bytes.
    #[non_exhaustive]
    Inexact { line: usize, reason: &'static str },
    /// This is the first line that is not UTF-8. Such values are served byte for byte.
    #[non_exhaustive]
    NotUtf8 { line: usize },
    /// A later line gives the OID another value. The first value is served.
    #[non_exhaustive]
    Repeated { oid: Oid },
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Skipped { line, reason } => write!(f, "line {line} is skipped: {reason}"),
            Self::Inexact { line, reason } => write!(f, "line {line} may not be exact: {reason}"),
            Self::NotUtf8 { line } => {
                write!(f, "line {line} is not UTF-8; such values are served byte for byte")
            }
            Self::Repeated { oid } => write!(f, "{oid} has several values; the first is served"),
        }
    }
}
