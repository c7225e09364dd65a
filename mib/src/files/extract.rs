//! Writes what mib-rs resolved in the text form that `facts.rs` reads. The generator of the
//! built-in table shares this file.

use std::collections::{HashMap, HashSet};

use mib_rs::mib::{NamedValue, Range};
use mib_rs::{Access, BaseType, Kind, Language, Mib, Module, Object, Type};

/// The facts of the modules that `is_wanted`. SMIv2 comes first, since it supersedes SMIv1.
pub fn extract(mib: &Mib, is_wanted: impl Fn(&str) -> bool) -> String {
    let mut modules: Vec<Module> = mib.modules().filter(|it| is_wanted(it.name())).collect();
    modules.sort_by_key(|module| (module.language() != Language::SMIv2, module.name()));
    let mut writer = Writer::default();
    modules.into_iter().for_each(|module| writer.module(module));
    writer.text
}

#[derive(Default)]
struct Writer {
    text: String,
    syntaxes: HashMap<[String; 5], usize>,
}

impl Writer {
    fn line(&mut self, fields: &[&str]) {
        let fields: Vec<_> = fields.iter().map(|it| it.replace(char::is_control, " ")).collect();
        self.text.extend([fields.join("\t").trim_end_matches('\t'), "\n"]);
    }

    fn module(&mut self, module: Module) {
        self.line(&["M", module.name()]);
        for ty in module.types() {
            let syntax = self.type_syntax(ty);
            self.line(&["T", ty.name(), &syntax]);
        }
        let mut seen = HashSet::new();
        for object in module.objects() {
            seen.insert(object.name());
            self.object(object);
        }
        let identities = module.identities().iter().map(|it| (it.name(), it.oid()));
        // A node has one name, which may be another module's.
        let nodes = module.nodes().filter(|node| module.node(node.name()).is_some());
        for (name, oid) in identities.chain(nodes.map(|node| (node.name(), node.oid()))) {
            if oid.len() > 1 && seen.insert(name) {
                self.line(&["N", name, &oid.to_string()]);
            }
        }
    }

    fn object(&mut self, object: Object) {
        let Some(node) = object.node() else { return };
        let (letter, detail) = match (object.declared_kind(), object.access()) {
            (Kind::Table, _) => ("A", String::new()),
            (Kind::Row, _) => ("E", self.indexes(object)),
            (_, Access::ReadOnly | Access::ReadWrite | Access::ReadCreate) => {
                ("R", self.object_syntax(object))
            }
            _ => ("U", self.object_syntax(object)),
        };
        self.line(&[letter, object.name(), &node.oid().to_string(), &detail, object.units()]);
    }

    fn indexes(&mut self, entry: Object) -> String {
        let indexes = entry.effective_indexes().map(|index| {
            let syntax = match index.object() {
                // RFC 1212 section 4.1.6 puts a kind before the address, which no `Index` describes.
                _ if index.ty().is_some_and(|ty| ty.name() == "NetworkAddress") => String::new(),
                Some(object) => self.object_syntax(object),
                // SMIv1 lets a bare type be an index.
                None => index.ty().map(|ty| self.type_syntax(ty)).unwrap_or_default(),
            };
            let mark = if index.implied() { "*" } else { "" };
            format!("{mark}{}={syntax}", index.name().replace(' ', "-"))
        });
        indexes.collect::<Vec<_>>().join(" ")
    }

    fn type_syntax(&mut self, ty: Type) -> String {
        let labels = [ty.effective_enums(), ty.effective_bits()];
        self.syntax(
            ty,
            ty.effective_display_hint(),
            [ty.effective_sizes(), ty.effective_ranges()],
            labels,
        )
    }

    fn object_syntax(&mut self, object: Object) -> String {
        let Some(ty) = object.ty() else { return String::new() };
        let labels = [object.effective_enums(), object.effective_bits()];
        let bounds = [object.effective_sizes(), object.effective_ranges()];
        self.syntax(ty, object.effective_display_hint(), bounds, labels)
    }

    /// The syntax's number, after writing its line if it is new. Empty if its type is unknown.
    fn syntax(
        &mut self,
        ty: Type,
        hint: &str,
        [sizes, ranges]: [&[Range]; 2],
        labels: [&[NamedValue]; 2],
    ) -> String {
        let base = match ty.effective_base() {
            BaseType::Integer32 => "INTEGER",
            BaseType::Unsigned32 | BaseType::Gauge32 => "Gauge32",
            BaseType::Counter32 => "Counter32",
            BaseType::Counter64 => "Counter64",
            BaseType::TimeTicks => "TimeTicks",
            BaseType::IpAddress => "IpAddress",
            BaseType::OctetString => "OCTET STRING",
            BaseType::ObjectIdentifier => "OBJECT IDENTIFIER",
            BaseType::Bits => "BITS",
            BaseType::Opaque => "Opaque",
            _ => return String::new(),
        };
        let bounds = match base {
            "OCTET STRING" => sizes,
            "INTEGER" | "Gauge32" => ranges,
            _ => &[],
        };
        let bound = |it: &Range| Some(format!("{}={}", it.min.as_i64()?, it.max.as_i64()?));
        // If one end is no number, what the type allows is not known.
        let bounds =
            bounds.iter().map(bound).collect::<Option<Vec<_>>>().unwrap_or_default().join(" ");
        let labels = labels.into_iter().flatten().map(|it| format!("{}={}", it.label, it.value));
        let labels = labels.collect::<Vec<_>>().join(" ");
        let convention = ty.effective_tc().map_or("", Type::name);
        let key = [base, convention, hint, &bounds, &labels].map(String::from);
        let next = self.syntaxes.len();
        let number = *self.syntaxes.entry(key).or_insert(next);
        if number == next {
            self.line(&["S", base, convention, hint, &bounds, &labels]);
        }
        number.to_string()
    }
}
