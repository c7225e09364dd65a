//! Showing a value as its DISPLAY-HINT says (RFC 2579 section 3.1).

use core::fmt::{self, Write};

use super::ValueRef;
use crate::format::{Hex, printable};

/// A DISPLAY-HINT, checked and borrowed from its text.
///
/// ```
/// use sansnmp_core::value::{DisplayHint, ValueRef};
///
/// let hundredths = DisplayHint::parse("d-2")?;
/// assert_eq!(hundredths.display(ValueRef::Integer(1234)).unwrap().to_string(), "12.34");
/// # Ok::<(), sansnmp_core::value::InvalidHint>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DisplayHint<'a>(Form<'a>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Form<'a> {
    Decimal {
        places: u8,
    },
    Hex,
    Octal,
    Binary,
    /// One or more octet-format specifications.
    Octets(&'a str),
}

/// The error for text that is not a valid DISPLAY-HINT.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct InvalidHint;

impl fmt::Display for InvalidHint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("not a display hint, such as d-2, 1x: or 255a (RFC 2579 section 3.1)")
    }
}

impl core::error::Error for InvalidHint {}

impl<'a> DisplayHint<'a> {
    /// Reads a hint for integers or for octet strings, without its quotes.
    ///
    /// # Errors
    ///
    /// If it breaks the RFC's grammar, or asks for more than 255 decimal places.
    pub fn parse(text: &'a str) -> Result<Self, InvalidHint> {
        let form = match (text, text.strip_prefix("d-")) {
            ("", _) => return Err(InvalidHint),
            ("d", _) => Form::Decimal { places: 0 },
            ("x", _) => Form::Hex,
            ("o", _) => Form::Octal,
            ("b", _) => Form::Binary,
            (_, Some(digits)) if digits.bytes().all(|digit| digit.is_ascii_digit()) => {
                Form::Decimal { places: digits.parse().map_err(|_| InvalidHint)? }
            }
            _ => {
                let mut rest = text;
                while !rest.is_empty() {
                    OctetFormat::take(&mut rest).ok_or(InvalidHint)?;
                }
                Form::Octets(text)
            }
        };
        Ok(Self(form))
    }

    /// `value` as the hint shows it. In an octet string, `x` gives two digits for each octet.
    ///
    /// It is `None`, and the value is best shown plainly, if:
    ///
    /// - the hint is for another type;
    /// - what it calls text is not [`printable`];
    /// - a `d` or `o` field holds more than 128 bits;
    /// - octets remain that its last specification, of length zero, would never use.
    ///
    /// The output has at most 258 characters for each octet of the value and character of the hint.
    pub fn display(self, value: ValueRef<'_>) -> Option<impl fmt::Display> {
        // A dry run, so that showing it cannot fail halfway.
        self.write(value, &mut Discard).ok()?;
        Some(Hinted(self, value))
    }

    /// The specifications in the order that they apply, or `None` for an integer's hint. The last
    /// one repeats without end, unless its length is zero.
    #[doc(hidden)]
    pub fn octet_formats(self) -> Option<impl Iterator<Item = OctetFormat> + use<'a>> {
        let Form::Octets(mut rest) = self.0 else { return None };
        Some(core::iter::successors(OctetFormat::take(&mut rest), move |&last| {
            OctetFormat::take(&mut rest).or((last.len > 0).then_some(last))
        }))
    }

    fn write(self, value: ValueRef<'_>, out: &mut dyn Write) -> fmt::Result {
        if let (Form::Octets(specs), ValueRef::OctetString(octets)) = (self.0, value) {
            return write_octets(specs, octets, out);
        }
        let (sign, number) = match value {
            ValueRef::Integer(number) if number < 0 => ("-", number.unsigned_abs().into()),
            _ => ("", value.as_u64().ok_or(fmt::Error)?),
        };
        match self.0 {
            Form::Decimal { places: 0 } => write!(out, "{sign}{number}"),
            Form::Decimal { places } => {
                let unit = 10_u64.checked_pow(places.into());
                let (whole, part) = unit.map_or((0, number), |unit| (number / unit, number % unit));
                write!(out, "{sign}{whole}.{part:0width$}", width = places.into())
            }
            Form::Hex => write!(out, "{sign}{number:x}"),
            Form::Octal => write!(out, "{sign}{number:o}"),
            Form::Binary => write!(out, "{sign}{number:b}"),
            Form::Octets(_) => Err(fmt::Error),
        }
    }
}

struct Hinted<'a, 'v>(DisplayHint<'a>, ValueRef<'v>);

