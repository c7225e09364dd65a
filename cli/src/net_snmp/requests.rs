//! What the tools that read and write values share: a session, and how its answers are printed.

use sansnmp_blocking::{Error, ErrorStatus, Oid, Request, VarBind};

use super::errors::{Failure, Result};
use super::options::Invocation;
use super::printing;
use super::request_errors;
use super::session::{self, Purpose};
use crate::client::Session;
use crate::oid_names::Names;
use crate::output::Printer;

pub struct Requests<'a> {
    pub invocation: &'a Invocation,
    pub names: Names,
    session: Session,
}

impl<'a> Requests<'a> {
    pub fn connect(invocation: &'a Invocation) -> Result<Self> {
        let session = session::connect(invocation, invocation.agent(), Purpose::Request)?;
        Ok(Self { invocation, names: printing::names(invocation), session })
    }

    pub fn oid(&self, text: &str) -> Result<Oid> {
        printing::oid(self.invocation, &self.names, text)
    }

    pub fn name(&self, oid: &Oid) -> String {
        printing::name(self.invocation, &self.names, oid)
    }

    pub fn printer(&self) -> Printer {
        printing::printer(self.invocation, &self.names)
    }

    pub fn send(&self, request: Request) -> sansnmp_blocking::Result<Vec<VarBind>> {
        self.session.request(request)
    }

    pub fn print(&self, rows: &[VarBind]) -> Result {
        Ok(self.printer().print(rows.iter().map(Ok))?)
    }

    pub fn failure(&self, error: &Error) -> Failure {
        request_errors::of_session(self.invocation, &self.session, error, &|oid| self.name(oid))
    }

    /// Fails in SNMPv1, which has no GETBULK.
    pub fn require_bulk(&self) -> Result {
        let tool = self.invocation.tool.name();
        match self.invocation.config.get("defVersion") {
            Some("1") => Err(Failure::Exit(1, format!("{tool}: Cannot send V2 PDU on V1 session"))),
            _ => Ok(()),
        }
    }

    /// A GETBULK as `-Cn` and `-Cr` say.
    pub fn bulk(&self, oids: &[Oid]) -> Request {
        let count = |letter, default| {
            self.invocation
                .c_options
                .number(letter)
                .unwrap_or(default)
                .try_into()
                .unwrap_or(i32::MAX)
        };
        Request::get_bulk(oids, count('n', 0), count('r', 10))
    }
}

/// Whether `error` is how SNMPv1 says that nothing follows.
pub fn is_end_of_mib(error: &Error) -> bool {
    matches!(error, Error::Snmp { status: ErrorStatus::NoSuchName, .. })
}
