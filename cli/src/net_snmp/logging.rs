//! `-L` and `-D`: where the lines go that net-snmp logs.

use std::fs::File;
use std::io::{self, Write as _};
use std::ops::RangeInclusive;
use std::sync::OnceLock;

use super::config::Config;
use crate::escape::sanitize;
use crate::exit::{Result, Stop};

/// Syslog's priorities.
pub const ERROR: usize = 3;
const WARNING: usize = 4;
const DEBUG: usize = 7;

static DESTINATIONS: OnceLock<Vec<Destination>> = OnceLock::new();

/// One `-L`.
pub struct Destination {
    place: Place,
    priorities: RangeInclusive<usize>,
}

enum Place {
    Error,
    Output,
    Nowhere,
    File(String),
}

impl Destination {
    /// `or_next` gives its argument, or the next word if that is empty.
    pub fn parse(
        word: &str,
        mut or_next: impl FnMut(&str) -> Option<String>,
    ) -> std::result::Result<Self, String> {
        let mut rest = word.chars();
        let letter = rest.next().unwrap_or(' ');
        let unknown = || format!("Unknown logging option passed to -L: {letter}.");
        let (mut rest, mut priorities) = (rest.as_str().to_owned(), 0..=DEBUG);
        if "EONFS".contains(letter) {
            (priorities, rest) =
                or_next(&rest).and_then(|it| read_priorities(&it)).ok_or_else(unknown)?;
        }
        let place = match letter.to_ascii_lowercase() {
            'e' => Place::Error,
            'o' => Place::Output,
            'n' => Place::Nowhere,
            'f' => Place::File(or_next(&rest).ok_or("Missing log file")?),
            // There is no syslog client here, and the lines must not be lost.
            's' => or_next(&rest).map(|_| Place::Error).ok_or("Missing syslog facility")?,
            _ => return Err(unknown()),
        };
        Ok(Self { place, priorities })
    }
}

/// Reads a priority, which stands for it and all above it, or a range such as `0-4`.
fn read_priorities(text: &str) -> Option<(RangeInclusive<usize>, String)> {
    let one = |text: &str| {
        let letter = text.chars().next()?.to_ascii_lowercase();
        "01234567".find(letter).or("!acewnid".find(letter))
    };
    let first = one(text)?;
    let Some(rest) = text[1..].strip_prefix('-') else {
        return Some((0..=first, text[1..].into()));
    };
    let last = one(rest)?;
    Some((first.min(last)..=first.max(last), rest[1..].into()))
}

fn append_to(path: &str) -> io::Result<File> {
    File::options().create(true).append(true).open(path)
}

/// Directs the log, and writes what was held for it.
pub fn start<'a>(
    mut destinations: Vec<Destination>,
    config: &'a Config,
    debug_flags: impl Iterator<Item = &'a str>,
) -> Result {
    for option in config.all("logOption") {
        let mut words = option.split_whitespace().map(String::from);
        let first = words.next().unwrap_or_default();
        let or_next =
            |attached: &str| if attached.is_empty() { words.next() } else { Some(attached.into()) };
        destinations.push(Destination::parse(&first, or_next).map_err(Stop::Usage)?);
    }
    for destination in &destinations {
        if let Place::File(path) = &destination.place {
            append_to(path)
                .map_err(|error| Stop::Failed(format!("cannot log to {path}: {error}")))?;
        }
    }
    if !destinations.is_empty() {
        DESTINATIONS.get_or_init(|| destinations);
    }
    let lists = debug_flags.chain(config.all("debugTokens"));
    let tokens: Vec<_> =
        lists.flat_map(|list| list.split([',', ' '])).filter(|it| !it.is_empty()).collect();
    let is_verbose = tokens.iter().any(|token| token.eq_ignore_ascii_case("all"));
    for token in tokens.iter().filter(|_| !is_verbose) {
        write(DEBUG, &sanitize(&format!("registered debug token {token}, 1")));
    }
    crate::log::start(is_verbose.into(), false);
    for remark in config.remarks() {
        write(if remark.is_error { ERROR } else { WARNING }, &remark.line);
    }
    Ok(())
}

pub fn write(priority: usize, lines: &str) {
    let Some(destinations) = DESTINATIONS.get() else { return say(lines) };
    for destination in destinations.iter().filter(|it| it.priorities.contains(&priority)) {
        let written = match &destination.place {
            Place::Error => writeln!(io::stderr(), "{lines}"),
            Place::Output => writeln!(io::stdout(), "{lines}"),
            Place::File(path) => append_to(path).and_then(|mut file| writeln!(file, "{lines}")),
            Place::Nowhere => Ok(()),
        };
        if written.is_err() {
            say(lines);
        }
    }
}

/// Writes `lines` to standard error.
pub fn say(lines: &str) {
    // If standard error is closed, there is nobody left to tell.
    let _ = writeln!(io::stderr(), "{lines}");
}
