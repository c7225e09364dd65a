//! Where each `NAME = TYPE: VALUE` starts and ends, and what stands between them.

use super::type_names;
use crate::field::{find, split};

pub const NO_ROW: &str = "it is not OID = TYPE: VALUE";

/// No name is longer: 128 arcs, each with a long label.
const MAX_NAME_LEN: usize = 4096;

/// More than the longest value takes in any form.
const MAX_SPAN_LEN: usize = 1 << 20;

const EXCEPTIONS: [&str; 3] = ["No more variables left", "No Such Object", "No Such Instance"];

pub enum Piece<'a> {
    Row(Row<'a>),
    /// A line's number, and why it is no row.
    Other(usize, &'static str),
}

#[derive(Default)]
pub struct Row<'a> {
    pub line: usize,
    pub name: &'a str,
    /// The first line's part from the type on, less any "Wrong Type".
    pub value: &'a [u8],
    pub is_wrong_type: bool,
    /// Whether only a space follows the name, as with `-Oq` and in Checkmk's files.
    pub lacks_equals: bool,
    /// Whether the file's lines end in CRLF.
    pub is_crlf: bool,
    /// Whether another row comes right after its lines.
    pub is_before_row: bool,
    /// Whether the file ends within its last line.
    pub lacks_line_end: bool,
    indent: &'a [u8],
    /// From `value` to the closing quote's line, or else up to the next row.
    span: &'a [u8],
}

impl<'a> Row<'a> {
    /// The lines that may be its value's, less their indent and line ends.
    pub fn lines(&self) -> impl Iterator<Item = &'a [u8]> {
        let (indent, is_crlf) = (self.indent, self.is_crlf);
        self.span.split(|&byte| byte == b'\n').map(move |line| {
            let line = line.strip_prefix(indent).unwrap_or(line);
            line.strip_suffix(b"\r").filter(|_| is_crlf).unwrap_or(line)
        })
    }

    /// The type, which is empty if there is none, and the rest of the first line.
    pub fn typed(&self) -> (&'static str, &'a [u8]) {
        // Such a row is not expected to have a type, so `Counter: 5` is a string.
        if self.lacks_equals { type_names::exact(self.value) } else { type_names::any(self.value) }
    }

    pub fn has_numeric_name(&self) -> bool {
        is_numeric(self.name)
    }

    pub fn is_quoted(&self) -> bool {
        self.typed().1.starts_with(b"\"")
    }

    pub fn is_too_long(&self) -> bool {
        self.span.len() > MAX_SPAN_LEN
    }

    pub fn is_exception(&self) -> bool {
        is_exception(self.value)
    }

    pub fn is_unquoted(&self) -> bool {
        matches!(self.typed(), ("STRING", text) if !text.starts_with(b"\""))
    }
}

fn is_numeric(name: &str) -> bool {
    name.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.')
}

fn is_exception(value: &[u8]) -> bool {
    EXCEPTIONS.iter().any(|words| value.starts_with(words.as_bytes()))
}

pub fn is_blank(line: &[u8]) -> bool {
    line.iter().all(|byte| b" \t\r\n>\x1a".contains(byte))
}

/// Whether it is a call of one of the tools.
pub fn is_command(line: &[u8]) -> bool {
    let tools: [&[u8]; 4] = [b"snmpwalk", b"snmpbulk", b"snmpget", b"sansnmp "];
    find(line, b" -").is_some() && tools.iter().any(|tool| find(line, tool).is_some())
}

/// The first line of `text`, and what follows its end.
fn first_line(text: &[u8]) -> (&[u8], &[u8]) {
    split(text, b'\n').unwrap_or((text, &[]))
}

/// What a line is on its own.
enum Kind<'a> {
    /// Only the fields that come from its first line are set.
    Row(Row<'a>),
    /// A prompt, a command, a ticket's markup, or the tool's "End of MIB".
    Ignored,
    Failure,
    Text,
}

/// How many bytes of `line` are indentation or a mail's quoting.
pub fn indent_len(line: &[u8]) -> usize {
    line.iter().take_while(|it| b" \t>".contains(it)).count()
}

