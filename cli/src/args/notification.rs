//! A notification, in the two forms that snmptrap takes.

use std::net::{IpAddr, ToSocketAddrs};

use sansnmp_blocking::{GenericTrap, Oid, TrapV1Pdu, VarBind, oid};

use super::value;
use crate::exit::{Result, Stop};
use crate::oid_names::Names;

/// `UPTIME TRAP-OID [OID TYPE VALUE]...`
pub struct NotificationArgs {
    pub uptime: u32,
    pub trap_oid: Oid,
    pub varbinds: Vec<VarBind>,
}

impl NotificationArgs {
    pub fn parse(words: &[String], names: &Names) -> Result<Self> {
        let [ticks, trap_oid, rest @ ..] = words else {
            return Err(Stop::usage("give UPTIME and TRAP-OID; an UPTIME of '' is now"));
        };
        Ok(Self {
            uptime: uptime(ticks)?,
            trap_oid: names.parse_argument(trap_oid)?,
            varbinds: varbinds(rest, names)?,
        })
    }
}

/// `ENTERPRISE AGENT GENERIC SPECIFIC UPTIME [OID TYPE VALUE]...`, if the words have that form.
pub fn trap_v1(words: &[String], names: &Names) -> Result<Option<TrapV1Pdu>> {
    let [enterprise, agent, generic, specific, ticks, rest @ ..] = words else { return Ok(None) };
    // The other form has a type letter there.
    if specific.starts_with(char::is_alphabetic) {
        return Ok(None);
    }
    let generic = generic.parse().ok().filter(|number| (0..=6).contains(number));
    let generic = generic.ok_or(Stop::usage("GENERIC must be a number from 0 to 6"))?;
    let specific = if specific.is_empty() { Ok(0) } else { specific.parse() };
    Ok(Some(TrapV1Pdu {
        enterprise: match enterprise.as_str() {
            // RFC 3584 section 3.2: snmpTraps.
            "" => oid!(1, 3, 6, 1, 6, 3, 1, 1, 5),
            text => names.parse_argument(text)?,
        },
        agent_addr: agent_addr(agent)?,
        generic_trap: GenericTrap::from_i32(generic),
        specific_trap: specific.map_err(|_| Stop::usage("SPECIFIC must be a whole number"))?,
        time_stamp: uptime(ticks)?,
        varbinds: varbinds(rest, names)?,
    }))
}

pub fn agent_addr(text: &str) -> Result<[u8; 4]> {
    if text.is_empty() {
        return Ok([0; 4]);
    }
    let mut addresses = (text, 0).to_socket_addrs().into_iter().flatten();
    let ipv4 = addresses.find_map(|address| match address.ip() {
        IpAddr::V4(ip) => Some(ip.octets()),
        IpAddr::V6(_) => None,
    });
    ipv4.ok_or_else(|| Stop::usage(format!("AGENT {text:?} has no IPv4 address")))
}

fn varbinds(words: &[String], names: &Names) -> Result<Vec<VarBind>> {
    let bindings = value::bindings(words, names)?;
    Ok(bindings.into_iter().map(|(oid, value)| VarBind::new(oid, value)).collect())
}

fn uptime(text: &str) -> Result<u32> {
    if text.is_empty() {
        return Ok(machine_uptime().unwrap_or(0));
    }
    text.parse().map_err(|_| {
        Stop::usage(format!("invalid UPTIME {text:?}: give hundredths of a second, or '' for now"))
    })
}

/// Where the system has Linux's file for it. TimeTicks wrap.
pub fn machine_uptime() -> Option<u32> {
    let text = std::fs::read_to_string("/proc/uptime").ok()?;
    let seconds: f64 = text.split(' ').next()?.parse().ok()?;
    Some((seconds * 100.0) as u64 as u32)
}
