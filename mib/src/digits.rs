//! Numbers as text. A walk prints little else, and `write!` costs several times as much.

/// Appends `number` in decimal.
#[inline]
pub fn write_number(number: u64, out: &mut String) {
    let digit = |number: u64| char::from(b'0' + (number % 10) as u8);
    if number >= 100 {
        write_hundreds(number / 100, out);
    }
    if number >= 10 {
        out.push(digit(number / 10));
    }
    out.push(digit(number));
}

/// The recursion is here so that the usual, short number can be written in line.
#[inline(never)]
fn write_hundreds(hundreds: u64, out: &mut String) {
    write_number(hundreds, out);
}

/// Appends each arc, with a dot before it.
pub fn write_arcs(arcs: &[u32], out: &mut String) {
    for &arc in arcs {
        out.push('.');
        write_number(arc.into(), out);
    }
}

#[test]
fn a_number_is_written_as_std_writes_it() {
    let powers = (0..20).map(|exponent| 10_u64.pow(exponent));
    for number in (0..1100).chain(powers.flat_map(|it| [it - 1, it, it + 1])).chain([u64::MAX]) {
        let mut text = String::new();
        write_number(number, &mut text);
        assert_eq!(text, number.to_string());
    }
}