fn kind<'a>(line: &'a [u8], rest: &[u8], needs_equals: bool) -> Kind<'a> {
    let marked = line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line);
    let (indent, line) = marked.split_at(indent_len(marked));
    let with_equals = head(line);
    let lacks_equals = with_equals.is_none();
    if let Some((name, value)) = with_equals.or_else(|| quick_head(line).filter(|_| !needs_equals))
    {
        let right =
            value.strip_prefix(b"Wrong Type").and_then(|it| Some(&it[find(it, b"): ")? + 3..]));
        let (value, is_wrong_type) = (right.unwrap_or(value), right.is_some());
        return Kind::Row(Row {
            indent,
            name,
            value,
            is_wrong_type,
            lacks_equals,
            ..Row::default()
        });
    }
    let starts = |starts: &[&str]| starts.iter().any(|start| line.starts_with(start.as_bytes()));
    let is_prompt = || {
        matches!(line.trim_ascii_end(), [.., b'$' | b'#' | b'>' | b'%'])
            && rest.len() < 80
            && is_blank(rest)
    };
    if starts(&["Timeout: No Response", "Error in packet", "Error: OID not incr", "sansnmp: "]) {
        Kind::Failure
    } else if starts(&["End of MIB", "```", "{code", "{noformat"])
        || is_command(line)
        || is_prompt()
    {
        Kind::Ignored
    } else {
        Kind::Text
    }
}

/// Whether it starts with a type, or with other words that only the tools put after `=`.
pub fn is_tools_value(value: &[u8]) -> bool {
    let word = &value[..value.len().min(32)];
    !type_names::any(word).0.is_empty()
        || is_exception(word)
        || word.starts_with(b"Wrong Type")
        || matches!(word.trim_ascii_end(), b"\"\"" | b"NULL")
}

/// The name and the value, if the line starts a row.
pub fn head(line: &[u8]) -> Option<(&str, &[u8])> {
    let start = &line[..line.len().min(MAX_NAME_LEN)];
    let mut cuts = (0..start.len()).filter(|&at| line[at..].starts_with(b" = "));
    let is_sure = |&at: &usize| is_tools_value(&line[at + 3..]);
    let Some(first) = cuts.clone().next() else {
        // An editor trims the space before an empty string that has no type.
        let name = str::from_utf8(line.trim_ascii_end().strip_suffix(b" =")?).ok()?;
        return is_sure_name(name.as_bytes()).then_some((name, &line[name.len() + 2..]));
    };
    // Only an index in quotes can have " = " in it.
    let has_quote = line[..first].iter().any(|byte| b"\"'".contains(byte));
    let at = if has_quote { cuts.find(is_sure).unwrap_or(first) } else { first };
    let name = str::from_utf8(&line[..at]).ok()?.trim_end();
    let plain = name.split(['"', '\'', '[', '\\']).next()?;
    let is_name = plain.contains(|c: char| c.is_ascii_alphanumeric())
        && plain.chars().all(|c| c.is_ascii_alphanumeric() || ".:-_".contains(c));
    let has_arc = plain.split('.').skip(1).any(|arc| arc.parse::<u32>().is_ok());
    let has_type = is_sure(&at)
        && (name.contains(['.', ':', '[']) || !type_names::exact(&line[at + 3..]).0.is_empty());
    let has_brackets = name.ends_with(']') && is_descriptor(plain);
    let is_row = has_type
        || has_brackets
        || has_arc
        || plain.contains("::")
        || plain.ends_with("sysUpTimeInstance");
    (is_name && is_row).then_some((name, &line[at + 3..]))
}

/// Whether it is written as objects' names are, such as `ifDescr`.
fn is_descriptor(word: &str) -> bool {
    word.starts_with(|c: char| c.is_ascii_lowercase())
        && word.contains(|c: char| c.is_ascii_uppercase())
}

