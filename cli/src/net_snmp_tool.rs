//! The tools of net-snmp whose names the command answers to.

use std::ffi::OsStr;
use std::path::Path;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Tool {
    Get,
    GetNext,
    BulkGet,
    Walk,
    BulkWalk,
    Set,
    Table,
    Trap,
    Inform,
    Translate,
    Usm,
}

impl Tool {
    pub const ALL: [Self; 11] = [
        Self::Get,
        Self::GetNext,
        Self::BulkGet,
        Self::Walk,
        Self::BulkWalk,
        Self::Set,
        Self::Table,
        Self::Trap,
        Self::Inform,
        Self::Translate,
        Self::Usm,
    ];

    /// The tool that the program's first word names, if any.
    pub fn called_as(program: &OsStr) -> Option<Self> {
        let stem = Path::new(program).file_stem()?;
        Self::ALL.into_iter().find(|tool| stem.eq_ignore_ascii_case(tool.name()))
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Get => "snmpget",
            Self::GetNext => "snmpgetnext",
            Self::BulkGet => "snmpbulkget",
            Self::Walk => "snmpwalk",
            Self::BulkWalk => "snmpbulkwalk",
            Self::Set => "snmpset",
            Self::Table => "snmptable",
            Self::Trap => "snmptrap",
            Self::Inform => "snmpinform",
            Self::Translate => "snmptranslate",
            Self::Usm => "snmpusm",
        }
    }
}
