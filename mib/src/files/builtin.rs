//! The built-in table as modules again, for files to import from.

use std::fmt::Display;

use super::module::{Definition, Index, Module, ObjectType, Type};
use crate::object::Kind;
use crate::{Mib, Object, Syntax};

/// In their order of preference.
pub(super) fn modules() -> Vec<Module> {
    let mib = Mib::builtin();
    let named = |name: &str, yields| Module { name: name.into(), yields, ..Module::default() };
    let mut modules: Vec<_> =
        mib.store.modules().map(|(name, yields, _)| named(name, yields)).collect();
    for (module, name, syntax) in mib.store.types() {
        modules[module].types.insert(name.into(), type_of(&syntax));
    }
    for object in mib.objects() {
        modules[object.rank.0].definitions.push(definition(object));
    }
    modules
}

fn definition(object: &Object) -> Definition {
    let index = |it: &crate::Index| Index {
        name: it.name.clone(),
        is_implied: it.is_implied,
        syntax: type_of(&it.syntax),
        is_looked_up: true,
    };
    let object_type = || ObjectType {
        syntax: (object.kind == Kind::Table)
            .then(|| Type::named(Type::TABLE))
            .or(object.syntax().map(type_of)),
        units: object.units.clone().unwrap_or_default(),
        indexes: object.indexes.iter().map(index).collect(),
        augments: object.augments.clone(),
    };
    Definition {
        name: object.name.clone(),
        arcs: object.oid.arcs().into(),
        clauses: object.clauses,
        object: (object.kind != Kind::Node).then(|| Box::new(object_type())),
        is_builtin: true,
        ..Definition::default()
    }
}

fn type_of(syntax: &Syntax) -> Type {
    Type {
        name: syntax.base_name.into(),
        convention: syntax.convention.clone().unwrap_or_default(),
        hint: syntax.hint.clone().unwrap_or_default(),
        bounds: pairs(syntax.bounds.iter().map(|it| (it.start(), it.end()))),
        labels: pairs(syntax.labels()),
    }
}

fn pairs(pairs: impl Iterator<Item = (impl Display, impl Display)>) -> Box<str> {
    pairs.map(|(a, b)| format!("{a}={b}")).collect::<Vec<_>>().join(" ").into()
}
