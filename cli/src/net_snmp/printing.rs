//! `-O`, `-I` and their tokens.

use std::env;
use std::io::{self, IsTerminal as _};
use std::sync::LazyLock;

use sansnmp_blocking::Oid;

use super::errors::{Failure, Result};
use super::mib_search;
use super::oid_lookup::{Lookup, module_and_rest, unknown};
use super::options::Invocation;
use crate::oid_names::{Form, Input, Names};
use crate::output::{FloatFormat, Printer, Style};

static PREFIX: LazyLock<String> = LazyLock::new(|| env::var("PREFIX").unwrap_or_default());

/// The forms that `oidOutputFormat` numbers from 1.
const FORMS: [Form; 6] =
    [Form::Name, Form::WithModule, Form::Path, Form::Numbers, Form::ShortPath, Form::Nothing];

pub fn names(invocation: &Invocation) -> Names {
    let letters = &invocation.input_letters;
    let input = Input {
        prefix: letters.get('S').unwrap_or_default().into(),
        suffix: letters.get('s').unwrap_or_default().into(),
        skips_hints: skips_hints(invocation),
        skips_ranges: switch(invocation, "noRangeCheck").unwrap_or(letters.is_toggled('r')),
        ..Input::default()
    };
    mib_search::load(invocation, input)
}

pub fn printer(invocation: &Invocation, names: &Names) -> Printer {
    Printer::with_style(style_of_rows(invocation), names)
}

/// [`style`] for an agent's rows on standard output, where a script gets Latin-1 as it was sent.
pub fn style_of_rows(invocation: &Invocation) -> Style {
    Style { has_raw_octets: !io::stdout().is_terminal(), ..style(invocation) }
}

/// An OID as `-O` wants it printed.
pub fn name(invocation: &Invocation, names: &Names, oid: &Oid) -> String {
    style(invocation).name(oid, names.mib())
}

/// The OID that an operand stands for. The failure has the line that net-snmp prints.
pub fn oid(invocation: &Invocation, names: &Names, text: &str) -> Result<Oid> {
    let whole = names.input().complete(text);
    let letters = &invocation.input_letters;
    let is_pattern = letters.is_toggled('b')
        && !letters.is_toggled('R')
        && !whole.starts_with('.')
        && module_and_rest(&whole).is_none();
    Lookup { invocation, names }.any_way(&whole).map_err(|detail| {
        Failure::Exit(1, if is_pattern { format!("{text}: ") } else { unknown(text, detail) })
    })
}

/// The letters of `-O`, and over them the tokens, which net-snmp reads later.
pub fn style(invocation: &Invocation) -> Style {
    let (letters, config) = (&invocation.output_letters, &invocation.config);
    let mut style = Style::new(&letters.0.iter().map(|it| it.0).collect::<String>());
    (style.is_one_line, style.has_hints) = (false, !skips_hints(invocation));
    style.is_exact = true;
    style.notation.prefix = Some(&PREFIX);
    style.notation.takes_last_name = mib_search::prefers_latest(invocation);
    for (token, field, when_on) in [
        ("printNumericEnums", &mut style.has_labels, false),
        ("dontBreakdownOids", &mut style.notation.has_numeric_indexes, true),
        ("escapeQuotes", &mut style.notation.escapes_quotes, true),
        ("quickPrinting", &mut style.is_quick, true),
        ("printValueOnly", &mut style.has_name, false),
        ("dontPrintUnits", &mut style.has_units, false),
        ("numericTimeticks", &mut style.has_raw_ticks, true),
        ("printHexText", &mut style.has_text_beside_hex, true),
        ("extendedIndex", &mut style.has_brackets, true),
    ] {
        *field = switch(invocation, token).map_or(*field, |is_on| is_on == when_on);
    }
    for (token, value) in config.entries() {
        if ["oidOutputFormat", "suffixPrinting"].iter().any(|it| it.eq_ignore_ascii_case(token)) {
            let number = value.trim().parse::<usize>().ok();
            style.notation.form = number.and_then(|it| FORMS.get(it.checked_sub(1)?).copied());
        }
    }
    if config.is_on("printNumericOids") {
        style.notation.form = Some(Form::Numbers);
    }
    if let Some(length) = config.get("hexOutputLength").and_then(|it| it.trim().parse().ok()) {
        style.octets_a_line = length;
    }
    let precision = letters.get('p').or(config.get("outputPrecision"));
    style.floats = precision.and_then(FloatFormat::parse).unwrap_or_default();
    style
}

fn skips_hints(invocation: &Invocation) -> bool {
    switch(invocation, "noDisplayHint").unwrap_or(invocation.input_letters.is_toggled('h'))
}

fn switch(invocation: &Invocation, token: &str) -> Option<bool> {
    invocation.config.get(token).map(|_| invocation.config.is_on(token))
}
