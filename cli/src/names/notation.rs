//! The letters of `-O` that say how an OID is written.

use sansnmp_blocking::Oid;
use sansnmp_mib::Mib;

/// What `-Ou` leaves out: mib-2, experimental and private.
const USUAL_PREFIXES: [&[u32]; 3] = [&[1, 3, 6, 1, 2, 1], &[1, 3, 6, 1, 3], &[1, 3, 6, 1, 4]];

#[derive(Clone, Copy, Default)]
pub struct Notation {
    /// `None` if no letter has chosen one.
    pub form: Option<Form>,
    has_numeric_indexes: bool,
    escapes_quotes: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Form {
    Numbers,
    WithModule,
    Name,
    Path,
    ShortPath,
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
        let form = self.form.unwrap_or(Form::WithModule);
        let Some((object, arcs)) = mib.lookup(oid).filter(|_| form != Form::Numbers) else {
            return format!(".{oid}");
        };
        let instance = if self.has_numeric_indexes {
            arcs.iter().map(|arc| format!(".{arc}")).collect()
        } else {
            mib.instance(object, arcs, self.escapes_quotes)
        };
        let name = match form {
            Form::WithModule => object.full_name(),
            Form::Path | Form::ShortPath => path(object.oid(), mib, form),
            _ => object.name().into(),
        };
        name + &instance
    }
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
