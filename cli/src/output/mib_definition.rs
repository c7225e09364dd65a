//! What MIB modules say of objects, in the forms of snmptranslate's `-Td`, `-Tp` and `-Tz`.

use std::collections::BTreeSet;

use sansnmp_blocking::Oid;
use sansnmp_mib::internal::as_written;
use sansnmp_mib::{BaseType, Mib, Object, Syntax};

use super::net_snmp::has_smi_v2_hint;
use super::{print_escaped, print_line};
use crate::escape::sanitize;
use crate::exit::Result;

/// How `-Td` and `-Tp` are laid out.
#[derive(Clone, Copy)]
pub struct Report {
    /// Where lists are wrapped.
    pub width: usize,
    /// Whether it has just the clauses that snmptranslate prints.
    pub is_exact: bool,
}

/// snmptranslate wraps each kind of list at a slightly different place.
#[derive(Clone, Copy)]
enum List {
    Clause { start: usize },
    Values,
    Indexes,
}

/// The column at which the text of a clause starts.
const CLAUSE_COLUMN: usize = 16;

impl Report {
    /// What `sansnmp translate` prints.
    pub const OWN: Self = Self { width: usize::MAX, is_exact: false };

    /// `-Td`: the clauses of `object`, which `oid` is at or under.
    pub fn print_clauses(self, mib: &Mib, object: &Object, oid: &Oid) -> Result {
        let (clauses, syntax, (augments, indexes)) =
            (object.clauses(), object.syntax(), object.indexing());
        let in_clause = |items: Vec<String>, before: usize| {
            self.wrapped(
                items.into_iter(),
                List::Clause { start: CLAUSE_COLUMN + before + 2 },
                "\t\t  ",
            )
        };
        let type_text = |syntax: &Syntax| {
            let name = match as_written(syntax).base_name() {
                "Counter" if self.is_exact => "Counter32",
                "Gauge" if self.is_exact => "Gauge32",
                name => name,
            };
            match (in_clause(labels(syntax).collect(), name.len()), bounds(syntax)) {
                (Some(labels), _) => format!("{name} {{{labels}}} "),
                (_, Some(bounds)) => format!("{name} ({bounds}) "),
                _ => name.into(),
            }
        };
        let indexes = indexes
            .iter()
            .map(|it| format!("{}{}", if it.is_implied() { "IMPLIED " } else { "" }, it.name()));
        let quoted = |text: &str| format!("\"{}\"", sanitize(text));
        let braced = |text: String| format!("{{ {text} }}");
        let descriptions = mib.descriptions_beside(object);
        let (name, arcs) = (object.name(), object.oid().arcs());
        let written =
            descriptions.as_ref().filter(|_| self.is_exact).and_then(|it| it.written(name, arcs));
        let has_status = !self.is_exact || clauses.macro_name() == Some("OBJECT-TYPE");
        let has_hint = !self.is_exact || !has_smi_v2_hint(object);
        let lines = [
            ("-- FROM\t", self.modules(mib, object)),
            ("-- TEXTUAL CONVENTION ", syntax.and_then(Syntax::convention).map(Into::into)),
            ("SYNTAX\t", syntax.map(type_text)),
            ("DISPLAY-HINT\t", syntax.and_then(Syntax::hint).filter(|_| has_hint).map(quoted)),
            ("UNITS\t\t", object.units().map(quoted)),
            ("MAX-ACCESS\t", clauses.access().map(Into::into)),
            ("STATUS\t", clauses.status().filter(|_| has_status).map(Into::into)),
            ("AUGMENTS\t", augments.map(|entry| braced(entry.into()))),
            (
                "INDEX\t\t",
                in_clause(indexes.collect(), 0).filter(|_| augments.is_none()).map(braced),
            ),
            ("OBJECTS\t", written.and_then(|it| in_clause(it.members.clone(), 0)).map(braced)),
            (
                "DESCRIPTION\t",
                descriptions
                    .as_ref()
                    .and_then(|it| it.get(name, arcs))
                    .map(|text| format!("\"{}\"", text.replace("\r\n", "\n").replace('\r', "\n"))),
            ),
            ("DEFVAL\t", written.and_then(|it| it.default.clone()).map(braced)),
        ];
        let macro_name = match clauses.macro_name() {
            None if self.is_exact => "OBJECT-TYPE",
            Some("NOTIFICATION-GROUP") if self.is_exact => "type_23",
            name => name.unwrap_or("OBJECT IDENTIFIER"),
        };
        print_escaped(&format!("{name} {macro_name}"))?;
        for (clause, text) in lines {
            text.map_or(Ok(()), |text| print_lines(&format!("  {clause}{text}")))?;
        }
        let mut line = String::from("::= {");
        for (at, arc) in oid.arcs().iter().enumerate() {
            let word = match mib.at(&oid.arcs()[..=at]) {
                Some(above) if at + 1 < oid.len() => format!(" {}({arc})", above.name()),
                _ => format!(" {arc}{}", if at + 1 == oid.len() { " }" } else { "" }),
            };
            if at > 0 && line.len() + word.len() + 2 > self.width {
                print_escaped(&std::mem::replace(&mut line, "     ".into()))?;
            }
            line += &word;
        }
        print_escaped(&line)
    }

