//! net-snmp's `-I`, `-P` and `-L`. Some of their letters take further words, as in `-LF 3 FILE`,
//! which clap cannot know, so they are read before it sees the rest.

use std::ffi::OsString;

use clap::{Arg, ArgAction};

use crate::exit::{Result, Stop};
use crate::oid_names::Input;

/// The flags whose value may start with a hyphen, each without its own first one.
const SECRET_FLAGS: [&str; 6] = ["c", "A", "X", "-community", "-auth-password", "-priv-password"];

#[derive(Default)]
pub struct Toggles {
    pub input: Input,
    /// Whether `-L` names a file or syslog.
    pub has_log_elsewhere: bool,
}

/// The three flags, for the help and the completions.
pub fn flags() -> [Arg; 3] {
    let flag = |id: &'static str, letter, help: &'static str| {
        let arg = Arg::new(id).short(letter).value_name("LETTERS").action(ArgAction::Append);
        arg.help(help)
            .help_heading("Compatibility with net-snmp scripts")
            .display_order(1000)
            .global(true)
    };
    let input = "Input options: h no display hints, r no range check, u numeric OIDs start at mib-2, \
                 s SUFFIX and S PREFIX are added to each OID; R and b have no effect";
    [
        flag("input_letters", 'I', input),
        flag(
            "parser_letters",
            'P',
            "MIB parser options: R makes a name with several OIDs an error; u c d e w W have no effect",
        ),
        flag(
            "log_letters",
            'L',
            "Log options, which have no effect: messages always go to standard error",
        ),
    ]
}

impl Toggles {
    /// Reads the flags among `words`, and gives the words with each of those flags as one.
    pub fn take(words: impl IntoIterator<Item = OsString>) -> Result<(Self, Vec<OsString>)> {
        let (mut toggles, mut kept) = (Self::default(), Vec::new());
        let mut words = words.into_iter();
        while let Some(word) = words.next() {
            let text = word.to_string_lossy().into_owned();
            // -d takes no value, so another flag may share its hyphen.
            let rest = text.strip_prefix('-').unwrap_or("").trim_start_matches('d');
            let Some(flag @ ('I' | 'P' | 'L')) = rest.chars().next() else {
                // clap would take the precision of `-Op .2` for an operand.
                let lacks_precision = rest.starts_with('O') && rest.ends_with('p');
                let mut word = word;
                word.extend(lacks_precision.then(|| words.next()).flatten());
                kept.push(word);
                if text == "--" {
                    break;
                }
                if SECRET_FLAGS.contains(&rest) {
                    kept.extend(words.next());
                }
                continue;
            };
            let mut or_next = |attached: &str| match attached {
                "" => words.next().map(|word| word.to_string_lossy().into_owned()),
                _ => Some(attached.into()),
            };
            let read = or_next(&rest[1..]).and_then(|letters| match flag {
                'I' => toggles.read_input(&letters, or_next),
                'P' => toggles.read_parser(&letters),
                _ => toggles.read_log(&letters, or_next),
            });
            read.ok_or_else(|| Stop::usage(format!("-{flag} takes {}", forms(flag))))?;
            // Its place stays taken, or a flag before it that lacks its value would get the next word.
            kept.push(format!("{}{flag}_", &text[..text.len() - rest.len()]).into());
        }
        kept.extend(words);
        Ok((toggles, kept))
    }

    fn read_input(
        &mut self,
        letters: &str,
        mut or_next: impl FnMut(&str) -> Option<String>,
    ) -> Option<()> {
        for (at, letter) in letters.char_indices() {
            match letter {
                // A name is always looked for everywhere, and one that is not exact is refused.
                'R' | 'b' => {}
                'h' => self.input.skips_hints ^= true,
                'r' => self.input.skips_ranges ^= true,
                'u' => self.input.starts_at_mib_2 ^= true,
                's' => return or_next(&letters[at + 1..]).map(|text| self.input.suffix = text),
                'S' => return or_next(&letters[at + 1..]).map(|text| self.input.prefix = text),
                _ => return None,
            }
        }
        Some(())
    }

    fn read_parser(&mut self, letters: &str) -> Option<()> {
        self.input.refuses_ambiguous ^= letters.matches('R').count() % 2 == 1;
        letters.chars().all(|letter| "ucdewWR".contains(letter)).then_some(())
    }

    fn read_log(
        &mut self,
        letters: &str,
        mut or_next: impl FnMut(&str) -> Option<String>,
    ) -> Option<()> {
        let kind = letters.chars().next().filter(|&kind| "eonfsEONFS".contains(kind))?;
        let mut rest = letters[1..].to_owned();
        if kind.is_ascii_uppercase() {
            rest = after_priorities(&or_next(&rest)?)?.into();
        }
        if "fsFS".contains(kind) {
            let place = or_next(&rest)?;
            self.has_log_elsewhere = true;
            // Anything longer is likely the host, after a facility that was left out.
            return ("fF".contains(kind) || place.len() == 1 || !rest.is_empty()).then_some(());
        }
        (kind.is_ascii_lowercase() || rest.is_empty()).then_some(())
    }
}

/// What follows a priority, or a range such as `0-4`.
fn after_priorities(text: &str) -> Option<&str> {
    let is_priority = |c: char| "01234567!aAcCeEwWnNiIdD".contains(c);
    let rest = text.strip_prefix(is_priority)?;
    rest.strip_prefix('-').map_or(Some(rest), |last| last.strip_prefix(is_priority))
}

fn forms(flag: char) -> &'static str {
    match flag {
        'I' => "the letters b h r R u, s SUFFIX or S PREFIX",
        'P' => "the letters u c d e w W R",
        _ => {
            "e, o, n, f FILE or s FACILITY; a capital letter has a priority first, as in -LF 3 FILE"
        }
    }
}
