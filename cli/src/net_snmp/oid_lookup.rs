//! From an operand to its OID, in the ways that `-I` chooses from, and with net-snmp's refusals.

use std::env;

use regex_lite::{Regex, RegexBuilder};
use sansnmp_blocking::Oid;
use sansnmp_mib::internal::{as_written, words};
use sansnmp_mib::{BaseType, Index, Mib, Object};

use super::mib_search::report_missing;
use super::options::Invocation;
use crate::oid_names::Names;

/// The failure has what net-snmp adds in parentheses, if anything.
pub type Found<T = Oid> = Result<T, Option<String>>;

pub struct Lookup<'a> {
    pub invocation: &'a Invocation,
    pub names: &'a Names,
}

impl Lookup<'_> {
    /// What a tool that has an agent does: it tries each way that `-I` leaves.
    pub fn any_way(&self, text: &str) -> Found {
        let letters = &self.invocation.input_letters;
        if module_and_rest(text).is_some() {
            self.by_path(text)
        } else if letters.is_toggled('R') {
            self.by_name(text)
        } else if text.starts_with('.') {
            self.by_path(text)
        } else if letters.is_toggled('b') {
            self.by_pattern(text).ok_or(None)
        } else {
            let found = self
                .by_path(text)
                .or_else(|first| self.by_name(text).map_err(|second| second.or(first)));
            found.or_else(|detail| self.by_pattern(text).ok_or(detail))
        }
    }

    /// Reads a path from the root, from the prefix of `-Iu`, or from `MODULE::name`.
    pub fn by_path(&self, text: &str) -> Found {
        if let Some((module, rest)) = module_and_rest(text) {
            let text = format!("{module}::{rest}");
            self.names.load_modules_of([text.as_str()]);
            report_missing(self.invocation, self.names, [module]);
            return self.by_name(&text);
        }
        if text.starts_with('.') || !self.invocation.input_letters.is_toggled('u') {
            return self.descend(Vec::new(), words(text));
        }
        let prefix = env::var("PREFIX").unwrap_or_else(|_| ".1.3.6.1.2.1".into());
        self.descend(Vec::new(), words(prefix.trim_end_matches('.')).chain(words(text)))
    }

    /// Reads a path that starts at a name anywhere in the tree.
    pub fn by_name(&self, text: &str) -> Found {
        if text.starts_with('.') {
            return self.descend(Vec::new(), words(text)).map_err(|_| None);
        }
        let object = *self.names.mib().meanings(text).first().ok_or(None)?;
        self.descend(object.oid().arcs().into(), words(text).skip(1))
    }

    /// The object whose name the pattern matches earliest, and of those the highest in the tree.
    pub fn by_pattern(&self, pattern: &str) -> Option<Oid> {
        // An empty operand, which is often a script's unset variable, would match every name.
        let regex = regex(pattern).filter(|_| !pattern.is_empty())?;
        let rank = |object: &Object| {
            let found = regex.find(object.name())?;
            Some((found.start(), found.end() < object.name().len(), object.oid().len()))
        };
        let ranked = self.names.mib().objects().filter_map(|it| Some((rank(it)?, it.oid())));
        ranked.min().map(|it| it.1.clone())
    }

    fn descend<'w>(&self, mut arcs: Vec<u32>, words: impl Iterator<Item = &'w str>) -> Found {
        let (mib, mut words) = (self.names.mib(), words.peekable());
        while has_children(mib, &arcs)
            && let Some(word) = words.next()
        {
            let arc = number(word).or_else(|| mib.child(word, &arcs));
            let parent = || mib.at(&arcs).map_or("(top)", Object::name);
            arcs.push(arc.ok_or_else(|| format!("Sub-id not found: {} -> {word}", parent()))?);
        }
        let column = Oid::from_slice(&arcs);
        let indexes = mib.locate(&column).filter(|it| it.arcs.is_empty()).map(|it| it.indexes());
        let mut last = None;
        for index in indexes.unwrap_or_default() {
            if words.peek().is_some() {
                self.read_index(index, &mut words, &mut arcs)?;
                last = Some(index.name());
            }
        }
        for word in words {
            let refusal = || match last {
                Some(index) => format!("Sub-id not found: {index} -> {word}"),
                None => word.into(),
            };
            let more = number(word).map(|arc| vec![arc]).or_else(|| quoted(word));
            arcs.extend(more.ok_or_else(refusal)?);
        }
        // No message can carry a longer one.
        if arcs.len() > 128 { Err(None) } else { Ok(Oid::new(arcs)) }
    }

    fn read_index<'w>(
        &self,
        index: &Index,
        words: &mut impl Iterator<Item = &'w str>,
        arcs: &mut Vec<u32>,
    ) -> Found<()> {
        let (syntax, first) = (index.syntax(), words.next().unwrap_or(""));
        let out_of_range = |word: &str| format!("Index out of range: {word} ({})", index.name());
        let skips_ranges = self.names.input().skips_ranges;
        let allows = |measure: i64| skips_ranges || as_written(syntax).allows(measure);
        let is_counted = !index.is_implied() && index.fixed_width().is_none();
        if let Some(text) = quoted(first).filter(|_| syntax.base() == BaseType::OctetString) {
            let problem = match (first.starts_with('"'), is_counted) {
                (true, false) => "\"-quote is for variable length strings".into(),
                (false, true) => "'-quote is for fixed length strings".into(),
                _ if !allows(first.len() as i64 - 2) => out_of_range(&first[..first.len() - 1]),
                _ => {
                    arcs.extend(text);
                    return Ok(());
                }
            };
            return Err(Some(problem));
        }
        let is_number = index.fixed_width() == Some(1) && syntax.base() != BaseType::OctetString;
        let labelled = || syntax.number(first)?.try_into().ok();
        let arc = number(first).or_else(labelled).filter(|&arc| !is_number || allows(arc.into()));
        let arc: u32 = arc.ok_or_else(|| out_of_range(first))?;
        arcs.push(arc);
        let more = match index.fixed_width() {
            Some(width) => width.saturating_sub(1),
            None if is_counted => arc as usize,
            None => usize::MAX,
        };
        let is_octets = syntax.base() != BaseType::ObjectIdentifier && !skips_ranges;
        for word in words.take(more) {
            let arc = number(word).filter(|&arc| arc <= 255 || !is_octets);
            arcs.push(arc.ok_or_else(|| out_of_range(word))?);
        }
        Ok(())
    }
}

