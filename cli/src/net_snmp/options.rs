//! The command line, read as net-snmp's tools read it with glibc's getopt.

use std::ffi::OsString;

use super::Tool;
use super::config::Config;
use super::errors::{Failure, Result};

/// What one tool's command line has that the others' lack.
pub struct Syntax {
    /// What follows `[OPTIONS]` in the usage line.
    pub operands: &'static str,
    /// The help for its own options.
    pub help: &'static str,
    /// The letters of `-C` that stand alone.
    pub c_switches: &'static str,
    /// Those with a number, which further letters may follow.
    pub c_numbers: &'static str,
    /// Those whose value is the rest of the word, or else the next word.
    pub c_texts: &'static str,
}

impl Syntax {
    pub const PLAIN: Self =
        Self { operands: "", help: "", c_switches: "", c_numbers: "", c_texts: "" };

    pub fn usage(&self, tool: Tool) -> String {
        format!("USAGE: {} [OPTIONS] {}\n\n{}", tool.name(), self.operands, self.help)
    }
}

/// Letters in the order given, each with its value, which is empty if it takes none.
#[derive(Default)]
pub struct Letters(pub Vec<(char, String)>);

impl Letters {
    pub fn has(&self, letter: char) -> bool {
        self.get(letter).is_some()
    }

    /// Whether it is given an odd number of times.
    pub fn is_toggled(&self, letter: char) -> bool {
        self.all(letter).count() % 2 == 1
    }

    /// Its last value.
    pub fn get(&self, letter: char) -> Option<&str> {
        self.all(letter).last()
    }

    pub fn all(&self, letter: char) -> impl Iterator<Item = &str> {
        self.0.iter().filter(move |it| it.0 == letter).map(|it| it.1.as_str())
    }

    pub fn number(&self, letter: char) -> Option<u32> {
        self.get(letter)?.parse().ok()
    }
}

/// One call of a tool.
pub struct Invocation {
    pub tool: Tool,
    /// snmp.conf, and over it the flags that have a token: `-v -c -u -l -a -A -x -X -n -t -r -d`,
    /// `-3m -3M -3k -3K`, `-Y` and `--token=value`.
    pub config: Config,
    /// `-C`
    pub c_options: Letters,
    /// `-O`
    pub output_letters: Letters,
    /// `-I`
    pub input_letters: Letters,
    /// `-P`
    pub parser_letters: Letters,
    /// Every other flag as given, such as `-e -E -Z -T -m -M` and snmptranslate's `-w`.
    pub flags: Letters,
    /// The words that are no options. The first is the agent, except for snmptranslate.
    pub operands: Vec<String>,
    /// The same, for a value that need not be UTF-8.
    pub raw_operands: Vec<OsString>,
}

const TOKENS: [(&str, &str); 15] = [
    ("v", "defVersion"),
    ("c", "defCommunity"),
    ("u", "defSecurityName"),
    ("l", "defSecurityLevel"),
    ("a", "defAuthType"),
    ("A", "defAuthPassphrase"),
    ("x", "defPrivType"),
    ("X", "defPrivPassphrase"),
    ("n", "defContext"),
    ("t", "timeout"),
    ("r", "retries"),
    ("3m", "defAuthMasterKey"),
    ("3M", "defPrivMasterKey"),
    ("3k", "defAuthLocalizedKey"),
    ("3K", "defPrivLocalizedKey"),
];

impl Invocation {
    pub fn read(tool: Tool, words: Vec<OsString>) -> Result<Self> {
        let mut it = Self {
            tool,
            config: Config::default(),
            c_options: Letters::default(),
            output_letters: Letters::default(),
            input_letters: Letters::default(),
            parser_letters: Letters::default(),
            flags: Letters::default(),
            operands: Vec::new(),
            raw_operands: Vec::new(),
        };
        let syntax = tool.parts().0;
        let mut words = words.into_iter();
        while let Some(raw) = words.next() {
            let word = raw.to_string_lossy().into_owned();
            if let Some((token, value)) = word.strip_prefix("--").and_then(|it| it.split_once('='))
            {
                it.config.set(token, value);
                continue;
            }
            if word == "-d" {
                it.config.set("dumpPacket", "1");
                continue;
            }
            if !word.starts_with('-') || word.len() < 2 || !word.is_ascii() {
                it.operands.push(word);
                it.raw_operands.push(raw);
                continue;
            }
            let mut or_next = |attached: &str| match attached {
                "" => words
                    .next()
                    .map(|it| it.to_string_lossy().into_owned())
                    .ok_or(Failure::Usage(String::new())),
                _ => Ok(attached.to_owned()),
            };
            let (flag, rest) = word[1..].split_at(if word.starts_with("-3") { 2 } else { 1 });
            let value = or_next(rest)?;
            if let Some((_, token)) = TOKENS.iter().find(|it| it.0 == flag) {
                it.config.set(token, &value);
                continue;
            }
            let (letters, numbers, texts) = match flag {
                "C" => (&mut it.c_options, syntax.c_numbers, syntax.c_texts),
                "O" => (&mut it.output_letters, "", "p"),
                "I" => (&mut it.input_letters, "", "sS"),
                "P" => (&mut it.parser_letters, "", ""),
                _ => {
                    it.flags.0.extend(flag.chars().map(|flag| (flag, value.clone())));
                    continue;
                }
            };
            let mut rest = value.as_str();
            while let Some(letter) = rest.chars().next() {
                rest = &rest[letter.len_utf8()..];
                let mut value = String::new();
                if texts.contains(letter) {
                    value = or_next(std::mem::take(&mut rest))?;
                } else if numbers.contains(letter) {
                    value = rest.chars().take_while(char::is_ascii_digit).collect();
                    rest = &rest[value.len()..];
                    value = or_next(&value)?;
                }
                letters.0.push((letter, value));
            }
        }
        Ok(it)
    }

    /// The agent as given. Every tool but snmptranslate has one.
    pub fn agent(&self) -> &str {
        self.operands.first().map_or("", String::as_str)
    }

    /// The operands after the agent.
    pub fn after_agent(&self) -> &[String] {
        self.operands.get(1..).unwrap_or_default()
    }
}
