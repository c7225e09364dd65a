//! A row's index exactly as net-snmp prints it. Unlike our own notation, it may not read back.

use sansnmp_blocking::Oid;
use sansnmp_mib::internal::{Located, ip_address_in, write_arcs};
use sansnmp_mib::{BaseType, Index, Mib};

use super::output_options::Style;

/// The one standard entry with a NetworkAddress in its index, which no [`Index`] describes.
const AT_ENTRY: &[u32] = &[1, 3, 6, 1, 2, 1, 3, 1, 1];

impl Style {
    /// Appends what follows the name of the object that was `found`.
    pub(super) fn write_index(self, found: Located<'_, '_>, mib: &Mib, out: &mut String) {
        let (mut indexes, mut arcs) = (found.indexes(), found.arcs);
        // A column that the MIB lacks has its entry's index all the same.
        if let ([_, ..], [column, rest @ ..]) = (found.object.indexing().1, arcs) {
            write_arcs(&[*column], out);
            (indexes, arcs) = (found.object.indexing().1, rest);
        }
        if let [interface, address @ ..] = arcs
            && self.has_brackets
            && address.len() == 5
            && found.object.oid().arcs().starts_with(AT_ENTRY)
        {
            return out.push_str(&format!("[{interface}][{}]", dotted(address)));
        }
        let mut address_type = None;
        for index in indexes {
            if arcs.is_empty() {
                break;
            }
            let Some((own, rest)) = split(index, arcs) else {
                out.push_str(if self.has_brackets { "[" } else { "" });
                break;
            };
            let text = self.index_value(index, own, address_type, mib);
            out.extend(if self.has_brackets { ["[", &text, "]"] } else { [".", &text, ""] });
            let is_type = index.syntax().convention() == Some("InetAddressType");
            (address_type, arcs) = (is_type.then(|| arcs[0]), rest);
        }
        write_arcs(arcs, out);
    }

    /// `arcs` are those of `index`, without a length.
    fn index_value(self, index: &Index, arcs: &[u32], kind: Option<u32>, mib: &Mib) -> String {
        let syntax = index.syntax();
        match (syntax.base(), arcs) {
            (BaseType::OctetString, _) => self.index_string(index, arcs, kind),
            (BaseType::ObjectIdentifier, _) if self.has_brackets => {
                self.name(&Oid::from_slice(arcs), mib)
            }
            (BaseType::ObjectIdentifier, _) if !index.is_implied() => {
                dotted(&[&[arcs.len() as u32], arcs].concat())
            }
            (BaseType::TimeTicks, &[ticks]) if self.has_brackets && !self.has_raw_ticks => {
                self.time(ticks)
            }
            (BaseType::Integer, &[number]) => {
                syntax.label(number.into()).map_or_else(|| number.to_string(), Into::into)
            }
            _ => dotted(arcs),
        }
    }

    fn index_string(self, index: &Index, arcs: &[u32], kind: Option<u32>) -> String {
        let syntax = index.syntax();
        let octets: Vec<u8> = arcs.iter().map(|&arc| arc as u8).collect();
        let hinted = || self.hinted(&octets, Some(syntax), None);
        if let Some(text) = self.has_brackets.then(hinted).flatten() {
            return text;
        }
        let is_address =
            syntax.convention() == Some("InetAddress") && arcs.iter().all(|&arc| arc <= 255);
        if let Some(address) = kind.filter(|_| is_address).and_then(|it| ip_address_in(it, &octets))
        {
            return format!("\"{address}\"");
        }
        let shown = |&arc: &u32| char::from_u32(arc).filter(|it| (' '..='~').contains(it));
        let text: String = arcs.iter().map(|arc| shown(arc).unwrap_or('.')).collect();
        let quote = if index.is_implied() || syntax.fixed_size().is_some() { '\'' } else { '"' };
        let escape = if self.notation.escapes_quotes { "\\" } else { "" };
        format!("{escape}{quote}{text}{escape}{quote}")
    }
}

/// The arcs of `index` without a length, and those after them, if all are there.
fn split<'a>(index: &Index, arcs: &'a [u32]) -> Option<(&'a [u32], &'a [u32])> {
    match (index.fixed_width(), arcs) {
        (Some(width), _) if !index.is_implied() => arcs.split_at_checked(width),
        (None, [len, rest @ ..]) if !index.is_implied() => rest.split_at_checked(*len as usize),
        _ => Some((arcs, &[])),
    }
}

fn dotted(arcs: &[u32]) -> String {
    Oid::from_slice(arcs).to_string()
}
