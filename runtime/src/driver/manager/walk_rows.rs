//! What a walk yields: its bindings as they are, a table's rows, or structs.

use std::net::SocketAddr;
use std::task::{Context, Poll, ready};
use std::vec;

use sansnmp_core::internal::{take_row, take_struct};
use sansnmp_core::manager::TableRow;
use sansnmp_core::typed::{Readable, Row};
use sansnmp_core::{Error, Oid, Result, VarBind};

use super::channel::FrontEnd;
use super::client_handle::{Call, Handle};
use super::mailboxes::{Delivery, Request};

/// A table's columns, the request for them, and how an item is taken out of the bindings of a reply.
pub struct RowFormat<I>(
    Vec<Oid>,
    fn(&[Oid]) -> Request,
    fn(&[Oid], &mut Cells, PeerAddr<'_>) -> Option<Result<I>>,
);

type Cells = vec::IntoIter<VarBind>;
type PeerAddr<'a> = &'a dyn Fn() -> SocketAddr;

impl RowFormat<VarBind> {
    pub const CELLS: Self = Self(Vec::new(), Request::table, |_, cells, _| cells.next().map(Ok));
}

impl RowFormat<TableRow> {
    pub fn table(columns: &[Oid]) -> Self {
        Self(columns.into(), Request::table, |columns, cells, _| take_row(columns, cells).map(Ok))
    }
}

impl<R: Row + Readable> RowFormat<R> {
    pub fn typed() -> Self {
        let request = |_: &[Oid]| Request::rows::<R>();
        Self(TableRow::columns_of::<R>(), request, take_struct)
    }
}

pub struct Rows<F: FrontEnd, I> {
    call: Call<F>,
    format: RowFormat<I>,
    ready: Cells,
}

impl<F: FrontEnd> Handle<F> {
    pub fn rows<I>(&self, request: Request, format: RowFormat<I>) -> Rows<F, I> {
        Rows { call: self.lazy(request), format, ready: vec::IntoIter::default() }
    }

    /// The same, unless `request` is known to fail.
    pub fn checked_rows<I>(
        &self,
        mut request: Request,
        format: RowFormat<I>,
    ) -> Result<Rows<F, I>> {
        self.with_fleet(|fleet, target| fleet.check(target, &mut request))?;
        Ok(self.rows(request, format))
    }

    /// The rows of the table that `format` has, after the one that has the cell `after`.
    pub fn table<I>(&self, format: RowFormat<I>, after: Option<&Oid>) -> Result<Rows<F, I>> {
        let request = match after {
            None => format.1(&format.0),
            Some(after) if format.0.iter().any(|column| after.starts_with(column)) => {
                format.1(&format.0).resume_after(after)
            }
            Some(after) => {
                return Err(Error::config(format!(
                    "a table cannot resume after {after}, which is in none of its columns"
                )));
            }
        };
        self.checked_rows(request, format)
    }
}

impl<F: FrontEnd, I> Rows<F, I> {
    /// At least so many rows can be had without waiting.
    pub fn ready(&self) -> usize {
        self.ready.len().div_ceil(self.format.0.len().max(1))
    }

    #[inline]
    pub fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<I>>> {
        loop {
            let RowFormat(columns, _, take) = &self.format;
            if let Some(row) = take(columns, &mut self.ready, &|| self.call.target.peer_addr()) {
                return Poll::Ready(Some(row));
            }
            match ready!(self.call.poll(cx)) {
                Some(Delivery::Rows(cells)) => self.ready = cells.into_iter(),
                Some(Delivery::End(Err(error))) => return Poll::Ready(Some(Err(error))),
                Some(Delivery::End(Ok(_))) | None => return Poll::Ready(None),
            }
        }
    }
}
