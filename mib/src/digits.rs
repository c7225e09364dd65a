//! Arcs as text. A walk prints little else, and `write!` costs several times as much.

/// Appends each arc, with a dot before it.
pub fn write_arcs(arcs: &[u32], out: &mut String) {
    let mut digits = itoa::Buffer::new();
    for &arc in arcs {
        out.push('.');
        match arc {
            // Most arcs have one or two digits, which are quicker to push than to copy.
            ..10 => out.push(char::from(b'0' + arc as u8)),
            10..100 => {
                out.push(char::from(b'0' + arc as u8 / 10));
                out.push(char::from(b'0' + arc as u8 % 10));
            }
            _ => out.push_str(digits.format(arc)),
        }
    }
}
