//! From a file's text to a recording, with warnings about the lines that cannot be used.

use std::path::Path;

use sansnmp_recording::{Recording, Warning, internal};

use crate::exit::{Result, Stop};
use crate::oid_names::Names;
use crate::{files, log};

/// How many unusable lines are named. The rest are counted.
const MAX_WARNINGS: usize = 100;

/// What is logged about a file that can be served.
#[derive(Clone, Copy, PartialEq)]
pub enum Report {
    Nothing,
    FirstWarnings,
    AllWarnings,
}

/// Fails if `text`, which was read from `path`, has no object.
pub fn parse(text: &[u8], path: &Path, names: &Names, report: Report) -> Result<Recording> {
    let (file, is_reported) = (path.display(), report != Report::Nothing);
    let most = match report {
        Report::Nothing => 0,
        Report::FirstWarnings => MAX_WARNINGS,
        Report::AllWarnings => usize::MAX,
    };
    let (mut skipped, mut inexact, mut not_utf8) = (0, 0, None);
    let on_warning = |warning| {
        let (count, reason) = match warning {
            Warning::Skipped { reason, .. } => (&mut skipped, reason),
            Warning::Inexact { reason, .. } => (&mut inexact, reason),
            Warning::NotUtf8 { .. } => return not_utf8 = Some(warning),
            // Real recordings repeat OIDs, and the manual says that the first line counts.
            _ => return,
        };
        let advice = match reason {
            internal::UNKNOWN_NAME | internal::UNKNOWN_HINT => "; -m and -M load MIB files",
            internal::LEADING_ZERO => "; -m and -M load its hint",
            _ => "",
        };
        *count += 1;
        if *count <= most {
            log::warn(&format!("{file}, {warning}{advice}"));
        }
    };
    let mib = || {
        names.load_modules_of(internal::qualified_names(text));
        names.mib()
    };
    let Some(recording) = internal::parse(text, mib, on_warning) else {
        let kind = files::kind(text).map_or(String::new(), |kind| format!("{kind}, and "));
        let neither = internal::NEITHER_FORMAT;
        return Err(Stop::usage(format!("{file} has no objects: it is {kind}{neither}")));
    };
    for (count, fate) in [(skipped, "are skipped"), (inexact, "may not be exact")] {
        if count > most && is_reported {
            let more = count - most;
            log::warn(&format!("{file}: {more} more lines {fate}; --all-warnings lists them"));
        }
    }
    let objects = recording.oids_under(&[]).count();
    if objects == 0 {
        return Err(Stop::usage(format!(
            "{file} has no objects; `sansnmp walk --format snmprec` makes a recording"
        )));
    }
    if let Some(warning) = not_utf8.filter(|_| is_reported) {
        log::warn(&format!("{file}, {warning}"));
    }
    if is_reported {
        log::info(&format!("serving {objects} objects from {file}"));
    }
    Ok(recording)
}
