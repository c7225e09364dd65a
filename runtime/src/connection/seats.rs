//! Which connection gives way, so that idle ones cannot lock out a working one.

use slab::Slab;

/// `C` closes a connection.
pub struct Seats<C> {
    /// Whether each has had a message accepted, and at which turn it came or last had one. A seat
    /// that has been given up has no `C`.
    seats: Slab<((bool, u64), Option<C>)>,
    taken: usize,
    limit: usize,
    turn: u64,
}

impl<C> Seats<C> {
    pub const fn new(limit: usize) -> Self {
        Self { seats: Slab::new(), taken: 0, limit, turn: 0 }
    }

    /// Gives a new connection its seat, and the one to close for it if all were taken.
    pub fn handle_new(&mut self, closer: C) -> (usize, Option<C>) {
        let evicted = if self.taken >= self.limit { self.evict() } else { None };
        (self.taken, self.turn) = (self.taken + 1, self.turn + 1);
        (self.seats.insert(((false, self.turn), Some(closer))), evicted)
    }

    pub fn handle_accepted_message(&mut self, seat: usize) {
        self.turn += 1;
        self.seats[seat].0 = (true, self.turn);
    }

    pub fn handle_end(&mut self, seat: usize) {
        self.taken -= usize::from(self.seats.remove(seat).1.is_some());
    }

    /// The connection that has waited longest since its last accepted message. One that has never
    /// had a message accepted goes before any that has.
    pub fn evict(&mut self) -> Option<C> {
        let taken = self.seats.iter_mut().map(|(_, seat)| seat).filter(|seat| seat.1.is_some());
        taken.min_by_key(|seat| seat.0)?.1.take().inspect(|_| self.taken -= 1)
    }
}
