//! The command line, read as net-snmp's tools read it with glibc's getopt.

use std::ffi::OsString;

use sansnmp_blocking::{AuthProtocol, PrivProtocol};

use super::Tool;
use super::config::Config;
use super::errors::{Failure, Result};
use super::{logging, tokens};
use crate::escape::sanitize;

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
        let session = if tool == Tool::Translate { "" } else { include_str!("session_help.txt") };
        let (name, common) = (tool.name(), include_str!("common_help.txt"));
        let Self { operands, help, .. } = self;
        format!("USAGE: {name} [OPTIONS] {operands}\n\n{session}{common}{help}").trim_end().into()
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
    /// `-s -3m -3M -3k -3K`, `-Y` and `--token=value`.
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

/// The flags that stand for a token. `m`, `M`, `k` and `K` do so only after `-3`.
const TOKENS: [(char, &str); 16] = [
    ('v', "defVersion"),
    ('c', "defCommunity"),
    ('u', "defSecurityName"),
    ('l', "defSecurityLevel"),
    ('a', "defAuthType"),
    ('A', "defAuthPassphrase"),
    ('x', "defPrivType"),
    ('X', "defPrivPassphrase"),
    ('n', "defContext"),
    ('t', "timeout"),
    ('r', "retries"),
    ('s', "clientaddr"),
    ('m', "defAuthMasterKey"),
    ('M', "defPrivMasterKey"),
    ('k', "defAuthLocalizedKey"),
    ('K', "defPrivLocalizedKey"),
];

