//! Comma-separated values that are safe to show in a terminal and to open in a spreadsheet.

use crate::escape::{is_plain, sanitize};

/// One record, without its line ending. Line breaks in a field are escaped, so it is one line.
pub fn line(fields: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let mut line = String::new();
    for text in fields {
        write_field(&mut line, |out| out.push_str(text.as_ref()));
    }
    line.pop();
    // Readers skip a blank line.
    if line.is_empty() { "\"\"".into() } else { line }
}

/// Appends the text of `write` as a field, and a comma.
pub fn write_field(out: &mut String, write: impl FnOnce(&mut String)) {
    let start = out.len();
    write(out);
    if !needs_no_escape(&out[start..]) {
        let text = out.split_off(start);
        out.push_str(&escaped(&text));
    }
    out.push(',');
}

/// A quick test that most fields pass.
fn needs_no_escape(text: &str) -> bool {
    text.is_empty()
        || text.starts_with(|first: char| first.is_ascii_alphanumeric())
            && !text.ends_with(' ')
            && is_plain(text)
            && text.bytes().fold(true, |all, byte| all & (byte != b',') & (byte != b';'))
}

fn escaped(text: &str) -> String {
    let mut text = sanitize(text);
    if is_formula(&text) {
        text.insert(0, '\'');
    }
    // RFC 4180 section 2, rules 6 and 7. Some readers also split at semicolons, or trim.
    if text.contains([',', '"', ';']) || text.trim() != text {
        text = format!("\"{}\"", text.replace('"', "\"\""));
    }
    text
}

fn is_formula(text: &str) -> bool {
    let is_negative_number = text.strip_prefix('-').is_some_and(|rest| {
        rest.splitn(2, '.').all(|part| !part.is_empty() && part.bytes().all(|b| b.is_ascii_digit()))
    });
    // East Asian spreadsheets take the full-width signs too.
    text.trim_start().starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠'])
        && !is_negative_number
}

#[cfg(test)]
mod tests {
    use super::{escaped, line};

    #[test]
    fn the_quick_test_passes_no_field_that_needs_an_escape() {
        let letters: Vec<char> = "aZ09 ,;\"\\=+-@.\t\n\x7f\u{a0}é＝".chars().collect();
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..5000 {
            let text: String =
                (0..random.usize(1..5)).filter_map(|_| random.choice(&letters)).collect();
            assert_eq!(line([&text]), escaped(&text));
        }
    }

    #[test]
    fn commas_and_quotes_are_quoted() {
        assert_eq!(line(["a", "", "b,c", "d\"e", " f"]), r#"a,,"b,c","d""e"," f""#);
        assert_eq!(line([""]), r#""""#);
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(line(["a\r\nb", "\x1b[2J", "\t=1"]), r"a\r\nb,\u001b[2J,\t=1");
    }

    #[test]
    fn formulas_become_text_and_negative_numbers_stay_numbers() {
        assert_eq!(line(["=A1", "+1", "@x", "-1+2", " =1"]), "'=A1,'+1,'@x,'-1+2,' =1");
        assert_eq!(line(["-12", "-0.5", "a=b"]), "-12,-0.5,a=b");
    }
}
