//! snmpwalk's text, net-snmp's or ours, as it is pasted into a ticket.
//!
//! [`repair`] undoes the damage of pasting, [`rows`] cuts the text into rows, [`output_options`]
//! tells from all of them how the tool was called, and [`name`] and [`value`] turn one back into
//! bytes. The text loses things. Where a person would see one reading, that is served and reported
//! as inexact; a row with several likely readings is skipped.

mod brackets;
mod display_hint;
mod hex;
mod name;
mod number;
mod output_options;
mod parsed_value;
mod repair;
mod rows;
mod string;
mod type_names;
mod untyped;
mod value;

use std::collections::{BTreeSet, VecDeque};

use sansnmp_core::Oid;
use sansnmp_mib::Mib;

pub use self::display_hint::{UNKNOWN_HINT, is_text as is_text_hint};
pub use self::name::UNKNOWN_NAME;
pub use self::number::LEADING_ZERO;
use self::output_options::OutputOptions;
use self::rows::{Piece, Row, pieces};
pub use self::string::ASSUMED_HINT;
use crate::field::Result;
use crate::snmprec::{Content, Line};
use crate::warning::Warning;

/// How many modules a file's names may ask for.
const MAX_MODULES: usize = 1024;

/// How many rows `text` has, good or bad. With `needs_equals`, a row such as Checkmk's is not counted.
pub fn count(text: &[u8], needs_equals: bool) -> usize {
    let text = repair::repaired(text, |_| false);
    rows::rows(&text).filter(|row| !(needs_equals && row.lacks_equals)).count()
}

/// A name for each module that the rows and their values have before a `::`.
pub fn qualified_names(text: &[u8]) -> Vec<String> {
    let (text, mut modules) = (repair::repaired(text, |_| false), BTreeSet::new());
    let names = rows::rows(&text).flat_map(|row| {
        let value = match row.typed() {
            ("OID" | "", value) => str::from_utf8(value).ok().map(str::trim),
            _ => None,
        };
        // A string without a type may have `::` in it too.
        let is_name = |it: &&str| it.starts_with(char::is_uppercase) && !it.contains(' ');
        [Some(row.name), value.filter(|it| row.typed().0 == "OID" || is_name(it))]
    });
    let is_new =
        move |name: &&str| name.split_once("::").is_some_and(|it| modules.insert(it.0.to_owned()));
    names.flatten().filter(is_new).take(MAX_MODULES).map(Into::into).collect()
}

/// Gives `add` each row that can be used, and `report` a warning for each other line.
pub fn read(
    text: &[u8],
    mib: &Mib,
    mut add: impl FnMut(Line) -> Result<()>,
    report: &mut impl FnMut(Warning),
) {
    let hint = |name: &str| name::object(name, &name::oid(name, mib).ok()?, mib)?.syntax()?.hint();
    let text = &*repair::repaired(text, |name| hint(name).is_some_and(is_text_hint));
    let options = OutputOptions::of(text, mib);
    let mut pieces = pieces(text).map(|piece| {
        let oid = match &piece {
            Piece::Row(row) => name::oid(row.name, mib),
            Piece::Other(_, why) => Err(*why),
        };
        (piece, oid)
    });
    let (mut ahead, mut is_within_string) = (VecDeque::new(), false);
    let mut doubtful = Vec::new();
    loop {
        ahead.extend(pieces.by_ref().take(3 - ahead.len()));
        let Some((piece, oid)) = ahead.pop_front() else { break };
        let row = match piece {
            Piece::Row(row) if row.is_exception() => continue,
            Piece::Row(row) => row,
            Piece::Other(line, reason) => {
                report(Warning::Skipped { line, reason });
                continue;
            }
        };
        let holds_next = oid.as_ref().is_ok_and(|oid| seems_to_hold_next(&row, oid, &ahead));
        let may_be_text = std::mem::replace(&mut is_within_string, holds_next);
        let added = oid.and_then(|oid| {
            let value = value::read(&row, &oid, mib, &options)?;
            let inexact = (may_be_text || holds_next)
                .then_some(
                    "a row out of order follows a string without quotes, and may be part of it",
                )
                .or(name::doubt(row.name, &oid))
                .or(value.inexact);
            let line = Line { oid, tag: value.tag, content: Content::Fixed(value.contents) };
            if may_be_text {
                doubtful.push((row.line, line))
            } else {
                add(line)?
            }
            Ok((inexact, value.lines))
        });
        match added {
            Ok((inexact, used)) => {
                if let Some(reason) = inexact {
                    report(Warning::Inexact { line: row.line, reason });
                }
                let rest = (row.line..).zip(row.lines()).skip(used);
                for (line, _) in rest.filter(|(_, text)| !rows::is_blank(text)) {
                    report(Warning::Skipped { line, reason: rows::NO_ROW });
                }
            }
            Err(reason) => report(Warning::Skipped { line: row.line, reason }),
        }
    }
    // These go last, so that a row in its right place is served if it has the same OID.
    for (line, row) in doubtful {
        add(row).unwrap_or_else(|reason| report(Warning::Skipped { line, reason }));
    }
}

/// Nothing marks the end of a string without quotes. But a walk is in order, so a row that breaks
/// the order of its neighbours may be a line of the string.
fn seems_to_hold_next(
    row: &Row<'_>,
    oid: &Oid,
    ahead: &VecDeque<(Piece<'_>, Result<Oid>)>,
) -> bool {
    match (ahead.front(), ahead.get(1)) {
        (Some((Piece::Row(inner), Ok(next))), Some((_, Ok(after)))) => {
            row.is_unquoted()
                && !inner.is_exception()
                && oid < after
                && (next < oid || after < next)
        }
        _ => false,
    }
}