impl Invocation {
    /// Reads the command line and the configuration files, and starts the log.
    pub fn read(tool: Tool, words: Vec<OsString>) -> Result<Self> {
        let CommandLine { mut invocation, long_options, log, .. } =
            CommandLine::parse(tool, words)?;
        if tool != Tool::Translate && invocation.operands.is_empty() {
            return Err(usage("No hostname specified."));
        }
        // These are in the order in which they override each other.
        let mut config = Config::default();
        config.read_files();
        long_options.iter().for_each(|option| config.read_option(option));
        if tool != Tool::Translate && !config.is_on("dontLoadHostConfig") {
            config.read_host_files(invocation.agent());
        }
        invocation.config.entries().for_each(|(token, value)| config.set(token, value));
        invocation.config = config;
        logging::start(log, &invocation.config, invocation.flags.all('D'))?;
        Ok(invocation)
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

/// What the words say, before any file is read.
pub struct CommandLine {
    invocation: Invocation,
    /// Each `--token=value` and `-Y`.
    long_options: Vec<String>,
    log: Vec<logging::Destination>,
    unread: std::vec::IntoIter<OsString>,
}

fn usage(problem: impl AsRef<str>) -> Failure {
    Failure::Usage(sanitize(problem.as_ref()))
}

impl CommandLine {
    pub fn parse(tool: Tool, words: Vec<OsString>) -> Result<Self> {
        let invocation = Invocation {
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
        let unread = words.into_iter();
        let mut line = Self { invocation, long_options: Vec::new(), log: Vec::new(), unread };
        // A value may start with a hyphen, so the tools that send values take options only first.
        let has_options_first = matches!(tool, Tool::Set | Tool::Trap | Tool::Inform);
        let mut operands = Vec::new();
        while let Some(word) = line.unread.next() {
            match word.to_string_lossy().strip_prefix('-') {
                Some("-") => break,
                Some(flags) if !flags.is_empty() => line.read_flags(flags)?,
                _ => {
                    operands.push(word.clone());
                    if has_options_first {
                        break;
                    }
                }
            }
        }
        operands.extend(&mut line.unread);
        line.invocation.operands = operands.iter().map(|it| it.to_string_lossy().into()).collect();
        line.invocation.raw_operands = operands;
        Ok(line)
    }

    fn or_next(&mut self, attached: &str) -> Option<String> {
        match attached {
            "" => self.unread.next().map(|word| word.to_string_lossy().into()),
            _ => Some(attached.into()),
        }
    }

    /// Reads one word, less its hyphen.
    fn read_flags(&mut self, word: &str) -> Result {
        let tool = self.invocation.tool;
        let is_translate = tool == Tool::Translate;
        let with_value = if is_translate { "mMDwTPOIL" } else { "mMDTPOILC3vculaAxXntrseEZYp-" };
        let getopt = |problem: &str, flag: char| {
            let more = if is_translate { "\ninvalid option: -?" } else { "" };
            let flag = sanitize(&flag.to_string());
            Failure::Usage(format!("{}: {problem} -- '{flag}'{more}", tool.name()))
        };
        let mut rest = word.chars();
        while let Some(flag) = rest.next() {
            match flag {
                'h' => return Err(usage("")),
                'V' => return Err(version()),
                'H' if !is_translate => return Err(Failure::Exit(0, tokens::list())),
                'd' if !is_translate => self.invocation.config.set("dumpPacket", "1"),
                _ if with_value.contains(flag) => {
                    let value = self.or_next(rest.as_str());
                    let value = value.ok_or_else(|| getopt("option requires an argument", flag))?;
                    return self.read_flag(flag, value);
                }
                _ => return Err(getopt("invalid option", flag)),
            }
        }
        Ok(())
    }

    fn read_flag(&mut self, flag: char, value: String) -> Result {
        match flag {
            '-' if value.eq_ignore_ascii_case("help") => return Err(usage("")),
            '-' if value.eq_ignore_ascii_case("version") => return Err(version()),
            '-' | 'Y' => self.long_options.push(value),
            'C' => self.read_c_options(&value)?,
            'O' | 'I' | 'P' => self.read_letters(flag, &value)?,
            'L' => {
                let destination = logging::Destination::parse(&value, |it| self.or_next(it));
                self.log.push(destination.map_err(usage)?);
            }
            '3' => {
                let mut rest = value.chars();
                let flag = rest.next().unwrap_or('3');
                let missing = || usage(format!("Missing argument after SNMPv3 '-3{flag}' option."));
                let value = self.or_next(rest.as_str()).ok_or_else(missing)?;
                if !"ulaAxXneEZmMkK".contains(flag) {
                    return Err(usage(format!("Unknown SNMPv3 option passed to -3: {flag}.")));
                }
                self.set(flag, value)?;
            }
            'p' => {
                return Err(usage(
                    "Warning: -p option is no longer used - specify the remote host as HOST:PORT",
                ));
            }
            'T' if self.invocation.tool != Tool::Translate && !value.contains('=') => {
                return Err(usage("-T expects a NAME=VALUE pair."));
            }
            'm' | 'M' => self.invocation.flags.0.push((flag, value)),
            _ => self.set(flag, value)?,
        }
        Ok(())
    }

    /// Checks a flag's value, and keeps it as its token if it has one.
    fn set(&mut self, flag: char, value: String) -> Result {
        let invalid = |what, flag| {
            Err(usage(format!("Invalid {what} specified after -{flag} flag: {value}")))
        };
        let lowercase = value.to_lowercase();
        match flag {
            'v' if !["1", "2c", "3"].contains(&&*lowercase) => return invalid("version", "v"),
            'l' if !tokens::LEVELS.contains(&&*lowercase) => {
                return invalid("security level", "3l");
            }
            'a' if value.parse::<AuthProtocol>().is_err() && lowercase != "noauth" => {
                return invalid("authentication protocol", "3a");
            }
            'x' if value.parse::<PrivProtocol>().is_err() && lowercase != "nopriv" => {
                return invalid("privacy protocol", "3x");
            }
            't' if !value.parse().is_ok_and(|it: f64| it > 0.0 && it.is_finite()) => {
                return Err(usage("Invalid timeout in seconds after -t flag."));
            }
            'r' if value.parse::<u32>().is_err() => {
                return Err(usage("Invalid number of retries after -r flag."));
            }
            _ => {}
        }
        match TOKENS.iter().find(|it| it.0 == flag) {
            Some(('v', token)) => self.invocation.config.set(token, &lowercase),
            Some((_, token)) => self.invocation.config.set(token, &value),
            None => self.invocation.flags.0.push((flag, value)),
        }
        Ok(())
    }

    /// Reads `-O`, `-I` or `-P`.
    fn read_letters(&mut self, flag: char, word: &str) -> Result {
        let (kind, switches, texts) = match flag {
            'O' if self.invocation.tool == Tool::Translate => ("OID option", OUTPUT_LETTERS, "p"),
            'O' => ("output option passed", OUTPUT_LETTERS, "p"),
            'I' => ("input option passed", "bhrRu", "sS"),
            _ => ("parsing option passed", "ucdewWR", ""),
        };
        let mut rest = word.chars();
        while let Some(letter) = rest.next() {
            let value = match texts.contains(letter) {
                true => self.or_next(&rest.by_ref().collect::<String>()),
                false => switches.contains(letter).then(String::new),
            };
            let unknown = || usage(format!("Unknown {kind} to -{flag}: {letter}."));
            let letters = match flag {
                'O' => &mut self.invocation.output_letters,
                'I' => &mut self.invocation.input_letters,
                _ => &mut self.invocation.parser_letters,
            };
            letters.0.push((letter, value.ok_or_else(unknown)?));
        }
        Ok(())
    }

    fn read_c_options(&mut self, word: &str) -> Result {
        let tool = self.invocation.tool;
        let syntax = tool.parts().0;
        let mut rest = word.chars();
        while let Some(letter) = rest.next() {
            let value = if syntax.c_switches.contains(letter) {
                Some(String::new())
            } else if syntax.c_numbers.contains(letter) {
                let (digits, after) = rest.as_str().split_at(
                    rest.as_str()
                        .find(|it: char| !it.is_ascii_digit())
                        .unwrap_or(rest.as_str().len()),
                );
                rest = after.chars();
                let number =
                    if tool == Tool::Table { self.or_next(digits) } else { Some(digits.into()) };
                number.filter(|number| number.parse::<u32>().is_ok())
            } else if syntax.c_texts.contains(letter) {
                // snmpwalk's OID is always the next word, so more letters may follow its E.
                let attached =
                    if tool == Tool::Walk { String::new() } else { rest.by_ref().collect() };
                self.or_next(&attached)
            } else if tool == Tool::Table {
                return Err(usage(format!("Bad option after -C: {letter}")));
            } else {
                let unknown = sanitize(&format!("Unknown flag passed to -C: {letter}"));
                return Err(Failure::Exit(1, unknown));
            };
            self.invocation.c_options.0.push((letter, value.ok_or_else(|| usage(""))?));
        }
        Ok(())
    }
}

const OUTPUT_LETTERS: &str = "0abeEfnqQsStTuUvxX";

/// Scripts read the first line to learn which options they may use.
fn version() -> Failure {
    let own = env!("CARGO_PKG_VERSION");
    Failure::Exit(
        0,
        format!("NET-SNMP version: 5.9.3\nThis is sansnmp {own}, acting as that version."),
    )
}
