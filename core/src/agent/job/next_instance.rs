//! Finding the first instance after an OID, across nested handlers, holes and the view.
//!
//! The search keeps a lower bound, `floor`: the least OID that can still be the answer. It lies in
//! a range of OIDs that belongs to one handler. That handler is asked, and if it has nothing in the
//! range, the floor rises to the range's end. It also rises past what the view excludes.

use super::handler_reply::Answer;
use super::{Action, Step, Work};
use crate::FAST_PATHS;
use crate::agent::Routes;
use crate::agent::builtin_objects::Builtin;
use crate::ber::tag;
use crate::log::log;
use crate::oid::{OidBuf, Place};
use crate::vacm::skip_subtree;
use crate::version::Version;

/// A handler with rows that never end must not hold a request for ever.
const MAX_HANDLER_CALLS: u32 = 1 << 22;

/// How many times in a row the view may raise the floor before a handler is asked. A mask can
/// advance it by one arc at a time, and a handler's next row then skips further.
const MAX_VIEW_SKIPS: usize = 8;

pub(super) enum Progress {
    Ask(Step),
    /// The output has the binding, or has failed.
    Written,
    /// Nothing follows.
    End,
}

#[derive(Default)]
pub(super) struct Search {
    /// The handler whose range contains the floor.
    route: usize,
    /// The first handler whose prefix is above the floor.
    following: Option<usize>,
    /// Whether the floor has risen, so that the cursor lies a little before it.
    has_risen: bool,
    /// The floor itself, while a remote is first asked from it. Otherwise it is empty.
    #[cfg(feature = "alloc")]
    pub(super) exact_floor: alloc::vec::Vec<u32>,
    /// The answer, unless a handler has an earlier one.
    builtin: Option<Builtin>,
    /// Whether the last instance that was found is the handler's, and hides no built-in one.
    can_go_on: bool,
    /// How many times a handler has been called for the whole request.
    pub(super) calls: u32,
}

impl Search {
    /// Starts after the cursor.
    pub(super) fn start<R: Routes>(&mut self, work: &mut Work<'_, R>) -> Progress {
        if FAST_PATHS {
            self.can_go_on = false;
        }
        #[cfg(feature = "alloc")]
        self.exact_floor.clear();
        let floor = &mut work.output.found;
        self.builtin = Builtin::after(work.request, &work.cursor, floor, &work.view);
        floor.set(&work.cursor);
        let has_floor = floor.push(0).is_ok() || skip_subtree(floor);
        self.has_risen = false;
        self.ask_at_floor(work, has_floor)
    }

    /// Starts after the instance that was just found, in the same handler, if that is possible.
    /// This fast path saves the route look-ups for each row of a GETBULK.
    #[inline]
    pub(super) fn fast_next<R>(&mut self, work: &mut Work<'_, R>) -> Option<Progress> {
        (core::mem::take(&mut self.can_go_on) && work.cursor.set(&work.output.found)).then(|| {
            self.has_risen = false;
            self.ask(work)
        })
    }

    /// Takes in a handler's answer. With `None`, the search must [start](Self::start) again.
    pub(super) fn resume<R: Routes>(&mut self, work: &mut Work<'_, R>) -> Option<Progress> {
        #[cfg(feature = "alloc")]
        self.exact_floor.clear();
        let (routes, found) = (work.routes, &mut work.output.found);
        let prefix = routes.prefix(self.route);
        let nested = self
            .following
            .map(|route| routes.prefix(route))
            .filter(|next| Place::of(next, prefix).is_within());
        let tag = match work.output.answer {
            Answer::Failed => return Some(Progress::Written),
            Answer::Value { tag, .. } if tag != tag::END_OF_MIB_VIEW => Some(tag),
            // An error here would tell of a row that the view hides.
            Answer::Unencodable => Some(tag::NULL),
            _ => None,
        };
        if tag.is_some() && !Place::of(found, &work.cursor).is_after() {
            log!(WARN, "agent", asked = %work.cursor, answered = %found, "a handler's get_next returned an OID that does not increase");
            work.output.answer = Answer::Failed;
            return Some(Progress::Written);
        }

        let is_past_range = match nested {
            Some(next) => !Place::of(found, next).is_before(),
            None => Place::of(found, prefix) == Place::Beyond,
        };
        let Some(tag) = tag.filter(|_| !is_past_range) else {
            let has_floor =
                found.set(nested.unwrap_or(prefix)) && (nested.is_some() || skip_subtree(found));
            self.has_risen = true;
            return Some(self.ask_at_floor(work, has_floor));
        };
        let from_builtin = self.builtin.map(|builtin| builtin.place_of(found));
        if from_builtin.is_some_and(Place::is_after) {
            return Some(self.fall_back(work));
        }

        // RFC 3584 section 4.2.2.1: to SNMPv1 a Counter64 is not there.
        let is_hole = matches!(tag, tag::NO_SUCH_OBJECT | tag::NO_SUCH_INSTANCE)
            || (tag == tag::COUNTER64 && work.request.info.version == Version::V1);
        let is_before_range = self.has_risen && routes.owner(found) != Some(self.route);
        let is_visible = work.view.contains(found);
        if is_visible && !is_hole && !is_before_range {
            if FAST_PATHS {
                self.can_go_on = from_builtin != Some(Place::Same);
            }
            return Some(Progress::Written);
        }
        work.cursor.set(found);
        if is_visible || is_before_range {
            // The instance is the handler's, as a GET finds, so it hides a built-in one too.
            if tag == tag::COUNTER64 && !is_before_range {
                return None;
            }
            return Some(self.ask(work));
        }
        let has_floor = work.view.skip_excluded(found);
        self.has_risen = true;
        Some(self.ask_at_floor(work, has_floor))
    }

