//! A row of the list, and what it is asked.

use std::sync::Arc;

use sansnmp_blocking::{ClientBuilder, Oid, Request, Workaround, Workarounds};

use super::rates::History;
use crate::client::{Route, Session};
use crate::descriptor_limit::Token;

/// The workarounds that lose a row or a value. Warnings of the others would flood the log.
pub const DATA_LOSSES: Workarounds = Workarounds::NONE
    .with(Workaround::IllegalName)
    .with(Workaround::MalformedValue)
    .with(Workaround::TruncatedValue);

/// Where a device is listed.
pub struct Row {
    /// Its position among the rows of all the lists.
    pub number: usize,
    /// The list's name, if there are several.
    pub file: Option<String>,
    /// A target on the command line has none.
    pub line: Option<usize>,
}

pub struct Device {
    pub row: Row,
    /// A row with no readable address has none.
    pub label: Option<String>,
    /// The SNMPv3 context. A community has none.
    pub context: Option<String>,
    pub is_named: bool,
    /// How to connect, or what is wrong with the row.
    pub builder: Result<(ClientBuilder, Route), String>,
    /// Kept between rounds, so that engine discovery is not repeated.
    pub session: Option<Arc<Session>>,
    /// Counts its connection, while that is kept between rounds.
    pub kept: Option<Token>,
    /// The data losses that have had no warning yet, in any round.
    pub unreported: Workarounds,
    pub history: History,
}

impl Device {
    pub fn has_a_connection(&self) -> bool {
        self.builder.as_ref().is_ok_and(|(_, route)| !matches!(route, Route::Udp))
    }

    /// Whether it must open a connection, or look its name up, before it can be asked.
    pub fn needs_a_descriptor(&self) -> bool {
        self.session.is_none() && (self.is_named || self.has_a_connection())
    }
}

#[derive(Clone)]
pub enum Operation {
    Get(Arc<[Oid]>),
    Walk(Oid),
}

impl Operation {
    pub fn request(&self) -> Request {
        match self {
            Self::Get(oids) => Request::get_available(oids.iter()),
            Self::Walk(root) => Request::walk(root),
        }
    }

    pub fn root(&self) -> Option<&Oid> {
        match self {
            Self::Get(_) => None,
            Self::Walk(root) => Some(root),
        }
    }
}
