//! A walk as an iterator.

use std::iter::FusedIterator;
use std::{fmt, vec};

use sansnmp_core::{Error, Result, VarBind};
use sansnmp_runtime::support::shape::Shape;
use sansnmp_runtime::support::switchboard::{Delivery, Ticket};

use super::{Client, Request, TableRow};
use crate::transport::{Transport, UdpHandle};

/// The rows of a subtree or of a table, as an [`Iterator`].
///
/// It reads at most one reply ahead of its consumer. An error is its last item, and says where to
/// resume. Dropping it stops the walk. For all the rows at once, `collect::<Result<Vec<_>>>()`.
#[must_use = "a walk does nothing until it is iterated"]
pub struct Walk<T: Transport = UdpHandle, I = VarBind> {
    shape: Shape<I>,
    client: Client<T>,
    unstarted: Option<Request>,
    ticket: Option<Ticket>,
    has_panicked: bool,
    rows: vec::IntoIter<I>,
}

/// The rows of a table.
pub type TableWalk<T = UdpHandle> = Walk<T, TableRow>;

/// Another name for [`Walk`].
pub type BulkWalk<T = UdpHandle> = Walk<T>;

/// Another name for [`Walk`].
pub type WalkStream<T = UdpHandle> = Walk<T>;

impl<T: Transport, I> Walk<T, I> {
    pub(super) fn new(client: Client<T>, request: Request, shape: Shape<I>) -> Self {
        Self {
            client,
            shape,
            unstarted: Some(request),
            ticket: None,
            has_panicked: false,
            rows: vec::IntoIter::default(),
        }
    }

    /// All the rows that could be read, and the error if the walk stopped early.
    pub fn collect_partial(self) -> (Vec<I>, Option<Box<Error>>) {
        let mut error = None;
        let rows = self.map_while(|row| row.map_err(|failed| error = Some(failed)).ok()).collect();
        (rows, error)
    }

    fn next_rows(&mut self) -> Result<Option<Vec<VarBind>>> {
        let target = &self.client.target;
        if self.unstarted.is_some() {
            target.find_again();
        }
        let mut board = target.hub.lock();
        if let Some(request) = self.unstarted.take() {
            self.ticket = Some(board.start(target.id, request, self.client.context.clone())?);
        }
        // If the transport panics, the ticket is spent, and the walk must not then seem whole.
        if std::mem::take(&mut self.has_panicked) {
            return Err(Error::Cancelled.into());
        }
        let Some(ticket) = self.ticket.take() else { return Ok(None) };
        self.has_panicked = true;
        let delivery = target.next_delivery(board, ticket);
        self.has_panicked = false;
        match delivery {
            Delivery::Rows(rows) => {
                self.ticket = Some(ticket);
                Ok(Some(rows))
            }
            Delivery::End(end) => end.map(|_| None),
        }
    }
}

impl<T: Transport, I> Iterator for Walk<T, I> {
    type Item = Result<I>;

    fn next(&mut self) -> Option<Result<I>> {
        loop {
            if let Some(row) = self.rows.next() {
                return Some(Ok(row));
            }
            match self.next_rows() {
                Ok(rows) => self.rows = self.shape.items(rows?),
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

impl<T: Transport, I> FusedIterator for Walk<T, I> {}

impl<T: Transport, I> Drop for Walk<T, I> {
    fn drop(&mut self) {
        if let Some(ticket) = self.ticket {
            self.client.target.hub.lock().abandon(ticket);
        }
    }
}

impl<T: Transport, I> fmt::Debug for Walk<T, I> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Walk").finish_non_exhaustive()
    }
}
