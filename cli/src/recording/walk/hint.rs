//! Which strings under a display hint have only one reading.

use sansnmp_mib::Syntax;

use crate::hints::{self, Spec};
use crate::recording::field::Result;

/// The hint's fields, and its last at least once more. Each takes two characters or more.
fn fields(hint: &str) -> Vec<Spec> {
    hints::specs(hint).into_iter().flatten().take(hint.len() / 2 + 1).collect()
}

fn is_characters(field: &Spec) -> bool {
    matches!(field.format, 'a' | 't')
}

/// Whether the hint shows octets as the text that they are, as `255a` does.
pub fn is_text(hint: &str) -> bool {
    let is_plain = |it: &Spec| is_characters(it) && !it.repeats && it.separator.is_none();
    let fields = fields(hint);
    !fields.is_empty() && fields.iter().all(is_plain)
}

pub fn octets(text: &[u8], hint: &str, syntax: &Syntax) -> Result<Vec<u8>> {
    let octets = str::from_utf8(text).ok().and_then(|text| hints::octets(hint, text));
    let octets = octets.ok_or("the string does not fit its display hint")?;
    let (fields, sizes, len) = (fields(hint), syntax.as_written().1, octets.len());
    // A short last field is shown as a whole one.
    let fits = sizes.is_empty() || sizes.iter().any(|size| size.contains(&(len as i64)));
    let may_be_short = !fits && len > 0 && fields.iter().any(|field| field.len > 1);
    // An unprintable character is shown as a dot.
    let dots = |text: &[u8]| text.iter().filter(|&&byte| byte == b'.').count();
    let may_hide = fields.iter().any(is_characters) && dots(text) > dots(hint.as_bytes());
    // Numbers with nothing between them could be cut anywhere.
    let is_open = |it: &Spec| matches!(it.format, 'd' | 'o') && it.separator.is_none();
    let runs_on =
        fields.first().is_some_and(is_open) && sizes.iter().all(|it| *it.end() > len as i64);
    if may_be_short || may_hide || runs_on && text.len() > 1 {
        return Err("the display hint shows several values as this string");
    }
    Ok(octets)
}