    /// Raises the floor, which is in `found`, to where a handler and the view may have something.
    fn ask_at_floor<R: Routes>(&mut self, work: &mut Work<'_, R>, mut has_floor: bool) -> Progress {
        let (routes, floor) = (work.routes, &mut work.output.found);
        let mut skips = 0;
        while has_floor && !self.is_past_builtin(floor) {
            if skips < MAX_VIEW_SKIPS && !work.view.contains(floor) {
                skips += 1;
                has_floor = work.view.skip_excluded(floor);
            } else {
                self.following = routes.following(floor);
                if let Some(route) = routes.owner(floor) {
                    self.route = route;
                    #[cfg(feature = "alloc")]
                    if routes.is_remote(route) {
                        self.exact_floor.extend_from_slice(floor);
                    }
                    if self.has_risen {
                        move_just_before(&mut work.cursor, floor);
                    }
                    return self.ask(work);
                }
                has_floor = self.following.is_some_and(|route| floor.set(routes.prefix(route)));
                skips = 0;
            }
            self.has_risen = true;
        }
        self.fall_back(work)
    }

    /// How far the search has found nothing visible: up to `cursor`, unless that is the built-in
    /// candidate. Its name ends in 0, so the name less that arc comes right before it.
    #[cfg(feature = "alloc")]
    pub(super) fn passed<'c>(&self, cursor: &'c [u32]) -> &'c [u32] {
        match (self.builtin, cursor) {
            (Some(builtin), [object @ .., 0]) if builtin.place_of(cursor) == Place::Same => object,
            _ => cursor,
        }
    }

    fn is_past_builtin(&self, oid: &[u32]) -> bool {
        self.builtin.is_some_and(|builtin| builtin.place_of(oid).is_after())
    }

    fn ask<R>(&mut self, work: &mut Work<'_, R>) -> Progress {
        self.calls += 1;
        if self.calls > MAX_HANDLER_CALLS {
            work.output.answer = Answer::Failed;
            return Progress::Written;
        }
        Progress::Ask(Step { route: self.route, action: Action::GetNext })
    }

    /// No handler has anything before the built-in candidate.
    fn fall_back<R: Routes>(&self, work: &mut Work<'_, R>) -> Progress {
        let Some(builtin) = self.builtin else { return Progress::End };
        builtin.write_name(&mut work.output.found);
        #[cfg(feature = "alloc")]
        if let Some(route) = work.routes.fallback(&work.output.found) {
            work.cursor.set(&work.output.found);
            return Progress::Ask(Step { route, action: Action::Get });
        }
        work.output.write(None, builtin.value(work.request));
        Progress::Written
    }
}

/// Handlers answer "after", and the floor itself may be the answer. No OID comes right before it,
/// so the cursor gets one that is close, unless it is closer already. `floor` is used up.
fn move_just_before(cursor: &mut OidBuf, floor: &mut OidBuf) {
    let Some((&last, parent)) = floor.split_last() else { return };
    floor.truncate(parent.len());
    if last > 0 {
        // In a full buffer the first of these is close enough.
        let _ = floor.push(last - 1);
        let _ = floor.push(u32::MAX);
    }
    if Place::of(floor, cursor).is_after() {
        cursor.set(floor);
    }
}
