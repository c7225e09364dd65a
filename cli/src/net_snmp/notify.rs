//! snmptrap and snmpinform

use std::net::SocketAddr;

use sansnmp_blocking::{Error, GenericTrap, Request, TrapV1Pdu, VarBind, Version, oid};
use sansnmp_runtime::internal::driver::manager::notification_requests;
use sansnmp_runtime::internal::system::address::local_ipv4_towards;

use super::credentials::MAX_ENGINE_COUNT;
use super::errors::{Failure, Result};
use super::options::{Invocation, Syntax};
use super::request_errors;
use super::session::{self, Purpose};
use super::{Tool, bindings, credentials, printing};
use crate::args::notification;
use crate::escape::sanitize;
use crate::oid_names::Names;

pub const SYNTAX: Syntax = Syntax {
    operands: "AGENT TRAP-PARAMETERS",
    help: "\
TRAP-PARAMETERS:
  with -v 1        ENTERPRISE SENDER GENERIC SPECIFIC UPTIME [OID TYPE VALUE]...
  with -v 2c or 3  UPTIME TRAP-OID [OID TYPE VALUE]...
An empty UPTIME or SENDER is this machine's, and an empty ENTERPRISE is 1.3.6.1.4.1.3.1.1.

  -Ci  send an inform, as snmpinform does",
    c_switches: "i",
    ..Syntax::PLAIN
};

pub fn run(invocation: &Invocation) -> Result {
    let is_inform = invocation.tool == Tool::Inform || invocation.c_options.has('i');
    let purpose = if is_inform { Purpose::Inform } else { Purpose::Trap };
    let session = session::connect(invocation, invocation.agent(), purpose)?;
    let names = printing::names(invocation);
    let request = match credentials::version(&invocation.config) {
        Version::V1 if is_inform => {
            return Err(Failure::Exit(1, "Cannot send INFORM as SNMPv1 PDU".into()));
        }
        Version::V1 => {
            notification_requests::trap_v1(&trap_v1(invocation, &names, session.peer())?)
        }
        _ => notification(invocation, &names, is_inform)?,
    };
    // net-snmp's engine time is the uptime in ticks. A receiver drops traps whose clock goes back, so
    // this keeps to that clock, and the two programs can send from one engine ID.
    let own_clock = || notification::machine_uptime().map(|it| (1, it & MAX_ENGINE_COUNT));
    let request = match credentials::clock(invocation)?.or_else(own_clock) {
        Some((boots, time)) => request.sender_clock(boots, time),
        None => request,
    };
    let tool = if is_inform { Tool::Inform } else { Tool::Trap };
    match session.request(request).map_err(|error| *error) {
        // Any response acknowledges an inform.
        Ok(_) | Err(Error::Snmp { .. }) => Ok(()),
        Err(error) => {
            Err(match request_errors::of_request(invocation, &error, &[], &ToString::to_string) {
                Failure::Exit(status, line) => {
                    Failure::Exit(status, line.replacen(invocation.tool.name(), tool.name(), 1))
                }
                other => other,
            })
        }
    }
}

/// The operand at `position` after the agent.
fn word<'a>(invocation: &'a Invocation, position: usize, name: &str) -> Result<&'a str> {
    let word = invocation.after_agent().get(position).map(String::as_str);
    word.ok_or_else(|| Failure::Usage(format!("Missing {name} parameter")))
}

fn trap_v1(invocation: &Invocation, names: &Names, receiver: SocketAddr) -> Result<TrapV1Pdu> {
    let enterprise = match invocation.after_agent().first().map(String::as_str) {
        None => return Err(Failure::Usage("No enterprise oid".into())),
        Some("") => oid!(1, 3, 6, 1, 4, 1, 3, 1, 1),
        Some(text) => printing::oid(invocation, names, text).map_err(|failure| match failure {
            Failure::Exit(_, line) => Failure::Usage(line),
            other => other,
        })?,
    };
    let agent_addr = match word(invocation, 1, "agent")? {
        "" => local_ipv4_towards(receiver).map_or([0; 4], |it| it.octets()),
        host => notification::agent_addr(host)
            .map_err(|_| Failure::Exit(1, sanitize(&format!("unknown host: {host}"))))?,
    };
    Ok(TrapV1Pdu {
        enterprise,
        agent_addr,
        generic_trap: GenericTrap::from_i32(number(word(invocation, 2, "generic-trap")?) as i32),
        specific_trap: number(word(invocation, 3, "specific-trap")?) as i32,
        time_stamp: uptime(word(invocation, 4, "uptime")?),
        varbinds: varbinds(invocation, names, 5)?,
    })
}

fn notification(invocation: &Invocation, names: &Names, is_inform: bool) -> Result<Request> {
    let uptime = uptime(word(invocation, 0, "up-time")?);
    let trap_oid = printing::oid(invocation, names, word(invocation, 1, "trap-oid")?)?;
    let make = if is_inform { notification_requests::inform } else { notification_requests::trap };
    Ok(make(&trap_oid, uptime, &varbinds(invocation, names, 2)?))
}

/// The bindings that start at operand `first` after the agent.
fn varbinds(invocation: &Invocation, names: &Names, first: usize) -> Result<Vec<VarBind>> {
    let mut varbinds = Vec::new();
    for at in (1 + first..invocation.operands.len()).step_by(3) {
        let refuse = |problem: &str| {
            Err(Failure::Exit(1, sanitize(&format!("{}: {problem}", invocation.operands[at]))))
        };
        let [_, kind, _, ..] = &invocation.operands[at..] else {
            return refuse("Missing type/value for variable");
        };
        let letter = kind.chars().next().unwrap_or(' ');
        if !"=iucCtaosxdbnUIFD".contains(letter) {
            return refuse(&format!("Bad variable type (\"{letter}\")"));
        }
        let (oid, value) = bindings::read(invocation, names, at)?;
        varbinds.push(VarBind::new(oid, value));
    }
    Ok(varbinds)
}

/// The number that `text` starts with, or zero. Scripts give `''` for a number that does not matter.
fn number(text: &str) -> i64 {
    let text = text.trim_start();
    let rest = text.strip_prefix(['-', '+']).unwrap_or(text);
    let rest = rest.trim_start_matches(|it: char| it.is_ascii_digit());
    text[..text.len() - rest.len()].parse().unwrap_or(0)
}

fn uptime(text: &str) -> u32 {
    match text {
        "" => notification::machine_uptime().unwrap_or(0),
        // TimeTicks wrap.
        _ => number(text) as u32,
    }
}
