//! Makes text from a device or a file safe to print, on either stream.

use std::fmt::Write as _;

/// Escapes, as JSON would, whatever can steer a terminal, end a line or reorder one.
pub fn sanitize(text: &str) -> String {
    if is_plain(text) {
        return text.into();
    }
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            '\n' => escaped.push_str("\\n"),
            '\r' => escaped.push_str("\\r"),
            '\t' => escaped.push_str("\\t"),
            '\0'..='\x1f'
            | '\x7f'..='\u{9f}'
            | '\u{2028}'..='\u{202e}'
            | '\u{2066}'..='\u{2069}' => {
                let _ = write!(escaped, "\\u{:04x}", u32::from(c));
            }
            _ => escaped.push(c),
        }
    }
    escaped
}

/// Has `write` append text to `out`, and [`sanitize`]s that text.
pub fn write_sanitized(out: &mut String, write: impl FnOnce(&mut String)) {
    let start = out.len();
    write(out);
    if !is_plain(&out[start..]) {
        let text = out.split_off(start);
        out.push_str(&sanitize(&text));
    }
}

/// Whether it is printable ASCII with no double quote or backslash, which no format escapes.
pub fn is_plain(text: &str) -> bool {
    // With no early exit, many bytes are checked at once.
    let is_plain = |byte| matches!(byte, b' '..=b'~') & (byte != b'"') & (byte != b'\\');
    text.bytes().fold(true, |all, byte| all & is_plain(byte))
}
