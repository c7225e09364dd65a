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

/// The lines that are served but may not be exact, for one reason.
struct Doubt {
    reason: &'static str,
    first_line: usize,
    first_warning: Warning,
    count: usize,
}

fn advice(reason: &str) -> &'static str {
    match reason {
        internal::UNKNOWN_NAME | internal::UNKNOWN_HINT | internal::ASSUMED_HINT => {
            "; -m and -M load MIB files"
        }
        internal::LEADING_ZERO => "; -m and -M load its hint",
        _ => "",
    }
}

/// The one warning about all of them, from after the file's name.
fn summary(doubts: &[Doubt]) -> String {
    if let [Doubt { reason, first_warning, count: 1, .. }] = doubts {
        return format!(", {first_warning}{}", advice(reason));
    }
    let total: usize = doubts.iter().map(|doubt| doubt.count).sum();
    let reasons = doubts.iter().map(|Doubt { reason, first_line, count, .. }| match count {
        1 => format!("{reason} (line {first_line})"),
        _ => format!("{reason} (line {first_line} and {} more)", count - 1),
    });
    let reasons = reasons.collect::<Vec<_>>().join("; ");
    format!(": {total} lines may not be exact: {reasons}; --all-warnings lists them")
}

/// Fails if `text`, which was read from `path`, has no object.
pub fn parse(text: &[u8], path: &Path, names: &Names, report: Report) -> Result<Recording> {
    let (file, is_reported) = (path.display(), report != Report::Nothing);
    let most = match report {
        Report::Nothing => 0,
        Report::FirstWarnings => MAX_WARNINGS,
        Report::AllWarnings => usize::MAX,
    };
    let (mut skipped, mut doubts, mut not_utf8) = (0, Vec::<Doubt>::new(), None);
    let on_warning = |warning| match warning {
        Warning::Skipped { reason, .. } => {
            skipped += 1;
            if skipped <= most {
                log::warn(&format!("{file}, {warning}{}", advice(reason)));
            }
        }
        Warning::Inexact { reason, .. } if report == Report::AllWarnings => {
            log::warn(&format!("{file}, {warning}{}", advice(reason)));
        }
        Warning::Inexact { line, reason, .. } => {
            match doubts.iter_mut().find(|doubt| doubt.reason == reason) {
                Some(doubt) => doubt.count += 1,
                None => doubts.push(Doubt {
                    reason,
                    first_line: line,
                    first_warning: warning,
                    count: 1,
                }),
            }
        }
        Warning::NotUtf8 { .. } => not_utf8 = Some(warning),
        // Real recordings repeat OIDs, and the manual says that the first line counts.
        _ => {}
    };
    let mib = || {
        names.load_modules_of(internal::qualified_names(text).iter().map(String::as_str));
        names.mib()
    };
    let Some(recording) = internal::parse(text, mib, on_warning) else {
        let kind = files::kind(text).map_or(String::new(), |kind| format!("{kind}, and "));
        let neither = internal::NEITHER_FORMAT;
        return Err(Stop::usage(format!("{file} has no objects: it is {kind}{neither}")));
    };
    if skipped > most && is_reported {
        let more = skipped - most;
        log::warn(&format!("{file}: {more} more lines are skipped; --all-warnings lists them"));
    }
    if !doubts.is_empty() && is_reported {
        log::warn(&format!("{file}{}", summary(&doubts)));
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
