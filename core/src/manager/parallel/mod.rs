//! Keeping several requests of one read under way (RFC 1187 has the idea).
//!
//! The call itself stands still, and its *parts* do the asking. They only ever save it work: it
//! [follows](Request::follow) the rows that they bring, and at the first trouble it goes on alone
//! from the last of those. So every error, and every resume point, is a plain read's.
//!
//! | file | decides |
//! | --- | --- |
//! | this one | how many parts are under way, when their rows count, and when to stop |
//! | `names` | the parts of a list |
//! | `cells` | the parts of a table, and of a walk, which is a table of one column |
//! | `track` | where one column is split, and when two of its stretches are one |
//! | `pace` | whether the device is any faster for it |
//! | `outcome` | which failure of a part is which reason to stop |

mod cells;
mod names;
mod outcome;
mod pace;
mod track;

use alloc::boxed::Box;
use alloc::collections::VecDeque;
use alloc::vec::Vec;
use core::time::Duration;

use self::cells::Cells;
use self::names::Names;
pub(super) use self::outcome::Returned;
use self::outcome::Stop;
use self::pace::Pace;
use super::peer::Peer;
use super::request::Plan;
use super::settings::MAX_PARALLEL;
use super::table::Outline;
use super::{Growable, Request};
use crate::varbind::VarBind;
use crate::workaround::Workaround;

/// How many replies' worth of rows may wait for those before them, for each request under way.
const REPLIES_AHEAD: usize = 32;

#[derive(Debug)]
enum Work {
    Names(Names),
    Cells(Box<Cells>),
}

/// The parts of one call.
#[derive(Debug)]
pub(super) struct Spread {
    work: Work,
    /// The numbers of the parts that are under way, lowest first.
    under_way: Vec<u64>,
    next_number: u64,
    /// Rows in order, each batch with the number of the first part that began after it came. A
    /// device that mixes up two requests gives itself away in one of them, so rows count only once
    /// all that overlapped theirs are answered.
    held: VecDeque<(u64, Vec<VarBind>)>,
    /// The replies that overlapped a part which is still under way, numbered as in `held`.
    heard: Vec<(u64, Outline)>,
    pace: Pace,
    is_all_read: bool,
    stop: Option<Stop>,
}

impl Spread {
    /// The parts for what is left of `request`, if it gains by them. Its last reply brought `rows`.
    pub(super) fn new(
        request: &Request<Growable>,
        rows: &[VarBind],
        round_trip: Duration,
        peer: &Peer<'_>,
    ) -> Option<Self> {
        let work = match &request.plan {
            _ if peer.learned.is_serial => return None,
            Plan::Batch(batch) => Work::Names(Names::new(batch, &request.bindings, peer)?),
            _ => Work::Cells(Cells::new(request, rows, peer)?.into()),
        };
        let (under_way, held, heard) = Default::default();
        Some(Self {
            work,
            under_way,
            next_number: 0,
            held,
            heard,
            pace: Pace::new(round_trip),
            is_all_read: false,
            stop: None,
        })
    }

    /// The next part to start, with its number. `whole` is the call's own request.
    pub(super) fn poll_part(
        &mut self,
        whole: &Request<Growable>,
        peer: &Peer<'_>,
    ) -> Option<(u64, Request<Growable>)> {
        if peer.learned.is_serial {
            self.stop(Stop::Trouble);
        }
        let most = most(peer);
        if self.is_all_read || self.stop.is_some() || self.under_way.len() >= most {
            return None;
        }
        let (number, is_quiet) = (self.next_number, self.under_way.is_empty());
        let part = match &mut self.work {
            Work::Names(names) => names.poll_part(&whole.bindings, peer),
            Work::Cells(cells) => {
                let room = REPLIES_AHEAD * most * cells.rows_in_a_reply();
                let held: usize = self.held.iter().map(|(_, rows)| rows.len()).sum();
                (held < room).then(|| cells.poll_part(number, (most, room), is_quiet, peer))?
            }
        }?;
        self.under_way.push(number);
        self.next_number += 1;
        Some((number, part))
    }

    /// Takes in what a part has read.
    pub(super) fn handle_part(&mut self, part: Returned, peer: &Peer<'_>) {
        // A search for places is less work than the others.
        let is_read = matches!(self.work, Work::Names(_)) || part.request.is_streamed();
        let (under_way, next) = (self.under_way.len(), self.next_number);
        if let Some(round_trip) = part.round_trip.filter(|_| is_read && under_way == most(peer))
            && self.pace.is_no_gain(round_trip, part.number, under_way, next)
        {
            self.stop(Stop::Slow);
        }
        if part.was_given_up {
            self.stop(Stop::Silence);
        }
        self.under_way.retain(|&number| number != part.number);
        if matches!(self.work, Work::Cells(_)) && self.is_echo(&part) {
            self.stop(Stop::Disorder);
        }
        let mut rows = Vec::new();
        let outcome = match &mut self.work {
            Work::Names(names) => names.handle_part(part, &mut rows),
            Work::Cells(cells) => cells.handle_part(part, &mut rows, peer),
        };
        match outcome {
            Ok(is_all_read) => self.is_all_read |= is_all_read,
            Err(reason) => self.stop(reason),
        }
        if !rows.is_empty() {
            self.held.push_back((self.next_number, rows));
        }
    }

    /// Whether a part that overlapped this one got the same reply, as from a device with one buffer.
    fn is_echo(&mut self, part: &Returned) -> bool {
        let outline = match (&part.request.plan, &part.answers) {
            (Plan::Table(table), _) => table.last_reply.clone(),
            (_, Ok(answers)) => Outline::of(answers.iter().map(|it| (&it.oid).into())),
            _ => None,
        };
        let Some(outline) = outline else { return false };
        let is_echo = self.heard.iter().any(|(after, it)| *after > part.number && *it == outline);
        self.heard.push((self.next_number, outline));
        let oldest = self.under_way.first().copied().unwrap_or(u64::MAX);
        self.heard.retain(|(after, _)| *after > oldest);
        is_echo
    }

    /// The rows that the call can follow now.
    pub(super) fn poll_rows(&mut self) -> Vec<VarBind> {
        if self.stop == Some(Stop::Disorder) {
            self.held.clear();
        }
        let (mut rows, oldest) = (Vec::new(), self.under_way.first().copied());
        while let Some((after, more)) = self.held.front_mut()
            && oldest.is_none_or(|oldest| oldest >= *after)
        {
            rows.append(more);
            self.held.pop_front();
        }
        rows
    }

    /// Once nothing is under way or held, says whether all is read. If not, the call goes on alone.
    pub(super) fn poll_end(&self, peer: &mut Peer<'_>) -> Option<bool> {
        let asks_no_more = self.is_all_read || self.stop.is_some();
        if !(asks_no_more && self.under_way.is_empty() && self.held.is_empty()) {
            return None;
        }
        // Slowness may be one table's, or the reader's own, and finding it out again costs little.
        if self.stop >= Some(Stop::Slow)
            && peer.permit(Workaround::OneAtATime)
            && self.stop > Some(Stop::Slow)
        {
            peer.learned.ask_one_at_a_time(peer.now);
        }
        Some(self.is_all_read && self.stop != Some(Stop::Disorder))
    }

    fn stop(&mut self, reason: Stop) {
        self.stop = self.stop.max(Some(reason));
    }
}

fn most(peer: &Peer<'_>) -> usize {
    peer.settings.parallel.min(MAX_PARALLEL)
}
