//! The index values that subagents have allocated (RFC 2741 sections 7.1.2 and 7.1.3).

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::ToString;
use alloc::vec::Vec;

use super::Refusal;
use super::pdu::{IndexChoice, error};
use crate::ber::tag;
use crate::oid::{MAX_OID_LEN, Oid};
use crate::value::Value;
use crate::varbind::VarBind;

/// How many index objects are remembered, how many values one session may hold, and how many all may.
const MAX_OBJECTS: usize = 4096;
const MAX_PER_SESSION: usize = 1 << 16;
const MAX_VALUES: usize = 1 << 18;

/// How many numbers above the next new one are remembered as used, for each object.
const MAX_USED_AHEAD: usize = 1024;

/// A value as the arcs that it has in an index.
type Key = Vec<u32>;

#[derive(Default)]
struct IndexObject {
    /// The type of the values that are allocated.
    tag: u8,
    /// Each with its session.
    allocated: BTreeMap<Key, u32>,
    /// No number up to this one is given out as new.
    last_new: u32,
    /// The greater numbers that a subagent has asked for by name.
    used_ahead: BTreeSet<u32>,
    /// Where the latest search for a free value ended. Searching from 1 each time would make a long
    /// list take minutes.
    last_free: u32,
}

#[derive(Default)]
pub(super) struct Indexes {
    /// By context and name.
    objects: BTreeMap<(Vec<u8>, Oid), IndexObject>,
    /// How many values each session holds.
    held: BTreeMap<u32, usize>,
    /// The greatest number that was used for any object that has been forgotten since.
    last_forgotten: u32,
}

impl Indexes {
    /// Allocates all of `bindings` or none, and puts the values that were chosen in them.
    pub(super) fn allocate(
        &mut self,
        session: u32,
        context: &[u8],
        choice: IndexChoice,
        bindings: &mut [VarBind],
    ) -> Result<(), Refusal> {
        let mut granted = Vec::new();
        for binding in &*bindings {
            match self.allocate_one(session, context, choice, binding) {
                Ok(value) => granted.push(VarBind::new(binding.oid.clone(), value)),
                Err(error) => {
                    self.release(session, context, &granted)?;
                    return Err((error, granted.len() + 1));
                }
            }
        }
        bindings.swap_with_slice(&mut granted);
        Ok(())
    }

    fn allocate_one(
        &mut self,
        session: u32,
        context: &[u8],
        choice: IndexChoice,
        VarBind { oid, value }: &VarBind,
    ) -> Result<Value, u16> {
        let (name, tag) = ((context.to_vec(), oid.clone()), value.as_value_ref().tag());
        value_of(tag, 1).ok_or(error::INDEX_WRONG_TYPE)?;
        if self.objects.len() >= MAX_OBJECTS && !self.objects.contains_key(&name) {
            self.forget_unused().ok_or(error::PROCESSING_ERROR)?;
        }
        if self.held.get(&session).is_some_and(|&held| held >= MAX_PER_SESSION)
            || self.held.values().sum::<usize>() >= MAX_VALUES
        {
            return Err(error::PROCESSING_ERROR);
        }
        let unknown = IndexObject { last_new: self.last_forgotten, ..IndexObject::default() };
        let object = self.objects.entry(name).or_insert(unknown);
        if object.tag != tag && !object.allocated.is_empty() {
            return Err(error::INDEX_WRONG_TYPE);
        }
        object.tag = tag;
        let value = match choice {
            IndexChoice::Given => Some(value.clone()),
            IndexChoice::New => object.new_value(),
            IndexChoice::Any => object.new_value().or_else(|| object.free_value()),
        };
        let value = value.ok_or(error::INDEX_NONE_AVAILABLE)?;
        let key = key_of(&value).ok_or(error::INDEX_WRONG_TYPE)?;
        if object.allocated.contains_key(&key) {
            return Err(error::INDEX_ALREADY_ALLOCATED);
        }
        object.allocated.insert(key, session);
        object.note_use(&value);
        *self.held.entry(session).or_default() += 1;
        Ok(value)
    }

