//! The values that SETs have written to a recording.

use std::collections::HashMap;

use sansnmp_core::{Value, ValueRef};
use sansnmp_runtime::handler::SetResult;

#[derive(Default)]
pub(super) struct Written {
    /// By the row's index.
    values: HashMap<usize, Value>,
    /// What each commit of the latest SET replaced, in order.
    undo: Vec<(usize, Option<Value>)>,
    /// The memory that the values in both take.
    pub(super) bytes: usize,
}

impl Written {
    pub(super) fn get(&self, index: usize) -> Option<&Value> {
        self.values.get(&index)
    }

    /// How many more bytes `value` takes than what has been written to that row.
    pub(super) fn growth(&self, index: usize, value: ValueRef<'_>) -> usize {
        size(value).saturating_sub(self.get(index).map_or(0, |it| size(it.as_value_ref())))
    }

    pub(super) fn write(&mut self, index: usize, value: ValueRef<'_>) {
        self.bytes += size(value);
        let before = self.values.insert(index, value.into());
        self.undo.push((index, before));
    }

    /// Takes back the latest write.
    pub(super) fn undo(&mut self) -> SetResult {
        let undone = match self.undo.pop() {
            Some((index, Some(before))) => self.values.insert(index, before),
            Some((index, None)) => self.values.remove(&index),
            None => return SetResult::UndoFailed,
        };
        self.bytes -= undone.map_or(0, |it| size(it.as_value_ref()));
        SetResult::Ok
    }

    pub(super) fn forget_undo(&mut self) {
        let replaced = self.undo.drain(..).filter_map(|(_, before)| before);
        self.bytes -= replaced.map(|it| size(it.as_value_ref())).sum::<usize>();
    }
}

/// About how much memory a value takes in a hash table that is half full.
fn size(value: ValueRef<'_>) -> usize {
    let contents = match value {
        ValueRef::OctetString(bytes) | ValueRef::Opaque(bytes) => bytes.len(),
        ValueRef::ObjectIdentifier(oid) => oid.len() * size_of::<u32>(),
        _ => 0,
    };
    2 * size_of::<(usize, Value)>() + contents
}
