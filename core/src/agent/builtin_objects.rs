//! The objects that every agent should have.

use core::ops::BitOr;

use super::Request;
use crate::engine::Counter;
use crate::message::HAS_ENGINE;
use crate::oid::{OidBuf, OidRef, Place, suffix};
use crate::vacm::ViewRef;
use crate::value::ValueRef;

/// The values of the system group (RFC 3418). Start from [`Self::DEFAULT`], which also works in a
/// `const`.
///
/// ```
/// # use sansnmp_core::agent::System;
/// const SYSTEM: System<'_> = System::DEFAULT.name("pump-7").location("cellar");
/// assert_eq!(SYSTEM.name, "pump-7");
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct System<'a> {
    /// sysDescr.
    pub description: &'a str,
    /// sysObjectID: the kind of device, under its maker's enterprise number.
    pub object_id: &'a [u32],
    /// sysContact.
    pub contact: &'a str,
    /// sysName.
    pub name: &'a str,
    /// sysLocation.
    pub location: &'a str,
    /// sysServices: bit N is set for OSI layer N + 1.
    pub services: u8,
}

impl<'a> System<'a> {
    /// An unnamed host of an unknown kind.
    pub const DEFAULT: Self = Self {
        description: "sansnmp",
        object_id: &[0, 0],
        contact: "",
        name: "",
        location: "",
        services: 72,
    };

    /// Sets sysDescr.
    #[must_use]
    pub const fn description(self, description: &'a str) -> Self {
        Self { description, ..self }
    }

    /// Sets sysObjectID.
    #[must_use]
    pub const fn object_id(self, object_id: &'a [u32]) -> Self {
        Self { object_id, ..self }
    }

    /// Sets sysContact.
    #[must_use]
    pub const fn contact(self, contact: &'a str) -> Self {
        Self { contact, ..self }
    }

    /// Sets sysName.
    #[must_use]
    pub const fn name(self, name: &'a str) -> Self {
        Self { name, ..self }
    }

    /// Sets sysLocation.
    #[must_use]
    pub const fn location(self, location: &'a str) -> Self {
        Self { location, ..self }
    }

    /// Sets sysServices.
    #[must_use]
    pub const fn services(self, services: u8) -> Self {
        Self { services, ..self }
    }
}

/// A set of the groups of objects that an agent has built in.
///
/// An instance that a handler serves takes precedence over a built-in one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Builtins(u8);

impl Builtins {
    /// No group.
    pub const NONE: Self = Self(0);
    /// system (RFC 3418).
    pub const SYSTEM: Self = Self(1);
    /// snmp (RFC 3418).
    pub const SNMP: Self = Self(1 << 1);
    /// snmpEngine (RFC 3411), in an agent that has SNMPv3.
    pub const ENGINE: Self = Self(1 << 2);
    /// snmpMPDStats (RFC 3412) and the counters of contexts (RFC 3413), in an agent that has
    /// SNMPv3.
    pub const MPD_STATS: Self = Self(1 << 3);
    /// usmStats (RFC 3414), in an agent that has SNMPv3.
    pub const USM_STATS: Self = Self(1 << 4);
    /// Every group.
    pub const ALL: Self = Self(u8::MAX);

    /// This set without the groups for whose OID `is_replaced` returns true.
    #[must_use]
    pub fn without(self, mut is_replaced: impl FnMut(&[u32]) -> bool) -> Self {
        GROUPS
            .iter()
            .filter(|group| is_replaced(group.oid))
            .fold(self, |left, group| Self(left.0 & !group.flag.0))
    }

    /// The OIDs of the objects in these groups, without the final 0.
    #[doc(hidden)]
    #[cfg(feature = "alloc")]
    pub fn objects(self) -> impl Iterator<Item = crate::Oid> {
        GROUPS.iter().filter(move |group| self.contains(group.flag)).flat_map(|group| {
            group.objects.iter().map(|it| crate::Oid::from(group.oid).child(it.0.into()))
        })
    }

    /// Whether the set has all of `other`.
    pub const fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }
}

impl Default for Builtins {
    fn default() -> Self {
        Self::ALL
    }
}

