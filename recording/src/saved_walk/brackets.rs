//! `-OX` prints each index in brackets: `ifDescr[2]`, `ipAddressIfIndex[ipv4]["10.0.0.1"]`.

use sansnmp_core::value::DisplayHint;
use sansnmp_mib::{BaseType, Index, Mib};

use super::display_hint::is_text;
use super::type_names;

/// `name` with dots for its brackets, as it is printed without `-OX`.
pub fn to_dots(name: &str, mib: &Mib) -> Option<String> {
    let (column, mut rest) = name.split_at(name.find('[')?);
    let object = mib.resolve(column).ok().and_then(|oid| mib.at(oid.arcs()));
    let entry = object.and_then(|it| mib.at(it.oid().arcs().split_last()?.1));
    let mut indexes = entry.map_or(&[][..], |entry| entry.indexing().1).iter();
    let mut dotted = column.to_owned();
    while let Some(open) = rest.strip_prefix('[') {
        let end = match open.chars().next()? {
            quote @ ('"' | '\'') => open[1..].find(&format!("{quote}]"))? + 2,
            _ => open.find(']')?,
        };
        dotted = dotted + "." + &index(&open[..end], indexes.next(), mib)?;
        rest = &open[end + 1..];
    }
    // Arcs that fit no index follow the last bracket.
    (rest.is_empty() || rest.starts_with('.')).then(|| dotted + rest)
}

fn index(text: &str, index: Option<&Index>, mib: &Mib) -> Option<String> {
    let Some(index) = index.filter(|_| !text.starts_with(['"', '\''])) else {
        return Some(text.into());
    };
    let syntax = index.syntax();
    let shown = str::from_utf8(type_names::exact(text.as_bytes()).1).ok()?;
    let arcs: Vec<u32> = match (syntax.base(), syntax.hint()) {
        (BaseType::OctetString, Some(hint)) if is_text(hint) => {
            let quote =
                if index.is_implied() || syntax.fixed_size().is_some() { '\'' } else { '"' };
            return Some(format!("{quote}{shown}{quote}"));
        }
        (BaseType::OctetString, Some(hint)) => {
            DisplayHint::parse(hint).ok()?.parse_octets(shown)?.into_iter().map(u32::from).collect()
        }
        (BaseType::ObjectIdentifier, _) => mib.resolve(shown).ok()?.arcs().into(),
        // Without its hint, the text does not say whether a length comes first.
        (BaseType::OctetString, None) => return None,
        _ => return Some(text.into()),
    };
    let has_length = !index.is_implied() && syntax.fixed_size().is_none();
    let arcs = has_length.then_some(arcs.len() as u32).into_iter().chain(arcs);
    Some(arcs.map(|arc| arc.to_string()).collect::<Vec<_>>().join("."))
}