    /// The module of `object`, and for snmptranslate the others that define it too.
    fn modules(self, mib: &Mib, object: &Object) -> Option<String> {
        if !self.is_exact || object.module().is_empty() {
            let module = if self.is_exact { "#-1" } else { object.module() };
            return (!module.is_empty()).then(|| module.into());
        }
        let same = mib.subtree(object.oid().arcs()).take_while(|it| it.oid() == object.oid());
        let (mut text, mut column) = (String::new(), CLAUSE_COLUMN);
        for module in same.filter(|it| it.name() == object.name()).map(Object::module) {
            column += module.len();
            if !text.is_empty() {
                let wraps = column + 2 > self.width;
                text += if wraps { ",\n  --\t\t" } else { ", " };
                column = if wraps { CLAUSE_COLUMN + module.len() } else { column + 2 };
            }
            text += module;
        }
        Some(text)
    }

    /// `items` with commas, going on after `indent` where they pass the width.
    fn wrapped(
        self,
        items: impl Iterator<Item = String>,
        kind: List,
        indent: &str,
    ) -> Option<String> {
        let (mut column, margin) = match kind {
            List::Clause { start } => (start, CLAUSE_COLUMN + 2),
            List::Values => (indent.len() + 1, indent.len() + 1),
            List::Indexes => (indent.len(), indent.len()),
        };
        let place = |(at, item): (usize, String)| {
            column += item.len() + 2;
            if column <= self.width || at == 0 && matches!(kind, List::Indexes) {
                return item;
            }
            column = margin + item.len() + 2;
            format!("\n{indent}{item}")
        };
        list(items.enumerate().map(place), ", ")
    }

    /// `-Tp`: the tree at `root`.
    pub fn print_tree(self, mib: &Mib, root: &[u32]) -> Result {
        let mut objects: Vec<_> = mib.subtree(root).collect();
        objects.dedup_by_key(|it| it.oid());
        match root.len().checked_sub(1) {
            Some(depth) if !objects.is_empty() => {
                self.print_branch(&objects, depth, "", true, &mut false)
            }
            _ => Ok(()),
        }
    }

    /// `objects` are all that have the same arcs up to and including that at `depth`.
    fn print_branch(
        self,
        objects: &[&Object],
        depth: usize,
        margin: &str,
        is_last: bool,
        was_typed: &mut bool,
    ) -> Result {
        let arc = objects[0].oid().arcs()[depth];
        let (own, below) = objects.split_at(usize::from(is_leaf(&objects[..1], depth)));
        *was_typed = is_typed(objects, depth);
        let inner = format!("{margin}{}  ", if is_last { ' ' } else { '|' });
        let name = own.first().map_or("", |it| it.name());
        match own.first().and_then(|it| Some((it.clauses().access(), it.syntax()?))) {
            Some((access, syntax)) => {
                let (flags, kind) = (flags(access), short_type(syntax));
                print_escaped(&format!("{margin}+-- {flags} {kind:9} {name}({arc})"))?;
                let measure = if syntax.base() == BaseType::OctetString { "Size" } else { "Range" };
                let details = [
                    ("Textual Convention", syntax.convention().map(Into::into)),
                    (
                        "Values",
                        self.wrapped(
                            labels(syntax),
                            List::Values,
                            &format!("{inner}              "),
                        ),
                    ),
                    (measure, bounds(syntax)),
                ];
                for (what, text) in details {
                    let Some(text) = text else { continue };
                    print_lines(&format!("{inner}      {what}: {text}"))?;
                }
            }
            None => print_escaped(&format!("{margin}+--{name}({arc})"))?,
        }
        if let Some((None, indexes)) = own.first().map(|it| it.indexing())
            && let Some(indexes) = self.wrapped(
                indexes.iter().map(|it| it.name().into()),
                List::Indexes,
                &format!("{inner}|         "),
            )
        {
            print_lines(&format!("{inner}|  Index: {indexes}"))?;
        }
        let mut branches = below
            .chunk_by(|a, b| a.oid().arcs()[depth + 1] == b.oid().arcs()[depth + 1])
            .peekable();
        // Leaves stand together for as long as all or none of them have a type.
        let mut last_kind = None;
        while let Some(branch) = branches.next() {
            let kind = is_leaf(branch, depth + 1).then(|| branch[0].syntax().is_some());
            let starts_group = std::mem::replace(&mut last_kind, kind) != kind || kind.is_none();
            // For snmptranslate, a gap follows each subtree, and each node without a type.
            let follows_typed = *was_typed && is_typed(branch, depth + 1);
            let has_gap = if self.is_exact { !follows_typed } else { starts_group };
            if has_gap {
                print_line(format!("{inner}|"))?;
            }
            self.print_branch(branch, depth + 1, &inner, branches.peek().is_none(), was_typed)?;
        }
        *was_typed &= below.is_empty();
        Ok(())
    }
}

