//! Answering an agent's requests from a recording.

use std::sync::Arc;

use sansnmp_core::{Value, ValueRef};
use sansnmp_runtime::handler::{Reply, RequestInfo, SetResult, SyncHandler};
use sansnmp_runtime::internal::driver::agent::{AnyAgentBuilder, Handler};
use sansnmp_runtime::internal::system::lock;

use super::{Kind, Recording};
use crate::snmprec::integer_contents;

impl Recording {
    /// Makes the agent serve the recording. `builder` is the `AgentBuilder` of any adapter, or the
    /// `ContextObjects` of one context.
    ///
    /// Each built-in group in which the recording has an object is turned off, so that the agent's own
    /// values are not mixed with the device's. A handler with a longer prefix overrides the recording.
    #[must_use]
    pub fn mount<B: AnyAgentBuilder>(self, mut builder: B) -> B {
        let (recording, setup) = (Arc::new(self), builder.objects_mut());
        let has_objects = |prefix: &[u32]| recording.oids_under(prefix).next().is_some();
        setup.replace_builtins(has_objects);
        for root in (0..=2).filter(|&root| has_objects(&[root])) {
            setup.handlers.push(([root].into(), Handler::Quick(recording.clone())));
        }
        builder
    }

    pub(super) fn with_value<T>(&self, index: usize, answer: impl FnOnce(ValueRef<'_>) -> T) -> T {
        let row = self.rows[index];
        let recorded = || ValueRef::from_ber(row.tag, row.value(&self.contents));
        match row.kind {
            Kind::Fixed => answer(recorded()),
            Kind::Writable => {
                answer(lock(&self.written).get(index).map_or_else(recorded, Value::as_value_ref))
            }
            Kind::Numeric => {
                let number = self.numerics[row.value_start as usize].at(self.loaded.elapsed());
                answer(ValueRef::from_ber(row.tag, &integer_contents(number)))
            }
        }
    }

    /// Tests a SET, after which the written values may take `room` more bytes than now.
    pub(super) fn test(&self, oid: &[u32], value: ValueRef<'_>, room: usize) -> SetResult {
        let mut written = lock(&self.written);
        // Tests come before any commit, so the last SET can no longer be undone.
        written.forget_undo();
        match self.search(oid).map(|index| (index, self.rows[index])) {
            Ok((index, row)) if row.kind == Kind::Writable => match value {
                _ if value.tag() != row.tag => SetResult::WrongType,
                ValueRef::Unknown { .. } => SetResult::WrongEncoding,
                _ if written.growth(index, value) > room => SetResult::ResourceUnavailable,
                _ => SetResult::Ok,
            },
            _ => SetResult::NotWritable,
        }
    }

    pub(super) fn commit(&self, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        let Ok(index) = self.search(oid) else { return SetResult::CommitFailed };
        lock(&self.written).write(index, value);
        SetResult::Ok
    }
}

impl SyncHandler for Recording {
    fn get(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        match self.search(oid) {
            Ok(index) => self.with_value(index, |value| reply.value(value)),
            Err(_) if self.has_sibling(oid) => reply.no_such_instance(),
            Err(_) => {}
        }
    }

    fn get_next(&self, _: &RequestInfo<'_>, oid: &[u32], reply: &mut Reply<'_>) {
        if let Some((index, next)) = self.following(oid) {
            self.with_value(index, |value| reply.row(next, value));
        }
    }

    fn test_set(&self, _: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        self.test(oid, value, usize::MAX)
    }

    fn commit_set(&self, _: &RequestInfo<'_>, oid: &[u32], value: ValueRef<'_>) -> SetResult {
        self.commit(oid, value)
    }

    fn undo_set(&self, _: &RequestInfo<'_>, _: &[u32], _: ValueRef<'_>) -> SetResult {
        lock(&self.written).undo()
    }
}
