//! A row of the list, and what it is asked.

use std::sync::Arc;

use sansnmp_blocking::{ClientBuilder, Oid, Request, Workaround, Workarounds};

use crate::session::{Route, Session};
use crate::targets::Place;

/// The faults that cost a row or a value. A warning of every other would flood a fleet's log.
const LOSSES: Workarounds = Workarounds::NONE
    .with(Workaround::IllegalName)
    .with(Workaround::MalformedValue)
    .with(Workaround::TruncatedValue);

pub struct Device {
    pub line: usize,
    /// A row with no readable address has none.
    pub label: Option<String>,
    pub is_named: bool,
    /// Or what is wrong with the row.
    pub builder: Result<(ClientBuilder, Route), String>,
    /// Kept between rounds, and with it what was discovered.
    pub session: Option<Arc<Session>>,
    /// The losses that have had no warning yet, in any round.
    pub untold: Workarounds,
}

impl Device {
    pub fn new(
        line: usize,
        place: Option<&Place>,
        builder: Result<(ClientBuilder, Route), String>,
    ) -> Self {
        Self {
            line,
            label: place.map(Place::label),
            is_named: place.is_some_and(Place::is_named),
            builder,
            session: None,
            untold: LOSSES,
        }
    }
}

#[derive(Clone)]
pub enum Question {
    Get(Arc<[Oid]>),
    Walk(Oid),
}

impl Question {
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