impl BitOr for Builtins {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// Where an object's value comes from.
#[derive(Clone, Copy, Debug)]
enum Source {
    Description,
    ObjectId,
    Uptime,
    Contact,
    Name,
    Location,
    Services,
    NeverChanged,
    Count(Counter),
    NeverCounted,
    Disabled,
    EngineId,
    EngineBoots,
    EngineTime,
    MaxMessageSize,
}

#[derive(Clone, Copy, Debug)]
struct Group {
    flag: Builtins,
    oid: &'static [u32],
    /// Each scalar's arc under the group, in order.
    objects: &'static [(u8, Source)],
}

/// In the order of their OIDs. The first two are there without SNMPv3.
const GROUPS: &[Group] = {
    use Source::*;
    const ALL: &[Group] = &[
        Group {
            flag: Builtins::SYSTEM,
            oid: &[1, 3, 6, 1, 2, 1, 1],
            objects: &[
                (1, Description),
                (2, ObjectId),
                (3, Uptime),
                (4, Contact),
                (5, Name),
                (6, Location),
                (7, Services),
                (8, NeverChanged),
            ],
        },
        Group {
            flag: Builtins::SNMP,
            oid: &[1, 3, 6, 1, 2, 1, 11],
            objects: &[
                (1, Count(Counter::InPackets)),
                (3, Count(Counter::BadVersions)),
                (4, Count(Counter::BadCommunityNames)),
                (5, Count(Counter::BadCommunityUses)),
                (6, Count(Counter::ParseErrors)),
                (30, Disabled),
                (31, Count(Counter::SilentDrops)),
                (32, NeverCounted),
            ],
        },
        Group {
            flag: Builtins::ENGINE,
            oid: &[1, 3, 6, 1, 6, 3, 10, 2, 1],
            objects: &[(1, EngineId), (2, EngineBoots), (3, EngineTime), (4, MaxMessageSize)],
        },
        Group {
            flag: Builtins::MPD_STATS,
            oid: &[1, 3, 6, 1, 6, 3, 11, 2, 1],
            objects: &[
                (1, Count(Counter::UnknownSecurityModels)),
                (2, Count(Counter::InvalidMessages)),
                (3, Count(Counter::UnknownPduHandlers)),
            ],
        },
        Group {
            flag: Builtins::MPD_STATS,
            oid: &[1, 3, 6, 1, 6, 3, 12, 1],
            objects: &[(4, NeverCounted), (5, Count(Counter::UnknownContexts))],
        },
        Group {
            flag: Builtins::USM_STATS,
            oid: &[1, 3, 6, 1, 6, 3, 15, 1, 1],
            objects: &[
                (1, Count(Counter::UnsupportedSecurityLevels)),
                (2, Count(Counter::NotInTimeWindows)),
                (3, Count(Counter::UnknownUserNames)),
                (4, Count(Counter::UnknownEngineIds)),
                (5, Count(Counter::WrongDigests)),
                (6, Count(Counter::DecryptionErrors)),
            ],
        },
    ];
    // A slice of the whole table would keep all of it in flash.
    if HAS_ENGINE { ALL } else { &[ALL[0], ALL[1]] }
};

/// One built-in scalar.
#[derive(Clone, Copy, Debug)]
pub(super) struct Builtin {
    group: &'static Group,
    arc: u8,
    source: Source,
}

impl Builtin {
    /// The scalar that `oid` lies under. Given a view, and scratch space for names, it is instead
    /// the first in the view whose instance is after `oid`.
    #[inline]
    fn find(
        request: &Request<'_>,
        oid: &[u32],
        mut next_in: Option<(&ViewRef<'_>, &mut OidBuf)>,
    ) -> Option<Self> {
        let enabled = request.system_info.builtins();
        let groups = if request.stamp().is_some() { GROUPS } else { &GROUPS[..2] };
        for group in groups {
            let rest = match suffix(oid, group.oid) {
                _ if !enabled.contains(group.flag) => continue,
                #[cfg(feature = "alloc")]
                _ if !request.params.builtins.contains(group.flag) => continue,
                Ok(rest) => rest,
                Err(Place::Before) if next_in.is_some() => &[],
                Err(_) => continue,
            };
            for &(arc, source) in group.objects {
                let (scalar, place) = (Self { group, arc, source }, Place::of(rest, &[arc.into()]));
                let is_found = match &mut next_in {
                    None => place.is_within(),
                    Some(_) if place.is_after() => false,
                    Some((view, name)) => {
                        scalar.write_name(name);
                        view.contains(name)
                    }
                };
                if is_found {
                    return Some(scalar);
                }
            }
        }
        None
    }

    /// The scalar that `oid` lies under, and whether `oid` is its instance.
    pub(super) fn at(request: &Request<'_>, oid: &[u32]) -> Option<(Self, bool)> {
        let scalar = Self::find(request, oid, None)?;
        Some((scalar, scalar.place_of(oid) == Place::Same))
    }

    /// The first instance after `oid` that is in `view`. `name` is scratch space.
    pub(super) fn after(
        request: &Request<'_>,
        oid: &[u32],
        name: &mut OidBuf,
        view: &ViewRef<'_>,
    ) -> Option<Self> {
        Self::find(request, oid, Some((view, name)))
    }

    pub(super) fn write_name(self, name: &mut OidBuf) {
        // These names are far shorter than the buffer.
        name.set(self.group.oid);
        let _ = name.extend_from_slice(&[self.arc.into(), 0]);
    }

    /// How `oid` compares with the scalar's instance.
    pub(super) fn place_of(self, oid: &[u32]) -> Place {
        match suffix(oid, self.group.oid) {
            Ok(rest) => Place::of(rest, &[self.arc.into(), 0]),
            Err(outside) => outside,
        }
    }

    pub(super) fn value<'a>(self, request: &'a Request<'_>) -> ValueRef<'a> {
        let system = request.system_info.system();
        match (self.source, request.stamp()) {
            (Source::Description, _) => system.description.into(),
            (Source::ObjectId, _) => OidRef::new(system.object_id).into(),
            (Source::Uptime, _) => ValueRef::TimeTicks(request.params.uptime),
            (Source::Contact, _) => system.contact.into(),
            (Source::Name, _) => system.name.into(),
            (Source::Location, _) => system.location.into(),
            (Source::Services, _) => ValueRef::Integer(system.services.into()),
            (Source::NeverChanged, _) => ValueRef::TimeTicks(0),
            (Source::Count(counter), _) => {
                ValueRef::Counter32(request.params.counters.get(counter))
            }
            (Source::NeverCounted, _) => ValueRef::Counter32(0),
            (Source::Disabled, _) => ValueRef::Integer(2),
            (Source::EngineId, Some(stamp)) => ValueRef::OctetString(&stamp.engine_id),
            (Source::EngineBoots, Some(stamp)) => ValueRef::Integer(stamp.boots as i32),
            (Source::EngineTime, Some(stamp)) => ValueRef::Integer(stamp.time as i32),
            (Source::MaxMessageSize, Some(stamp)) => ValueRef::Integer(stamp.max_size as i32),
            (_, None) => ValueRef::NoSuchObject,
        }
    }
}
