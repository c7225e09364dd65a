//! The letters of `-O` that say how an OID is written.

use sansnmp_blocking::Oid;
use sansnmp_mib::Mib;
use sansnmp_mib::internal::{Located, write_arcs};

use crate::digits;

/// What `-Ou` leaves out: mib-2, experimental and private.
const USUAL_PREFIXES: [&[u32]; 3] = [&[1, 3, 6, 1, 2, 1], &[1, 3, 6, 1, 3], &[1, 3, 6, 1, 4]];

#[derive(Clone, Copy, Default)]
pub struct Notation {
    /// `None` if no letter has chosen one.
    pub form: Option<Form>,
    pub has_numeric_indexes: bool,
    pub escapes_quotes: bool,
    /// Under `-PR` the latest module defines an OID, but the earliest still names it.
    pub takes_last_name: bool,
    /// `$PREFIX`, which `-Ou` leaves out. It is set only under net-snmp's names.
    pub prefix: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Numbers,
    WithModule,
    Name,
    Path,
    ShortPath,
    Nothing,
}

impl Notation {
    pub const LETTERS: &str = "nSsfubE";

    /// Of the forms the last counts, and the others toggle. Any other letter is passed over.
    pub fn new(words: &[String]) -> Self {
        let mut notation = Self::default();
        for letter in words.iter().flat_map(|word| word.chars()) {
            match letter {
                'n' => notation.form = Some(Form::Numbers),
                'S' => notation.form = Some(Form::WithModule),
                's' => notation.form = Some(Form::Name),
                'f' => notation.form = Some(Form::Path),
                'u' => notation.form = Some(Form::ShortPath),
                'b' => notation.has_numeric_indexes ^= true,
                'E' => notation.escapes_quotes ^= true,
                _ => {}
            }
        }
        notation
    }

    /// Checks the value of a `-O` that takes only these letters.
    pub fn letters(word: &str) -> Result<String, &'static str> {
        let is_known = word.chars().all(|letter| Self::LETTERS.contains(letter));
        is_known.then(|| word.into()).ok_or("the letters are n S s f u b E")
    }

    pub fn show(self, oid: &Oid, mib: &Mib) -> String {
        self.show_with(oid, mib, |found, out| found.write_instance(self.escapes_quotes, out))
    }

    /// As [`show`](Self::show), with another way to write an index that is not to be numeric.
    pub fn show_with(
        self,
        oid: &Oid,
        mib: &Mib,
        write_index: impl FnOnce(Located<'_, '_>, &mut String),
    ) -> String {
        let form = self.form.unwrap_or(Form::WithModule);
        let mut name = String::new();
        if form == Form::Nothing {
            return name;
        }
        let Some(found) = (form != Form::Numbers).then(|| mib.locate(oid)).flatten() else {
            write_numeric(oid, &mut name);
            return name;
        };
        let at = found.object.oid();
        let last = || mib.subtree(at.arcs()).take_while(|it| it.oid() == at).last();
        let object = self.takes_last_name.then(last).flatten().unwrap_or(found.object);
        name = match form {
            Form::WithModule => object.full_name(),
            Form::Path | Form::ShortPath => {
                let after_prefix = |prefix: &str| {
                    let whole = path(found.object.oid(), mib, Form::Path);
                    Some(
                        whole.strip_prefix(prefix.trim_end_matches('.'))?.strip_prefix('.')?.into(),
                    )
                };
                let prefix = self.prefix.filter(|it| form == Form::ShortPath && !it.is_empty());
                prefix.and_then(after_prefix).unwrap_or_else(|| path(found.object.oid(), mib, form))
            }
            _ => object.name().into(),
        };
        if self.has_numeric_indexes {
            write_arcs(found.arcs, &mut name);
        } else {
            write_index(found, &mut name);
        }
        name
    }
}

/// Appends `oid` as numbers, after a dot that even an empty one has.
pub fn write_numeric(oid: &Oid, out: &mut String) {
    out.push('.');
    digits::write_oid(oid, out);
}

fn path(oid: &Oid, mib: &Mib, form: Form) -> String {
    let arcs = oid.arcs();
    let is_left_out = |prefix: &&[u32]| {
        form == Form::ShortPath && arcs.len() > prefix.len() && arcs.starts_with(prefix)
    };
    let start = USUAL_PREFIXES.into_iter().find(is_left_out).map_or(0, <[u32]>::len);
    let words = (start..arcs.len()).map(|at| match mib.lookup(&Oid::from_slice(&arcs[..=at])) {
        Some((object, [])) => object.name().into(),
        _ => arcs[at].to_string(),
    });
    format!("{}{}", if start == 0 { "." } else { "" }, words.collect::<Vec<_>>().join("."))
}
