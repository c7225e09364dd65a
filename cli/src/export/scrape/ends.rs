//! Whether a walk has come to its subtree's end. A device that stumbles on a row may say that
//! nothing follows, with noSuchName or endOfMibView, and the walk cannot tell.

use std::pin::pin;
use std::time::Duration;

use sansnmp_tokio::{Error, Oid, Result, VarBind, WalkMode};
use tokio::time::{Instant, timeout};

use crate::export::device::Session;

/// How many of the levels under a root are searched for rows that an early end has hidden.
const MAX_LEVELS_SEARCHED: usize = 8;

/// How far on the siblings are that are tried. No gap is over half of the way to it, so a run of
/// columns that cannot be read does not hide as long a run behind it.
const STEPS: [u32; 9] = [1, 2, 3, 4, 6, 8, 12, 18, 27];

/// A made-up name is taken to be met with silence after so many round trips, and this much more.
const PATIENCE: (u32, Duration) = (3, Duration::from_millis(500));

pub enum End {
    /// Nothing shows otherwise.
    True,
    /// The row after the last can be read now.
    Passed,
    /// It cannot, but a later one can.
    Early,
    /// A walk that takes rows in any order also ends at a name before its root.
    Backwards,
}

/// `rows` are those that the walk gave, and `beyond` is the name that ended it, if one did.
pub async fn check(
    session: &Session,
    root: &Oid,
    rows: &[VarBind],
    beyond: Option<Oid>,
) -> Result<End> {
    let (last, began) = (rows.last().map_or(root, |row| &row.oid), Instant::now());
    let next = match beyond {
        None => session.successor(last, None).await?,
        beyond => beyond,
    };
    Ok(match next {
        Some(next) if next.starts_with(root) => End::Passed,
        Some(next) if next < *root => End::Backwards,
        Some(_) => {
            session.forget_end(root);
            End::True
        }
        None => search(session, root, rows, began.elapsed() * PATIENCE.0 + PATIENCE.1).await?,
    })
}

/// Looks for rows past an end that nothing follows. A new end is tried with all the names, which a
/// far device can spread over several scrapes. After that each scrape tries one of them again.
async fn search(
    session: &Session,
    root: &Oid,
    rows: &[VarBind],
    patience: Duration,
) -> Result<End> {
    let all = || rows.iter().map(|row| &row.oid);
    // They differ only if the rows are unsorted.
    let (last, greatest) = (all().next_back().unwrap_or(root), all().max().unwrap_or(root));
    let (names, tried) = (names_past(root, greatest), session.names_tried(root, last));
    for count in tried..names.len().max(tried + 1) {
        let Some(at) = count.checked_rem(names.len()) else { break };
        let is_first_round = count < names.len();
        // A device that is silent at such names fails only this scrape.
        let end_first_round = || session.note_names_tried(root, last, names.len() + at + 1);
        let mut asking = pin!(session.successor(&names[at], Some(WalkMode::GetNext)));
        let next = match timeout(patience, &mut asking).await {
            Ok(next) => next,
            Err(_) if !is_first_round => Ok(None),
            Err(_) => {
                end_first_round();
                asking.await
            }
        };
        match next {
            Ok(Some(next)) if next > *greatest && next.starts_with(root) => {
                session.note_names_tried(root, last, at);
                return Ok(End::Early);
            }
            // Devices answer made-up names badly.
            Err(error) if is_first_round && !matches!(*error, Error::Snmp { .. }) => {
                end_first_round();
                return Err(error);
            }
            _ => session.note_names_tried(root, last, count + 1),
        }
    }
    Ok(End::True)
}

/// Names under `root` that may lie past the row after `last`. At each level they are the next
/// sibling's second child, its second column if it is a table, and the siblings of [`STEPS`].
fn names_past(root: &Oid, last: &Oid) -> Vec<Oid> {
    let last = if last == root { root.child(0) } else { last.clone() };
    let levels = last.arcs().iter().enumerate().skip(root.len()).take(MAX_LEVELS_SEARCHED);
    let names = levels.flat_map(|(depth, arc)| {
        let siblings =
            STEPS.map(|step| Oid::from(&last.arcs()[..depth]).child(arc.saturating_add(step)));
        [siblings[0].child(2), siblings[0].join(&[1, 2])].into_iter().chain(siblings)
    });
    names.filter(|name| name.validate_all().is_ok()).collect()
}
