//! Telling a saved walk from snmprec, and both from other files.

use crate::{field, saved_walk, snmprec};

/// How a recording is written.
#[derive(Clone, Copy, PartialEq)]
pub enum FileFormat {
    Snmprec,
    SavedWalk,
}

impl FileFormat {
    /// snmprec if the file starts so. Else the format that more of the lines have, good or bad; or
    /// none, for a file of another kind.
    pub fn of(text: &[u8]) -> Option<Self> {
        if let Some(Ok(_)) = snmprec::lines(text).find_map(|line| snmprec::parse(line).transpose())
        {
            return Some(Self::Snmprec);
        }
        let is_snmprec = |line: &&[u8]| {
            let oid = field::split(line, b'|').map(|(oid, _)| oid.trim_ascii());
            let is_numeric = |oid: &[u8]| oid.iter().all(|byte| b".0123456789".contains(byte));
            oid.is_some_and(|oid| oid.contains(&b'.') && is_numeric(oid))
                || matches!(snmprec::parse(line), Ok(Some(_)))
        };
        // A row without `=` shows too little to count against a valid line of snmprec.
        let has_valid =
            snmprec::lines(text).any(|line| matches!(snmprec::parse(line), Ok(Some(_))));
        match (snmprec::lines(text).filter(is_snmprec).count(), saved_walk::count(text, has_valid))
        {
            (0, 0) => None,
            (snmprec, walk) if snmprec >= walk => Some(Self::Snmprec),
            _ => Some(Self::SavedWalk),
        }
    }
}