/// The same for `NAME VALUE`. Less marks such a line as a row, so the name must be unmistakable.
fn quick_head(line: &[u8]) -> Option<(&str, &[u8])> {
    let mut closer = None;
    let end = line.iter().take(MAX_NAME_LEN).position(|&byte| {
        match (closer, byte) {
            (None, b'"' | b'\'') => closer = Some(byte),
            (None, b'[') => closer = Some(b']'),
            _ if closer == Some(byte) => closer = None,
            _ => {}
        }
        closer.is_none() && b" \r".contains(&byte)
    });
    let (name, rest) = line.split_at(end.or((line.len() < MAX_NAME_LEN).then_some(line.len()))?);
    let name = str::from_utf8(name).ok()?;
    let plain = name.split(['"', '\'', '[', '\\']).next()?;
    let has_index = plain.len() < name.len()
        || plain.rsplit_once('.').is_some_and(|(_, arc)| arc.parse::<u32>().is_ok());
    let is_name = if is_numeric(name) {
        // An IPv4 address, a version and a section's number are not rows.
        name.starts_with(".1.") || name.starts_with("1.") && name.split('.').count() > 6
    } else {
        let roots = ["iso.", ".iso.", "enterprises.", "mib-2.", "transmission.", "snmpModules."];
        let is_known = roots.iter().any(|root| plain.starts_with(root));
        let is_qualified = plain.starts_with(char::is_uppercase) && plain.contains("::");
        let has_descriptor = plain.split('.').any(is_descriptor);
        plain.chars().all(|c| c.is_ascii_alphanumeric() || ".:-_".contains(c))
            && (is_known
                || is_qualified && plain.contains(['-', '.'])
                || has_index && has_descriptor
                || plain.ends_with("sysUpTimeInstance"))
    };
    let value = rest.strip_prefix(b" ").unwrap_or(rest);
    (is_name && !value.starts_with(b"|")).then_some((name, value))
}

/// Enough of the file's first lines to tell the form of its rows, whatever text comes before them.
pub fn sample(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split(|&byte| byte == b'\n').take(4096)
}

/// Whether the file's rows are `NAME = VALUE`. If so, a line without `=` is never a row.
fn needs_equals(text: &[u8]) -> bool {
    let lines = sample(text).map(|line| &line[indent_len(line)..]);
    let lead = |line| match head(line) {
        // A few rows with types outweigh the sentences about them that start with a name.
        Some((_, value)) if is_tools_value(value) => 16,
        Some(_) => 1_i64,
        None => -i64::from(quick_head(line).is_some_and(|(_, value)| !is_blank(value))),
    };
    lines.map(lead).sum::<i64>() >= 0
}

/// Whether the file shows that it was made with `-OX`.
fn has_brackets(text: &[u8]) -> bool {
    let mut heads = sample(text).filter_map(|line| head(&line[indent_len(line)..]));
    heads.any(|(name, value)| name.ends_with(']') && is_tools_value(value))
}

/// Whether it is written as only an object's name and index are.
pub fn is_sure_name(name: &[u8]) -> bool {
    quick_head(name).is_some_and(|(whole, _)| whole.len() == name.len())
}

/// What follows the last line of the quoted string that `value`, at the start of `from`, opens.
/// This stops at the next string's first quote at the latest, so it stays linear.
pub fn after_quoted<'a>(value: &[u8], from: &'a [u8]) -> Option<&'a [u8]> {
    let ("STRING" | "", [b'"', inside @ ..]) = type_names::any(value) else { return None };
    let inside = &from[value.len() - inside.len()..];
    let (after, rest) = first_line(&inside[closing_quote(inside)? + 1..]);
    after.trim_ascii().is_empty().then_some(rest)
}

/// Where the string that `text` is the inside of ends.
pub fn closing_quote(text: &[u8]) -> Option<usize> {
    let mut is_escaped = false;
    text.iter().position(|&byte| {
        let closes = byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        closes
    })
}

pub fn rows(text: &[u8]) -> impl Iterator<Item = Row<'_>> {
    pieces(text).filter_map(|piece| match piece {
        Piece::Row(row) => Some(row),
        Piece::Other(..) => None,
    })
}

