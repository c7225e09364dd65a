//! From a name to its OID.

use std::fmt;

use sansnmp_core::oid::{MAX_OID_LEN, Oid};

use crate::located_oid::Located;
use crate::{Mib, Object, index_notation};

/// The error for text that cannot be resolved to an OID.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NameError {
    text: String,
    problem: String,
    suggestion: Option<String>,
}

impl NameError {
    /// A known name close to the one that was given.
    pub fn suggestion(&self) -> Option<&str> {
        self.suggestion.as_deref()
    }
}

impl fmt::Display for NameError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "invalid OID {:?}: {}", self.text, self.problem)?;
        self.suggestion().map_or(Ok(()), |name| write!(f, "; did you mean {name}?"))
    }
}

impl std::error::Error for NameError {}

impl Mib {
    /// The OID that `text` stands for: `sysDescr.0`, `IF-MIB::ifType.1`, `1.3.6`, `.iso.org.6`,
    /// or anything that [`name`](Self::name) gives.
    ///
    /// # Errors
    ///
    /// If a name is unknown, or a part is neither a number nor a valid value of the object's index.
    pub fn resolve(&self, text: &str) -> Result<Oid, NameError> {
        let error = |problem, suggestion| NameError { text: text.into(), problem, suggestion };
        let mut words = words(text);
        let first = words.next().unwrap_or("");
        let mut arcs = match first.parse() {
            Ok(arc) => vec![arc],
            Err(_) if !first.contains(|c: char| c.is_ascii_alphabetic()) => {
                return Err(error("it must start with a name or a number".into(), None));
            }
            Err(_) => {
                let Some(object) = self.meanings(first).into_iter().next() else {
                    let (module, name) = first.split_once("::").unwrap_or(("", first));
                    let nearest = self.store.nearest(name).map(|it| self.object(it.position));
                    return Err(error(
                        self.why_unknown(module, name),
                        nearest.map(Object::full_name),
                    ));
                };
                object.oid.arcs().to_vec()
            }
        };
        for word in words {
            if self.push(word, &mut arcs).is_none() {
                let problem = format!(
                    "{word:?} is not a number up to 4294967295, nor a name or an index that fits there"
                );
                return Err(error(problem, None));
            }
            if arcs.len() > MAX_OID_LEN {
                return Err(error(format!("it has more than {MAX_OID_LEN} arcs"), None));
            }
        }
        Ok(Oid::new(arcs))
    }

    /// The arc under `arcs` that has this name.
    #[doc(hidden)]
    pub fn child(&self, name: &str, arcs: &[u32]) -> Option<u32> {
        self.named(name).into_iter().find_map(|object| {
            object.oid.arcs().split_last().filter(|(_, parent)| *parent == arcs).map(|it| *it.0)
        })
    }

    fn push(&self, word: &str, arcs: &mut Vec<u32>) -> Option<()> {
        if let Some(arc) = number(word).or_else(|| self.child(word, arcs)) {
            arcs.push(arc);
            return Some(());
        }
        let so_far = Oid::from_slice(arcs);
        let Located { object, arcs: rest, indexes } = self.locate(&so_far)?;
        let mut rest = rest.to_vec();
        index_notation::push(indexes, word, &mut rest)?;
        *arcs = [object.oid.arcs(), &rest].concat();
        Some(())
    }

    fn why_unknown(&self, module: &str, name: &str) -> String {
        if module.is_empty() {
            format!("no loaded module defines {name:?}")
        } else if self.has_module(module) {
            format!("{module} does not define {name:?}")
        } else {
            format!("the module {module:?} is not loaded")
        }
    }
}

pub(crate) fn number(word: &str) -> Option<u32> {
    word.parse().ok().filter(|_| !word.starts_with('+'))
}

/// Splits at each dot that is not between quotes. A leading dot is ignored.
pub fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut open = None;
    text.strip_prefix('.').unwrap_or(text).split(move |c| {
        match open {
            None if c == '"' || c == '\'' => open = Some(c),
            Some(quote) if c == quote => open = None,
            _ => {}
        }
        c == '.' && open.is_none()
    })
}
