//! The output options and MIB modules that snmpwalk ran with, inferred from the whole file, since
//! one row does not show them.

use std::collections::BTreeSet;

use sansnmp_mib::{Mib, Object, Syntax};

use super::display_hint::{has_padded_octet, is_prose, is_text};
use super::{name, rows};
use crate::field::words;

#[derive(Default)]
pub struct OutputOptions<'a> {
    /// `-Oa`: a dot between quotes may be any octet.
    pub hides_octets: bool,
    /// `-O0`: a hint shows each octet as two hex digits.
    pub pads_hex: bool,
    /// Without types, it is `-OQ`, `-Oq` or Checkmk's.
    pub has_types: bool,
    /// Some rows end in CRLF and most do not, so a CR in a string may be the file's.
    pub mixes_line_ends: bool,
    /// The groups and tables with a string without quotes, so that the tool knew their hints.
    unquoted: BTreeSet<(&'a str, &'a [u32])>,
    /// The modules of those, where the rows name them.
    hinted_modules: BTreeSet<&'a str>,
    /// Some strings lost their quotes after the walk, so their lack says nothing of hints.
    pub is_edited: bool,
}

impl<'a> OutputOptions<'a> {
    pub fn of(text: &[u8], mib: &'a Mib) -> Self {
        let mut options = Self::default();
        let (mut has_hex, mut has_dotted_octets) = (false, false);
        let (mut typed, mut untyped) = (0_usize, 0_usize);
        let mut unhinted = BTreeSet::new();
        for row in rows::rows(text) {
            let (word, value) = row.typed();
            typed += usize::from(!word.is_empty());
            untyped += usize::from(word.is_empty() && !value.starts_with(b"\"\""));
            has_hex |= word == "Hex-STRING";
            let ends_in_cr = row.lines().last().is_some_and(|line| line.ends_with(b"\r"));
            options.mixes_line_ends |= ends_in_cr && !row.is_crlf && !row.is_unquoted();
            let object = || name::object(row.name, &name::oid(row.name, mib).ok()?, mib);
            let has_hint = |it: &&Object, wanted: fn(&str) -> bool| {
                !row.is_wrong_type && it.syntax().and_then(Syntax::hint).is_some_and(wanted)
            };
            // A tool that has an object's hint shows it in neither of these forms.
            if word == "Hex-STRING" {
                unhinted
                    .extend(object().filter(|it| has_hint(it, |hint| !is_text(hint))).map(group));
            } else if word.is_empty() && row.is_quoted() {
                unhinted.extend(object().filter(|it| has_hint(it, |_| true)).map(group));
            }
            if row.is_unquoted() {
                let Some(object) = object() else { continue };
                if has_hint(&object, |hint| hint == "1x:") {
                    options.pads_hex |= has_padded_octet(value);
                    options.is_edited |= is_prose(value);
                }
                options.unquoted.insert(group(object));
                options.hinted_modules.extend(module_in(row.name, object));
            } else if word == "STRING" && !has_hex && !has_dotted_octets && value.contains(&b'.') {
                let dots = value.iter().filter(|&&byte| byte == b'.').count();
                has_dotted_octets = dots > 1 && 2 * dots + 2 > value.len()
                    || object().and_then(|object| object.syntax()).is_some_and(is_binary);
            }
        }
        // A few strings of a walk without types may start like a type's name.
        options.has_types = 8 * typed > untyped;
        options.is_edited |= !unhinted.is_disjoint(&options.unquoted);
        let mut lines = text.split(|&byte| byte == b'\n');
        let is_asked = lines.any(|line| rows::is_command(line) && asks_for_text(line));
        options.hides_octets = is_asked || has_dotted_octets && !has_hex;
        options
    }

    /// Whether the tool had the hint of `object`, which it called `name`.
    pub fn knew_hint(&self, name: &str, object: &Object) -> bool {
        self.unquoted.contains(&group(object))
            || module_in(name, object).is_some_and(|module| self.hinted_modules.contains(module))
    }
}

/// Its module and its parent. A whole module is too much: RFC1213-MIB may stand in for part of one.
fn group(object: &Object) -> (&str, &[u32]) {
    (object.module(), object.oid().arcs().split_last().map_or(&[], |(_, parent)| parent))
}

/// The object's module, if `name` is of that module and that object.
fn module_in<'a>(name: &str, object: &'a Object) -> Option<&'a str> {
    let (module, rest) = name.split_once("::")?;
    (module == object.module() && rest.starts_with(object.name())).then(|| object.module())
}

pub fn is_binary(syntax: &Syntax) -> bool {
    syntax.hint().is_some_and(|hint| !is_text(hint))
        || matches!(syntax.convention(), Some("PhysAddress" | "MacAddress" | "PortList"))
}

fn asks_for_text(command: &[u8]) -> bool {
    words(command).zip(words(command).skip(1).chain([&b""[..]])).any(|(word, next)| {
        let letters = word.strip_prefix(b"-O").map(|it| if it.is_empty() { next } else { it });
        letters.is_some_and(|letters| letters.contains(&b'a'))
    })
}
