//! What a walk yields: its bindings as they are, or a table's rows.

use std::task::{Context, Poll, ready};
use std::vec;

use sansnmp_core::manager::TableRow;
use sansnmp_core::{Oid, Result, VarBind};

use super::calls::{Delivery, Request};
use super::channel::FrontEnd;
use super::target::{Call, Handle};

/// A table's columns, and how bindings become items.
pub struct RowFormat<I>(Vec<Oid>, fn(&[Oid], Vec<VarBind>) -> Vec<I>);

impl RowFormat<VarBind> {
    pub const CELLS: Self = Self(Vec::new(), |_, cells| cells);
}

impl RowFormat<TableRow> {
    pub fn table(columns: &[Oid]) -> Self {
        Self(columns.into(), TableRow::join)
    }
}

pub struct Rows<F: FrontEnd, I> {
    call: Call<F>,
    format: RowFormat<I>,
    ready: vec::IntoIter<I>,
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
}

impl<F: FrontEnd, I> Rows<F, I> {
    #[inline]
    pub fn poll_next(&mut self, cx: &mut Context<'_>) -> Poll<Option<Result<I>>> {
        loop {
            if let Some(row) = self.ready.next() {
                return Poll::Ready(Some(Ok(row)));
            }
            match ready!(self.call.poll(cx)) {
                Some(Delivery::Rows(cells)) => {
                    self.ready = (self.format.1)(&self.format.0, cells).into_iter()
                }
                Some(Delivery::End(Err(error))) => return Poll::Ready(Some(Err(error))),
                Some(Delivery::End(Ok(_))) | None => return Poll::Ready(None),
            }
        }
    }
}
