//! What the engine does about devices and networks that misbehave.

use core::fmt;

macro_rules! workarounds {
    ($($name:ident: $text:literal,)+) => {
        /// Something that the engine tolerated, or did differently, to get an answer.
        ///
        /// Each use shows as an event and is counted. Any of them can be refused.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum Workaround {
            $(#[doc = concat!("When ", $text, ".")] $name,)+
        }

        impl Workaround {
            /// Every workaround.
            pub const ALL: &'static [Self] = &[$(Self::$name),+];
        }

        impl fmt::Display for Workaround {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $(Self::$name => $text,)+ })
            }
        }
    };
}

workarounds! {
    MissingLeadingZero: "an unsigned number lacks its leading zero",
    PaddedNumber: "a number or an OID has needless leading bytes",
    NarrowedNumber: "a number is too wide for its type",
    MalformedValue: "a value's bytes make no sense for its type",
    TruncatedValue: "a value claims more bytes than its binding holds",
    UnknownType: "a value has a type that SNMP does not define",
    Counter64InV1: "an SNMPv1 message holds a Counter64",
    TrailingBytes: "bytes follow the end of a message or of an encrypted PDU",
    NoSuchNameEndsWalk: "an SNMPv2 walk ends with noSuchName or noSuchObject",
    UnorderedRows: "a walk's OIDs do not increase",
    GetNextFallback: "GETBULK fails, so GETNEXT is tried",
    SmallerAfterTooBig: "a reply would be too big, so less is asked",
    SmallerAfterSilence: "a request goes unanswered, so less is asked",
    UnpairedBindings: "a reply has fewer or other bindings than were asked for",
    ForeignSource: "a reply comes from another address or port",
    EmptyCommunity: "a reply has an empty community",
    OtherCommunityVersion: "a reply to SNMPv2c is in SNMPv1, or the reverse",
    ShortRequestId: "a reply has only the low 16 bits of the request ID",
    LateReply: "a reply to an earlier attempt comes during a retry",
    OtherAddress: "a host is silent at one of its addresses, so the next is tried",
    Reconnected: "a connection breaks before the reply, so the request is sent again",
    Resynchronised: "the device refuses our idea of its clock and tells its own",
    EngineIdFromOtherReport: "discovery is answered by something other than unknownEngineID",
    ClockWentBack: "the device's boots and time are lower than before",
    ContextMismatch: "a reply names another context than the request",
    MissingUptime: "a notification has no sysUpTime.0",
    MissingTrapOid: "a notification has no snmpTrapOID.0",
    MisplacedUptimeOrTrapOid: "a notification has sysUpTime.0 or snmpTrapOID.0 out of place",
    IllegalName: "a row's name has more than 128 arcs or is no OID, so the row is left out",
    UnsignedClock: "the device tells a new clock in a message that is not authenticated",
    Rediscovered: "the device no longer knows its engine ID, so that is discovered again",
    WideNumber: "a request ID or another number of a header is out of its range",
    OtherVersionsPdu: "a notification is of a kind that its message's version does not have",
    MissingBindings: "a notification has no list of bindings",
    EmptyEngineId: "an SNMPv3 trap has an empty engine ID",
    ClockStoodStill: "a sender's boots and time have not moved since its last trap",
    OneAtATime: "the device drops, slows or misorders requests that overlap, so they no longer do",
}

/// A set of [`Workaround`]s.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct Workarounds(u64);

const _: () = assert!(Workaround::ALL.len() <= u64::BITS as usize);

impl Workarounds {
    /// The empty set.
    pub const NONE: Self = Self(0);

    /// The workarounds that forgive a breach of the standards: what strict settings refuse. The
    /// others adapt to limits and losses that a conforming device may have.
    pub const LENIENCIES: Self = Self(u64::MAX)
        .without(Workaround::UnorderedRows)
        .without(Workaround::SmallerAfterTooBig)
        .without(Workaround::SmallerAfterSilence)
        .without(Workaround::LateReply)
        .without(Workaround::OtherAddress)
        .without(Workaround::Reconnected)
        .without(Workaround::Resynchronised)
        .without(Workaround::Rediscovered)
        .without(Workaround::OneAtATime);

    /// This set and `workaround`.
    #[must_use]
    pub const fn with(self, workaround: Workaround) -> Self {
        Self(self.0 | 1 << workaround as u32)
    }

    /// This set less `workaround`.
    #[must_use]
    pub const fn without(self, workaround: Workaround) -> Self {
        Self(self.0 & !(1 << workaround as u32))
    }

    /// Whether `workaround` is in the set.
    pub const fn contains(self, workaround: Workaround) -> bool {
        self.0 & 1 << workaround as u32 != 0
    }

    /// Whether the set is empty.
    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// The members, in the order of [`Workaround::ALL`].
    pub fn iter(mut self) -> impl Iterator<Item = Workaround> {
        core::iter::from_fn(move || self.pop())
    }

    pub(crate) fn insert(&mut self, workaround: Workaround) {
        *self = self.with(workaround);
    }

    pub(crate) fn insert_if(&mut self, applies: bool, workaround: Workaround) {
        self.0 |= u64::from(applies) << workaround as u32;
    }

    pub(crate) fn extend(&mut self, other: Self) {
        self.0 |= other.0;
    }

    pub(crate) fn pop(&mut self) -> Option<Workaround> {
        let first = *Workaround::ALL.get(self.0.trailing_zeros() as usize)?;
        *self = self.without(first);
        Some(first)
    }

    /// The first member that `other` has too.
    pub(crate) fn first_in(self, other: Self) -> Option<Workaround> {
        Self(self.0 & other.0).pop()
    }
}

impl fmt::Debug for Workarounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}

/// How often each [`Workaround`] was used: once at most for each message.
#[derive(Clone, PartialEq, Eq)]
pub struct WorkaroundCounts([u32; Workaround::ALL.len()]);

impl Default for WorkaroundCounts {
    fn default() -> Self {
        Self([0; Workaround::ALL.len()])
    }
}

impl WorkaroundCounts {
    /// The count for `workaround`. It wraps like a Counter32.
    pub const fn get(&self, workaround: Workaround) -> u32 {
        self.0[workaround as usize]
    }

    /// The workarounds that were used, with their counts.
    pub fn iter(&self) -> impl Iterator<Item = (Workaround, u32)> + '_ {
        Workaround::ALL.iter().copied().zip(self.0).filter(|&(_, count)| count > 0)
    }

    pub(crate) fn add(&mut self, used: Workarounds) {
        for workaround in used.iter() {
            let count = &mut self.0[workaround as usize];
            *count = count.wrapping_add(1);
        }
    }
}

impl fmt::Debug for WorkaroundCounts {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}
