//! The built-in modules as SMI text again: enough of them for another module to import from.

use std::collections::{BTreeMap, BTreeSet};

use crate::facts::Facts;
use crate::object::Kind;
use crate::{BaseType, Object, Syntax};

const CLAUSES: &str = "STATUS current DESCRIPTION \"\"";

/// The text of each module, by name.
pub(super) fn stubs(facts: &Facts) -> BTreeMap<String, String> {
    let mut stubs = BTreeMap::<&str, Stub>::new();
    for (module, name, syntax) in &facts.types {
        let hint = syntax.hint().map(|hint| format!("DISPLAY-HINT \"{hint}\"")).unwrap_or_default();
        stubs.entry(module).or_default().body += &format!(
            "{name} ::= TEXTUAL-CONVENTION {hint} {CLAUSES} SYNTAX {}\n",
            spelt_out(syntax)
        );
    }
    for object in &facts.objects {
        stubs.entry(object.module()).or_default().define(object, facts);
    }
    // mib-rs has the SMI's own modules.
    stubs.retain(|module, _| !["", "SNMPv2-SMI", "SNMPv2-TC"].contains(module));
    stubs.into_iter().map(|(module, stub)| (module.into(), stub.text(module))).collect()
}

#[derive(Default)]
struct Stub<'a> {
    /// Symbol and module.
    imports: BTreeSet<(&'a str, &'a str)>,
    body: String,
}

impl<'a> Stub<'a> {
    fn define(&mut self, object: &'a Object, facts: &'a Facts) {
        let object_type =
            |syntax: &str| format!("OBJECT-TYPE SYNTAX {syntax} MAX-ACCESS read-only {CLAUSES}");
        let definition = match (object.kind, object.syntax()) {
            (Kind::Table, _) => object_type("SEQUENCE OF StubEntry"),
            (Kind::Entry, _) if !object.indexes.is_empty() => {
                let indexes = object.indexes.iter().map(|index| {
                    let homes = facts.objects.iter().filter(|it| it.name() == index.name());
                    self.import(index.name(), homes.map(Object::module), object.module());
                    format!("{}{}", if index.is_implied { "IMPLIED " } else { "" }, index.name)
                });
                let indexes = indexes.collect::<Vec<_>>().join(", ");
                format!("{} INDEX {{ {indexes} }}", object_type("StubEntry"))
            }
            (_, Some(syntax)) => object_type(&match syntax.convention() {
                Some(name) => {
                    let homes = facts.types.iter().filter(|it| &*it.1 == name);
                    self.import(name, homes.map(|it| &*it.0), object.module());
                    name.to_owned() + &bounds(syntax)
                }
                None => spelt_out(syntax),
            }),
            (_, None) => "OBJECT IDENTIFIER".into(),
        };
        let arcs = object.oid.to_string().replace('.', " ");
        self.body += &format!("{} {definition} ::= {{ {arcs} }}\n", object.name);
    }

    fn import(
        &mut self,
        name: &'a str,
        mut homes: impl Iterator<Item = &'a str> + Clone,
        own: &str,
    ) {
        if !homes.clone().any(|home| home == own) {
            self.imports.extend(homes.next().map(|home| (name, home)));
        }
    }

    fn text(self, module: &str) -> String {
        let imports: String =
            self.imports.iter().map(|(name, home)| format!("{name} FROM {home}\n")).collect();
        format!(
            "{module} DEFINITIONS ::= BEGIN IMPORTS {imports}\
             OBJECT-TYPE, Gauge32, Counter32, Counter64, TimeTicks, IpAddress, Opaque FROM SNMPv2-SMI\n\
             TEXTUAL-CONVENTION FROM SNMPv2-TC;\n\
             StubEntry ::= SEQUENCE {{ stub INTEGER }}\n{}END\n",
            self.body
        )
    }
}

fn bounds(syntax: &Syntax) -> String {
    let bounds = syntax.bounds.iter().map(|it| format!("{}..{}", it.start(), it.end()));
    match bounds.collect::<Vec<_>>().join(" | ") {
        none if none.is_empty() => none,
        sizes if syntax.base == BaseType::OctetString => format!(" (SIZE ({sizes}))"),
        values => format!(" ({values})"),
    }
}

fn spelt_out(syntax: &Syntax) -> String {
    let labels: Vec<_> =
        syntax.labels().map(|(label, number)| format!("{label}({number})")).collect();
    let detail =
        if labels.is_empty() { bounds(syntax) } else { format!(" {{ {} }}", labels.join(", ")) };
    syntax.base.as_str().to_owned() + &detail
}
