//! `-O`.

use clap::Args;

use super::float_format::FloatFormat;
use crate::oid_names::Notation;

/// The letters that say how a value is printed.
const VALUE_LETTERS: &str = "qQvetUaxT0X";

#[derive(Args, Clone, Default)]
pub struct Letters {
    /// net-snmp's output letters, such as -On (numeric), -Ox (hex strings) and -Oqv (only the value)
    #[arg(long_help = include_str!("output_options_help.txt").trim_end())]
    #[arg(short = 'O', value_name = "LETTERS", value_parser = checked)]
    style: Vec<String>,
}

/// What follows a `p` is its value.
fn letters_and_precision(word: &str) -> (&str, Option<&str>) {
    word.split_once('p').map_or((word, None), |(letters, precision)| (letters, Some(precision)))
}

fn checked(word: &str) -> Result<String, &'static str> {
    let (letters, precision) = letters_and_precision(word);
    if precision.is_some_and(|it| it.is_empty() || FloatFormat::parse(it).is_none()) {
        return Err(FloatFormat::FORM);
    }
    let is_known =
        letters.chars().all(|it| VALUE_LETTERS.contains(it) || Notation::LETTERS.contains(it));
    let known = "the letters are q Q v e t U a x T 0 p and n S s f u b E X; see --format for more";
    is_known.then(|| word.into()).ok_or(known)
}

/// The output style that the letters select in net-snmp.
#[derive(Clone, Copy)]
pub struct Style {
    pub notation: Notation,
    /// No type before a value.
    pub is_quick: bool,
    /// What `Q` has beside being quick: an `=`, and no remark on a wrong type.
    pub has_equals: bool,
    pub has_name: bool,
    pub has_labels: bool,
    pub has_units: bool,
    /// `-Ih` turns them off.
    pub has_hints: bool,
    pub has_raw_ticks: bool,
    pub has_text_beside_hex: bool,
    pub has_leading_zeros: bool,
    /// Each index in square brackets.
    pub has_brackets: bool,
    pub strings: Strings,
    pub floats: FloatFormat,
    /// How many octets of hex make a line, or 0 for all.
    pub octets_a_line: usize,
    pub is_one_line: bool,
    /// Whether it follows net-snmp even where that loses an index's octets or a bit's label.
    pub is_exact: bool,
    /// Whether text that is not UTF-8 is carried as [`raw_octets`](super::raw_octets), not escaped.
    pub has_raw_octets: bool,
}

/// How a string without a hint is shown.
#[derive(Clone, Copy, PartialEq)]
pub enum Strings {
    Guessed,
    Text,
    Hex,
}

impl Letters {
    fn all(&self) -> impl Iterator<Item = char> {
        self.style.iter().flat_map(|word| letters_and_precision(word).0.chars())
    }

    pub fn has(&self, letter: char) -> bool {
        self.all().any(|it| it == letter)
    }

    /// `None` for `n` and `x` alone, which keep the meaning that they have always had here.
    pub fn of_net_snmp(&self) -> Option<Style> {
        let precision = self.style.iter().rev().find_map(|word| letters_and_precision(word).1);
        (precision.is_some() || self.all().any(|letter| !"nx".contains(letter))).then(|| Style {
            floats: precision.and_then(FloatFormat::parse).unwrap_or_default(),
            ..Style::new(&self.all().collect::<String>())
        })
    }
}

impl Style {
    pub fn new(letters: &str) -> Self {
        let toggled = |these: &str| letters.matches(|it| these.contains(it)).count() % 2 == 1;
        Self {
            notation: Notation::new(&[letters.into()]),
            is_quick: toggled("qQ"),
            has_equals: letters.contains('Q'),
            has_name: !toggled("v"),
            has_labels: !toggled("e"),
            has_units: !toggled("U"),
            has_hints: true,
            has_raw_ticks: toggled("t"),
            has_text_beside_hex: toggled("T"),
            has_leading_zeros: toggled("0"),
            has_brackets: toggled("X"),
            strings: match letters.chars().rfind(|&it| "ax".contains(it)) {
                Some('a') => Strings::Text,
                Some(_) => Strings::Hex,
                None => Strings::Guessed,
            },
            floats: FloatFormat::default(),
            octets_a_line: 16,
            is_one_line: true,
            is_exact: false,
            has_raw_octets: false,
        }
    }
}
