//! Whether a walk has come to its subtree's end. A device that stumbles on a row may say that
//! nothing follows, with noSuchName or endOfMibView, and the walk cannot tell.

use sansnmp_tokio::{Oid, Result, VarBind};

use crate::export::device::Session;

/// How many of the levels under a root are searched for rows that an early end has hidden.
const MAX_LEVELS_SEARCHED: usize = 8;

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

/// `rows` are those that the walk gave. No check is made twice for one end, so a far device can
/// spread them over several scrapes, and after that they cost nothing.
pub async fn check(session: &Session, root: &Oid, rows: &[VarBind]) -> Result<End> {
    const ALL: usize = usize::MAX;
    let last = rows.last().map_or(root, |row| &row.oid);
    let passed = session.checks_passed(root, last);
    if passed == ALL {
        return Ok(End::True);
    }
    match session.successor(last).await? {
        Some(next) if next.starts_with(root) => return Ok(End::Passed),
        Some(next) if next < *root => return Ok(End::Backwards),
        Some(_) => {}
        None => {
            // It is the last, unless the rows are unsorted.
            let greatest = rows.iter().map(|row| &row.oid).max().unwrap_or(root);
            for (count, name) in (1..).zip(names_past(root, greatest)).skip(passed) {
                let next = session.successor(&name).await;
                if matches!(&next, Ok(Some(it)) if it > greatest && it.starts_with(root)) {
                    return Ok(End::Early);
                }
                // A name at which the device is silent fails only one scrape.
                session.note_checks_passed(root, last, count);
                next?;
            }
        }
    }
    session.note_checks_passed(root, last, ALL);
    Ok(End::True)
}

/// Names under `root` that may lie past the row after `last`. At each level they are the next
/// sibling, its second child, its second column if it is a table, and two later siblings.
fn names_past(root: &Oid, last: &Oid) -> Vec<Oid> {
    let last = if last == root { root.child(0) } else { last.clone() };
    let levels = last.arcs().iter().enumerate().skip(root.len()).take(MAX_LEVELS_SEARCHED);
    let names = levels.flat_map(|(depth, arc)| {
        let [next, second, fourth] =
            [1, 2, 4].map(|step| Oid::from(&last.arcs()[..depth]).child(arc.saturating_add(step)));
        [next.child(2), next.join(&[1, 2]), next, second, fourth]
    });
    names.filter(|name| name.validate_all().is_ok()).collect()
}
