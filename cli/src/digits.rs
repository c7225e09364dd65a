//! Numbers, OIDs, addresses and octets, appended to a line at a fraction of what `write!` costs.

use std::fmt::Write as _;
use std::net::{IpAddr, SocketAddr};

use sansnmp_blocking::Oid;
use sansnmp_mib::internal::write_arcs;

pub fn write_number(number: impl itoa::Integer, out: &mut String) {
    out.push_str(itoa::Buffer::new().format(number));
}

/// With no leading dot.
pub fn write_oid(oid: &Oid, out: &mut String) {
    if let [first, rest @ ..] = oid.arcs() {
        write_number(*first, out);
        write_arcs(rest, out);
    }
}

pub fn write_ip(ip: IpAddr, out: &mut String) {
    match ip {
        IpAddr::V4(ip) => {
            let [first, rest @ ..] = ip.octets().map(u32::from);
            write_number(first, out);
            write_arcs(&rest, out);
        }
        IpAddr::V6(ip) => _ = write!(out, "{ip}"),
    }
}

pub fn write_socket_addr(address: SocketAddr, out: &mut String) {
    if address.is_ipv4() {
        write_ip(address.ip(), out);
        out.push(':');
        write_number(address.port(), out);
    } else {
        _ = write!(out, "{address}");
    }
}

/// In lower case, with no separator.
pub fn write_hex(octets: &[u8], out: &mut String) {
    octets.iter().for_each(|&octet| write_octet(octet, b'a', out));
}

/// In upper case. The last octet has its space too, so that a diff against net-snmp is clean.
pub fn write_spaced_hex(octets: &[u8], out: &mut String) {
    for &octet in octets {
        write_octet(octet, b'A', out);
        out.push(' ');
    }
}

#[inline]
fn write_octet(octet: u8, ten: u8, out: &mut String) {
    for half in [octet >> 4, octet & 0xf] {
        out.push(char::from(if half < 10 { b'0' + half } else { ten + half - 10 }));
    }
}