impl fmt::Display for Hinted<'_, '_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.write(self.1, f)
    }
}

struct Discard;

impl Write for Discard {
    fn write_str(&mut self, _: &str) -> fmt::Result {
        Ok(())
    }
}

/// One octet-format specification of a [`DisplayHint`], such as `1x:` (RFC 2579 section 3.1).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct OctetFormat {
    /// Whether an octet in front says how often the field comes.
    pub repeats: bool,
    /// How many octets the field takes.
    pub len: usize,
    /// One of `x`, `d`, `o`, `a` and `t`.
    pub format: char,
    /// What follows the field.
    pub separator: Option<char>,
    /// What follows the last of a field's repetitions.
    pub terminator: Option<char>,
}

impl OctetFormat {
    /// Takes the first specification off `text`.
    fn take(text: &mut &str) -> Option<Self> {
        let repeats = take_char(text, |c| c == '*').is_some();
        let len = take(text, usize::MAX, |c| c.is_ascii_digit()).parse().ok()?;
        let format = take_char(text, |c| "xdoat".contains(c))?;
        let is_mark = |c: char| c != '*' && !c.is_ascii_digit();
        let separator = take_char(text, is_mark);
        let terminator = take_char(text, |c| repeats && is_mark(c));
        Some(Self { repeats, len, format, separator, terminator })
    }

    fn write_field(self, field: &[u8], out: &mut dyn Write) -> fmt::Result {
        let number = || {
            let append = |high: u128, &low: &u8| Some(high.checked_mul(256)? | u128::from(low));
            field.iter().try_fold(0, append).ok_or(fmt::Error)
        };
        match self.format {
            _ if field.is_empty() => Ok(()),
            'x' => write!(out, "{}", Hex(field)),
            'd' => write!(out, "{}", number()?),
            'o' => write!(out, "{:o}", number()?),
            't' => out.write_str(printable(whole_characters(field)).ok_or(fmt::Error)?),
            _ => out.write_str(printable(field).ok_or(fmt::Error)?),
        }
    }
}

fn take_char(text: &mut &str, is_wanted: impl Fn(char) -> bool) -> Option<char> {
    take(text, 1, is_wanted).chars().next()
}

/// Takes up to `most` wanted characters from the front of `text`.
pub(super) fn take<'a>(
    text: &mut &'a str,
    most: usize,
    is_wanted: impl Fn(char) -> bool,
) -> &'a str {
    let len = text.chars().take(most).take_while(|&c| is_wanted(c)).map(char::len_utf8).sum();
    let taken;
    (taken, *text) = text.split_at(len);
    taken
}

/// `field` less a UTF-8 character that its end cuts short.
fn whole_characters(field: &[u8]) -> &[u8] {
    match str::from_utf8(field) {
        Err(error) if error.error_len().is_none() => &field[..error.valid_up_to()],
        _ => field,
    }
}

fn write_octets(mut specs: &str, mut octets: &[u8], out: &mut dyn Write) -> fmt::Result {
    let mut out = SeparatorWriter { out, held: None };
    let mut spec = None;
    while let [first, rest @ ..] = octets {
        // The last specification is used again, which ends only if it takes something.
        spec = OctetFormat::take(&mut specs)
            .or(spec.filter(|last: &OctetFormat| last.repeats || last.len > 0));
        let spec = spec.ok_or(fmt::Error)?;
        let mut count = 1;
        if spec.repeats {
            (count, octets) = (*first, rest);
        }
        while count > 0 && !octets.is_empty() {
            let field;
            (field, octets) = octets.split_at(spec.len.min(octets.len()));
            spec.write_field(field, &mut out)?;
            count -= 1;
            let is_last = count == 0 || octets.is_empty();
            out.mark(spec.separator.filter(|_| !is_last || spec.terminator.is_none()))?;
        }
        out.mark(spec.terminator)?;
    }
    Ok(())
}

/// Holds back a separator or terminator until more follows, since none may end the display.
struct SeparatorWriter<'a> {
    out: &'a mut dyn Write,
    held: Option<char>,
}

impl SeparatorWriter<'_> {
    fn mark(&mut self, mark: Option<char>) -> fmt::Result {
        mark.and_then(|mark| self.held.replace(mark)).map_or(Ok(()), |c| self.out.write_char(c))
    }
}

impl Write for SeparatorWriter<'_> {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        if let Some(mark) = self.held.take_if(|_| !text.is_empty()) {
            self.out.write_char(mark)?;
        }
        self.out.write_str(text)
    }
}