/// The line for an operand that stands for no OID.
pub fn unknown(text: &str, detail: Option<String>) -> String {
    let detail = detail.map(|it| format!(" ({it})")).unwrap_or_default();
    format!("{text}: Unknown Object Identifier{detail}")
}

pub fn regex(pattern: &str) -> Option<Regex> {
    RegexBuilder::new(pattern).case_insensitive(true).build().ok()
}

/// One colon will do between the two.
pub fn module_and_rest(text: &str) -> Option<(&str, &str)> {
    let (module, rest) = text.split_once(':')?;
    let is_name = module.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c));
    (is_name && !module.is_empty()).then(|| (module, rest.strip_prefix(':').unwrap_or(rest)))
}

fn has_children(mib: &Mib, arcs: &[u32]) -> bool {
    mib.subtree(arcs).any(|it| it.oid().len() > arcs.len())
}

/// A number as C writes it: decimal, octal after 0, or hex after 0x.
fn number(word: &str) -> Option<u32> {
    let (digits, radix) = match word.strip_prefix("0x").or(word.strip_prefix("0X")) {
        Some(digits) => (digits, 16),
        None => (word, if word.starts_with('0') { 8 } else { 10 }),
    };
    u32::from_str_radix(digits, radix).ok().filter(|_| !digits.starts_with('+'))
}

/// The arcs of `'text'`, or of `"text"`, which has its length first.
fn quoted(word: &str) -> Option<Vec<u32>> {
    let within = |quote| word.strip_prefix(quote)?.strip_suffix(quote);
    let text: &str = within('"').or(within('\''))?;
    let length = word.starts_with('"').then_some(text.len() as u32);
    Some(length.into_iter().chain(text.bytes().map(u32::from)).collect())
}
