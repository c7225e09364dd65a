//! Every object, in the forms of snmptranslate's `-Ta`, `-Tl`, `-To`, `-Ts` and `-Tt`.

use std::collections::HashMap;
use std::fmt::Write as _;

use sansnmp_mib::internal::as_written;
use sansnmp_mib::{Mib, Object, Syntax};

use super::print_escaped;
use crate::exit::Result;

/// The numbers that `-Tt` has for types and macros.
const TYPE_NUMBERS: [(&str, u8); 23] = [
    ("OBJECT IDENTIFIER", 1),
    ("OCTET STRING", 2),
    ("INTEGER", 3),
    ("NetworkAddress", 4),
    ("IpAddress", 5),
    ("Counter", 6),
    ("Counter32", 6),
    ("Gauge", 7),
    ("Gauge32", 7),
    ("TimeTicks", 8),
    ("Opaque", 9),
    ("Counter64", 11),
    ("BITS", 12),
    ("Unsigned32", 15),
    ("Integer32", 16),
    ("TRAP-TYPE", 20),
    ("NOTIFICATION-TYPE", 21),
    ("OBJECT-GROUP", 22),
    ("NOTIFICATION-GROUP", 23),
    ("MODULE-IDENTITY", 24),
    ("AGENT-CAPABILITIES", 25),
    ("MODULE-COMPLIANCE", 26),
    ("OBJECT-IDENTITY", 27),
];

pub fn print(mib: &Mib, letter: char) -> Result {
    let below_roots = [1, 0, 2].iter().flat_map(|arc| mib.subtree(std::slice::from_ref(arc)));
    let mut objects: Vec<_> = below_roots.filter(|it| it.oid().len() > 1).collect();
    objects.dedup_by_key(|it| it.oid());
    let mut conventions = HashMap::new();
    if letter == 'a' {
        print_escaped("dump DEFINITIONS ::= BEGIN")?;
    }
    for object in objects {
        let arcs = object.oid().arcs();
        let name = |len: usize| mib.at(&arcs[..len]).map_or("", Object::name);
        let (depth, own, arc) = (arcs.len() - 1, object.name(), arcs[arcs.len() - 1]);
        let path = |part: fn(&str, u32) -> String| {
            (1..=arcs.len()).map(|len| part(name(len), arcs[len - 1])).collect::<String>()
        };
        print_escaped(&match letter {
            'a' => format!("{own} OBJECT IDENTIFIER ::= {{ {} {arc} }}", name(depth)),
            'l' => path(|name, arc| format!(".{name}({arc})")),
            's' => path(|name, _| format!(".{name}")),
            't' => {
                format!("{}{own}({arc}) {}", "  ".repeat(depth), types(object, &mut conventions))
            }
            _ => format!(".{}", object.oid()),
        })?;
    }
    if letter == 'a' { print_escaped("END") } else { Ok(()) }
}

/// Textual conventions are numbered as they come, in `conventions`.
fn types<'m>(object: &'m Object, conventions: &mut HashMap<&'m str, usize>) -> String {
    let syntax = object.syntax();
    let kind = syntax.map(|it| as_written(it).base_name()).or(object.clauses().macro_name());
    let number = TYPE_NUMBERS.iter().find(|it| Some(it.0) == kind).map_or(0, |it| it.1);
    let mut text = format!("type={number}");
    if let Some(convention) = syntax.and_then(Syntax::convention) {
        let next = conventions.len();
        _ = write!(text, " tc={}", conventions.entry(convention).or_insert(next));
    }
    for (key, value) in [("hint", syntax.and_then(Syntax::hint)), ("units", object.units())] {
        text.extend(value.map(|value| format!(" {key}={value}")));
    }
    text
}