/// `-Tz`: each name at or under `root`, and its OID.
pub fn print_list(mib: &Mib, root: &[u32]) -> Result {
    let (mut at, mut seen) = (None, BTreeSet::new());
    for object in mib.subtree(root).filter(|it| it.oid().len() > 1) {
        if at.replace(object.oid()) != at {
            seen.clear();
        }
        if seen.insert(object.name()) {
            print_line(format!("\"{}\"\t\t\t\"{}\"", sanitize(object.name()), object.oid()))?;
        }
    }
    Ok(())
}

/// Escapes all but the tabs and the ends of lines.
fn print_lines(text: &str) -> Result {
    let line = |line: &str| line.split('\t').map(sanitize).collect::<Vec<_>>().join("\t");
    print_line(text.split('\n').map(line).collect::<Vec<_>>().join("\n"))
}

/// Whether the node at `depth` has a syntax, or a macro other than that of tables and entries.
fn is_typed(objects: &[&Object], depth: usize) -> bool {
    let own = objects[0];
    let has_macro = own.clauses().macro_name().is_some_and(|it| it != "OBJECT-TYPE");
    own.oid().len() == depth + 1 && (has_macro || own.syntax().is_some())
}

fn is_leaf(objects: &[&Object], depth: usize) -> bool {
    matches!(objects, [only] if only.oid().len() == depth + 1)
}

fn flags(access: Option<&str>) -> &'static str {
    match access {
        Some("read-only") => "-R--",
        Some("read-write") => "-RW-",
        Some("read-create") => "CR--",
        Some("write-only") => "--W-",
        Some("accessible-for-notify") => "---N",
        _ => "----",
    }
}

fn short_type(syntax: &Syntax) -> &'static str {
    match (syntax.base(), as_written(syntax).base_name()) {
        (BaseType::Integer, _) if syntax.labels().next().is_some() => "EnumVal",
        (_, "Unsigned32") => "Unsigned",
        (_, "NetworkAddress") => "NetAddr",
        (BaseType::Gauge32, _) => "Gauge",
        (BaseType::Counter32, _) => "Counter",
        (BaseType::IpAddress, _) => "IpAddr",
        (BaseType::OctetString, _) => "String",
        (BaseType::ObjectIdentifier, _) => "ObjID",
        (BaseType::Bits, _) => "BitString",
        (_, name) => name,
    }
}

fn labels(syntax: &Syntax) -> impl Iterator<Item = String> {
    syntax.labels().map(|(label, number)| format!("{label}({number})"))
}

fn bounds(syntax: &Syntax) -> Option<String> {
    let bounds = as_written(syntax).bounds().iter().map(|it| match it.start() == it.end() {
        true => it.start().to_string(),
        false => format!("{}..{}", it.start(), it.end()),
    });
    list(bounds, " | ")
}

fn list(items: impl Iterator<Item = String>, separator: &str) -> Option<String> {
    Some(items.collect::<Vec<_>>().join(separator)).filter(|it| !it.is_empty())
}
