//! From bindings to fields.

use core::fmt;

use super::{Definition, Field, Holds, Readable, Role, address_type, each_part};
use crate::ber::tag;
use crate::log::log;
use crate::oid::OidBuf;
use crate::value::ValueRef;
use crate::varbind::VarBindRef;

/// Why a field could not be read, served or sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct FieldError {
    name: &'static str,
    problem: Problem,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
enum Problem {
    Missing,
    Mistyped { found: u8, wanted: u8 },
    DoesNotFit,
    NotAnIpAddress,
    NotInIndex,
    OfAnotherRow,
    MakesNoIndex,
    MakesNoValue,
}

impl FieldError {
    /// The field's object, as its MIB names it.
    pub const fn name(&self) -> &'static str {
        self.name
    }

    pub(crate) const fn makes_no_index(object: &Definition) -> Self {
        Self { name: object.name, problem: Problem::MakesNoIndex }
    }

    pub(crate) const fn makes_no_value(object: &Definition) -> Self {
        Self { name: object.name, problem: Problem::MakesNoValue }
    }
}

impl fmt::Display for FieldError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name)?;
        f.write_str(match self.problem {
            Problem::Missing => " is missing; if it may be, make its field an Option",
            Problem::Mistyped { found, wanted } => {
                let [found, wanted] = [found, wanted].map(type_name);
                return write!(f, " is {found}, not {wanted}; a field of type Value takes any");
            }
            Problem::DoesNotFit => " has a value that its field's type cannot hold",
            Problem::NotAnIpAddress => {
                " is not a plain IPv4 or IPv6 address; to allow others, make its field an Option"
            }
            Problem::NotInIndex => " cannot be read: the index does not match the MIB",
            Problem::OfAnotherRow => " is not in the same row as earlier objects",
            Problem::MakesNoIndex => {
                " has an index that is negative, too long or of the wrong size"
            }
            Problem::MakesNoValue => " has a value that its type in the MIB cannot hold",
        })
    }
}

impl core::error::Error for FieldError {}

const fn type_name(tag: u8) -> &'static str {
    match tag {
        tag::INTEGER => "an INTEGER",
        tag::OCTET_STRING => "an OCTET STRING",
        tag::NULL => "NULL",
        tag::OBJECT_IDENTIFIER => "an OBJECT IDENTIFIER",
        tag::IP_ADDRESS => "an IpAddress",
        tag::COUNTER32 => "a Counter32",
        tag::GAUGE32 => "a Gauge32",
        tag::TIME_TICKS => "TimeTicks",
        tag::OPAQUE => "an Opaque",
        tag::COUNTER64 => "a Counter64",
        _ => "malformed",
    }
}

/// What has come for the fields of one struct.
pub struct Source<'a> {
    pub(super) fields: &'static [Definition],
    /// Whether the values are our own, and not a device's.
    is_exact: bool,
    value: &'a dyn Fn(usize) -> Option<ValueRef<'a>>,
    /// The arcs after a field's OID.
    instance: &'a dyn Fn(usize) -> Option<OidBuf>,
}