    /// Makes room by forgetting the objects that have no values. It is `None` if there are none.
    fn forget_unused(&mut self) -> Option<()> {
        let unused = self.objects.values().filter(|it| it.allocated.is_empty());
        let last = unused.map(|it| it.used_ahead.last().copied().unwrap_or(it.last_new)).max()?;
        self.last_forgotten = self.last_forgotten.max(last);
        self.objects.retain(|_, it| !it.allocated.is_empty());
        Some(())
    }

    /// Releases all of `bindings` or none.
    pub(super) fn release(
        &mut self,
        session: u32,
        context: &[u8],
        bindings: &[VarBind],
    ) -> Result<(), Refusal> {
        let mut released = BTreeSet::new();
        for (VarBind { oid, value }, position) in bindings.iter().zip(1..) {
            let name = (context.to_vec(), oid.clone());
            let object = self.objects.get(&name).filter(|it| it.tag == value.as_value_ref().tag());
            let key = key_of(value).filter(|key| {
                object.is_some_and(|object| object.allocated.get(key) == Some(&session))
            });
            if !key.is_some_and(|key| released.insert((name, key))) {
                return Err((error::INDEX_NOT_ALLOCATED, position));
            }
        }
        self.held.entry(session).and_modify(|held| *held -= released.len());
        for (name, key) in released {
            self.objects.entry(name).and_modify(|object| _ = object.allocated.remove(&key));
        }
        Ok(())
    }

    pub(super) fn release_all(&mut self, session: u32) {
        if self.held.remove(&session).is_some() {
            for object in self.objects.values_mut() {
                object.allocated.retain(|_, holder| *holder != session);
            }
        }
    }
}

impl IndexObject {
    fn new_value(&mut self) -> Option<Value> {
        loop {
            self.last_new = self.last_new.checked_add(1)?;
            if !self.used_ahead.remove(&self.last_new) {
                return value_of(self.tag, self.last_new);
            }
        }
    }

    fn free_value(&mut self) -> Option<Value> {
        // Every type has these numbers, and they are more than can be allocated.
        loop {
            self.last_free = self.last_free % i32::MAX as u32 + 1;
            let value = value_of(self.tag, self.last_free)?;
            if !self.allocated.contains_key(&key_of(&value)?) {
                return Some(value);
            }
        }
    }

    fn note_use(&mut self, value: &Value) {
        self.used_ahead.extend(number_of(value).filter(|&number| number > self.last_new));
        if self.used_ahead.len() > MAX_USED_AHEAD {
            self.last_new = self.used_ahead.pop_first().unwrap_or(self.last_new);
        }
    }
}

fn key_of(value: &Value) -> Option<Key> {
    let key = match value {
        Value::OctetString(octets) => octets.iter().map(|&it| it.into()).collect(),
        Value::ObjectIdentifier(oid) => oid.arcs().into(),
        _ => alloc::vec![number_of(value)?],
    };
    Some(key).filter(|key| key.len() <= MAX_OID_LEN)
}

/// The value that is given out as the `number`th, if an index can have that type (RFC 2578 section 7.7).
fn value_of(tag: u8, number: u32) -> Option<Value> {
    Some(match tag {
        tag::INTEGER => Value::Integer(number.try_into().ok()?),
        tag::GAUGE32 => Value::Gauge32(number),
        tag::TIME_TICKS => Value::TimeTicks(number),
        tag::IP_ADDRESS => Value::IpAddress(number.to_be_bytes()),
        tag::OCTET_STRING => Value::OctetString(number.to_string().into()),
        tag::OBJECT_IDENTIFIER => Value::ObjectIdentifier([0, 0, number].into()),
        _ => return None,
    })
}

/// The inverse of [`value_of`].
fn number_of(value: &Value) -> Option<u32> {
    match value {
        Value::Integer(number) => (*number).try_into().ok(),
        Value::Gauge32(number) | Value::TimeTicks(number) => Some(*number),
        Value::IpAddress(octets) => Some(u32::from_be_bytes(*octets)),
        Value::OctetString(text) => core::str::from_utf8(text).ok()?.parse().ok(),
        Value::ObjectIdentifier(oid) => oid.arcs().strip_prefix(&[0, 0])?.first().copied(),
        _ => None,
    }
}