pub fn pieces(text: &[u8]) -> impl Iterator<Item = Piece<'_>> {
    // A device's own CRLFs are within strings, so they are few, and do not end the last row.
    let ends = text.split_inclusive(|&byte| byte == b'\n').filter(|line| line.ends_with(b"\n"));
    let (lead, last) = ends.fold((0_i64, false), |(lead, _), line| {
        let is_crlf = line.ends_with(b"\r\n");
        (lead + if is_crlf { 1 } else { -1 }, is_crlf)
    });
    Pieces {
        rest: text,
        line: 0,
        needs_equals: needs_equals(text),
        has_brackets: has_brackets(text),
        is_crlf: lead > 0 && last,
        is_in_open_string: false,
    }
}

struct Pieces<'a> {
    rest: &'a [u8],
    line: usize,
    is_crlf: bool,
    needs_equals: bool,
    has_brackets: bool,
    is_in_open_string: bool,
}

impl<'a> Iterator for Pieces<'a> {
    type Item = Piece<'a>;

    fn next(&mut self) -> Option<Piece<'a>> {
        while !self.rest.is_empty() {
            let all = self.rest;
            let text;
            (text, self.rest) = first_line(all);
            self.line += 1;
            let why = match kind(text, self.rest, self.needs_equals) {
                Kind::Ignored => continue,
                Kind::Text if is_blank(text) || text.starts_with(b"#") => continue,
                _ if self.is_in_open_string => "it may be part of the string that is not closed",
                Kind::Text => NO_ROW,
                Kind::Failure => "the walk failed here, so the device had more rows",
                Kind::Row(mut row) => {
                    let from = &all[text.len() - row.value.len()..];
                    row.line = self.line;
                    row.is_crlf = self.is_crlf;
                    row.is_before_row = self.take_lines(row.value, from);
                    let span = &from[..from.len() - self.rest.len()];
                    row.lacks_line_end = !span.ends_with(b"\n");
                    row.span = span.strip_suffix(b"\n").unwrap_or(span);
                    row.value =
                        row.value.strip_suffix(b"\r").filter(|_| row.is_crlf).unwrap_or(row.value);
                    return Some(Piece::Row(row));
                }
            };
            return Some(Piece::Other(self.line, why));
        }
        None
    }
}

impl Pieces<'_> {
    /// Moves past the further lines of the row whose `value` starts `from`. Tells if a row is next.
    fn take_lines(&mut self, value: &[u8], from: &[u8]) -> bool {
        if let Some(rest) = after_quoted(value, from) {
            while self.rest.len() > rest.len() {
                self.skip_line();
            }
            return false;
        }
        if let ("STRING" | "", [b'"', inside @ ..]) = type_names::any(value) {
            let inside = &from[value.len() - inside.len()..];
            match closing_quote(inside) {
                Some(_) => {}
                // A path such as "C:\" ends here if its backslashes are not escaped.
                None if value.trim_ascii_end().ends_with(b"\\\"") => {}
                // Checkmk does not quote strings, so the quote may be the device's.
                None if !self.needs_equals => {}
                None => self.is_in_open_string = true,
            }
        }
        let is_unquoted = value.starts_with(b"STRING: ") && !value.starts_with(b"STRING: \"");
        while !self.rest.is_empty() {
            let (line, rest) = first_line(self.rest);
            match kind(line, rest, self.needs_equals) {
                Kind::Text => self.skip_line(),
                Kind::Row(row) if is_unquoted && self.is_like_setting(&row) => self.skip_line(),
                other => return matches!(other, Kind::Row(_)),
            }
        }
        false
    }

    /// Whether it is more likely a string's line, as `ports[1] = 5` and `rx.drops = Counter: 5` are.
    fn is_like_setting(&self, row: &Row<'_>) -> bool {
        let is_foreign = if row.name.ends_with(']') {
            !self.has_brackets
        } else {
            !is_sure_name(row.name.as_bytes()) && !row.name.contains(|c: char| c.is_ascii_digit())
        };
        let is_respelled = type_names::exact(row.value).0 != row.typed().0;
        is_foreign
            && !row.lacks_equals
            && !row.name.contains("::")
            && (is_respelled || !is_tools_value(row.value))
    }

    fn skip_line(&mut self) {
        self.rest = first_line(self.rest).1;
        self.line += 1;
    }
}