impl Source<'_> {
    /// The field at `position` among the definitions.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    pub(super) fn field<T: Field>(&self, position: usize) -> Result<T, FieldError> {
        match self.fields[position].syntax.role {
            Role::Address { type_field, .. } => self.address(position, type_field),
            _ => self.alone(position),
        }
    }

    fn address<T: Field>(&self, position: usize, type_field: usize) -> Result<T, FieldError> {
        let field = &self.fields[position];
        // RFC 4001: an InetAddress means nothing without its InetAddressType.
        let not_an_ip = FieldError { name: field.name, problem: Problem::NotAnIpAddress };
        let read = match self.alone::<T>(position) {
            Err(FieldError { problem: Problem::DoesNotFit, .. }) => return Err(not_an_ip),
            read => read?,
        };
        match self.alone::<i32>(type_field) {
            Ok(of_type) if address_type(read.ip()).as_i32() == Some(of_type) => Ok(read),
            of_type => T::gap().ok_or(of_type.err().unwrap_or(not_an_ip)),
        }
    }

    /// The same, with no regard to any other field.
    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn alone<T: Field>(&self, position: usize) -> Result<T, FieldError> {
        self.cell(position).or_else(|problem| self.without_cell(position, problem))
    }

    /// The same for a field whose cell has a `problem`.
    #[cfg_attr(not(target_os = "none"), inline(never))]
    fn without_cell<T: Field>(&self, position: usize, problem: Problem) -> Result<T, FieldError> {
        let field = &self.fields[position];
        let error = |problem| FieldError { name: field.name, problem };
        match problem {
            _ if field.is_index => self.index_part(position).unwrap_or(Err(problem)).map_err(error),
            Problem::Missing => T::gap().ok_or(error(Problem::Missing)),
            _ => T::gap().ok_or(error(problem)).inspect(|_| {
                log!(DEBUG, "client", error = %error(problem), "taking a cell for a gap");
            }),
        }
    }

    #[cfg_attr(not(target_os = "none"), inline(always))]
    fn cell<T: Field>(&self, position: usize) -> Result<T, Problem> {
        let value =
            (self.value)(position).filter(|it| !it.is_exception()).ok_or(Problem::Missing)?;
        let (field, found) = (&self.fields[position], value.tag());
        match value {
            _ if matches!(T::HOLDS, Holds::Anything) => T::from_value(value),
            ValueRef::Unknown { .. } => None,
            _ if found != field.syntax.tag => {
                return Err(Problem::Mistyped { found, wanted: field.syntax.tag });
            }
            _ if field.is_index || self.is_exact => T::from_value(value),
            _ => T::from_device(value),
        }
        .ok_or(Problem::DoesNotFit)
    }

    /// Reads it from the name of the first binding whose index has it, if there is one.
    fn index_part<T: Field>(&self, position: usize) -> Option<Result<T, Problem>> {
        let (parts, arcs) = self.fields.iter().enumerate().find_map(|(at, other)| {
            other.index.iter().find(|part| part.field == position)?;
            Some((other.index, (self.instance)(at)?))
        })?;
        let mut found = None;
        let is_whole = each_part(self.fields, parts, &arcs, &mut |field, value| {
            if field == position {
                found = T::from_value(value);
            }
        });
        Some(match is_whole {
            true => found.ok_or(Problem::DoesNotFit),
            false => Err(Problem::NotInIndex),
        })
    }
}

impl fmt::Debug for Source<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Source").field("fields", &self.fields).finish_non_exhaustive()
    }
}

/// Each field takes the first binding under its OID.
pub(crate) fn from_bindings<'a, T: Readable, I: Iterator<Item = VarBindRef<'a>>>(
    bindings: impl Fn() -> I,
) -> Result<T, FieldError> {
    let find = |position: usize| {
        let oid = Some(T::FIELDS[position].oid).filter(|oid| !oid.is_empty())?;
        bindings().find(|binding| binding.oid.starts_with(oid.into()))
    };
    let instance = |position: usize| {
        OidBuf::collect(find(position)?.oid.arcs().skip(T::FIELDS[position].oid.len()))
    };
    // Some devices give a notification's column no instance, or a scalar's.
    let row = |position| instance(position).filter(|arcs| !matches!(**arcs, [] | [0]));
    for (position, field) in T::FIELDS.iter().enumerate() {
        let mut same_index = (0..position).filter(|&other| T::FIELDS[other].index == field.index);
        if let Some(own) = row(position).filter(|_| !field.index.is_empty())
            && same_index.any(|other| row(other).is_some_and(|theirs| *theirs != *own))
        {
            return Err(FieldError { name: field.name, problem: Problem::OfAnotherRow });
        }
    }
    let value = |position| Some(find(position)?.value);
    T::read(&Source { fields: T::FIELDS, is_exact: false, value: &value, instance: &instance })
}

#[cfg(feature = "alloc")]
impl Source<'_> {
    /// The struct that has these `values` in the row at `index`.
    pub(crate) fn read_row<'v, T: Readable>(
        index: &[u32],
        is_exact: bool,
        values: impl Fn(usize) -> Option<&'v crate::Value>,
    ) -> Result<T, FieldError> {
        let instance = |_| OidBuf::collect(index.iter().copied());
        let value = |position| values(position).map(ValueRef::from);
        T::read(&Source { fields: T::FIELDS, is_exact, value: &value, instance: &instance })
    }
}
