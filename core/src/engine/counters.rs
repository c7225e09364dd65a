//! The counters that the standards ask of an engine that answers.

use core::fmt;

use crate::ber::DecodeError;
use crate::oid::OidRef;
use crate::v3::Report;

/// A standard SNMP counter. Every counter except `InPackets` counts one reason for refusing a
/// message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum Counter {
    /// snmpInPkts: every message.
    InPackets,
    /// snmpInBadVersions.
    BadVersions,
    /// snmpInBadCommunityNames.
    BadCommunityNames,
    /// snmpInBadCommunityUses: a known community that may not do what it asked.
    BadCommunityUses,
    /// snmpInASNParseErrs.
    ParseErrors,
    /// snmpSilentDrops: not even a tooBig reply fitted the size limit.
    SilentDrops,
    /// snmpUnknownSecurityModels.
    UnknownSecurityModels,
    /// snmpInvalidMsgs.
    InvalidMessages,
    /// snmpUnknownPDUHandlers.
    UnknownPduHandlers,
    /// snmpUnknownContexts.
    UnknownContexts,
    /// usmStatsUnsupportedSecLevels.
    UnsupportedSecurityLevels,
    /// usmStatsNotInTimeWindows.
    NotInTimeWindows,
    /// usmStatsUnknownUserNames.
    UnknownUserNames,
    /// usmStatsUnknownEngineIDs, which every engine discovery increments.
    UnknownEngineIds,
    /// usmStatsWrongDigests.
    WrongDigests,
    /// usmStatsDecryptionErrors.
    DecryptionErrors,
}

impl Counter {
    /// Every counter.
    pub const ALL: &'static [Self] = &[
        Self::InPackets,
        Self::BadVersions,
        Self::BadCommunityNames,
        Self::BadCommunityUses,
        Self::ParseErrors,
        Self::SilentDrops,
        Self::UnknownSecurityModels,
        Self::InvalidMessages,
        Self::UnknownPduHandlers,
        Self::UnknownContexts,
        Self::UnsupportedSecurityLevels,
        Self::NotInTimeWindows,
        Self::UnknownUserNames,
        Self::UnknownEngineIds,
        Self::WrongDigests,
        Self::DecryptionErrors,
    ];

    /// Its name in the Report that tells the sender, for the reasons that have one.
    pub(super) fn report_name(self) -> Option<OidRef<'static>> {
        let (bytes, len) = match self {
            Self::UnknownPduHandlers => &const { encode(Report::UnknownPduHandler) },
            Self::UnknownContexts => &const { encode(Report::UnknownContext) },
            Self::UnsupportedSecurityLevels => &const { encode(Report::UnsupportedSecurityLevel) },
            Self::NotInTimeWindows => &const { encode(Report::NotInTimeWindow) },
            Self::UnknownUserNames => &const { encode(Report::UnknownUserName) },
            Self::UnknownEngineIds => &const { encode(Report::UnknownEngineId) },
            Self::WrongDigests => &const { encode(Report::WrongDigest) },
            Self::DecryptionErrors => &const { encode(Report::DecryptionError) },
            _ => return None,
        };
        bytes.get(..usize::from(*len)).map(OidRef::from_checked_ber)
    }
}

/// The BER contents of a Report's counter, and their length. They take a quarter of the flash that
/// its arcs do.
const fn encode(report: Report) -> ([u8; 10], u8) {
    let arcs = report.counter();
    let (mut bytes, mut len) = ([(arcs[0] * 40 + arcs[1]) as u8; _], 1);
    while len + 1 < arcs.len() {
        assert!(arcs[len + 1] < 0x80, "each arc must fit one octet");
        bytes[len] = arcs[len + 1] as u8;
        len += 1;
    }
    (bytes, len as u8)
}

/// RFC 3412 sections 4.2.1 and 7.2.
impl From<DecodeError> for Counter {
    fn from(error: DecodeError) -> Self {
        match error {
            DecodeError::UnsupportedVersion => Self::BadVersions,
            DecodeError::UnknownSecurityModel => Self::UnknownSecurityModels,
            DecodeError::InvalidFlags => Self::InvalidMessages,
            _ => Self::ParseErrors,
        }
    }
}

/// The value of each [`Counter`].
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub struct Counters([u32; Counter::ALL.len()]);

impl Counters {
    /// The count so far. It wraps.
    pub const fn get(&self, counter: Counter) -> u32 {
        self.0[counter as usize]
    }

    pub(crate) const fn raise(&mut self, counter: Counter) {
        self.0[counter as usize] = self.get(counter).wrapping_add(1);
    }
}

impl fmt::Debug for Counters {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map()
            .entries(Counter::ALL.iter().zip(self.0).filter(|&(_, count)| count > 0))
            .finish()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_report_names_the_counter_of_its_reason() {
        let reports = Counter::ALL.iter().filter_map(|it| Some((*it, it.report_name()?)));
        let expected = [
            (Counter::UnknownPduHandlers, Report::UnknownPduHandler),
            (Counter::UnknownContexts, Report::UnknownContext),
            (Counter::UnsupportedSecurityLevels, Report::UnsupportedSecurityLevel),
            (Counter::NotInTimeWindows, Report::NotInTimeWindow),
            (Counter::UnknownUserNames, Report::UnknownUserName),
            (Counter::UnknownEngineIds, Report::UnknownEngineId),
            (Counter::WrongDigests, Report::WrongDigest),
            (Counter::DecryptionErrors, Report::DecryptionError),
        ];
        assert!(reports.eq(expected.map(|(it, report)| (it, OidRef::new(report.counter())))));
    }
}
