//! snmp.conf: its search path, its syntax, and the tokens that the command line adds.

use std::path::{Path, PathBuf};
use std::{env, fs};

use super::tokens::{self, Kind, Section};
use crate::escape::sanitize;
use crate::files;

/// net-snmp's limit on includes within includes.
const MAX_DEPTH: usize = 16;
/// A file that includes itself several times would take for ever within that depth.
const MAX_FILES: usize = 256;
const MAX_REMARKS: usize = 1000;
const MAX_MEBIBYTES: u64 = 1;

/// Where Debian's net-snmp looks before the home folder. `ARCH` is the processor's name.
const SYSTEM_FOLDERS: [&str; 3] = ["/etc/snmp", "/usr/share/snmp", "/usr/lib/ARCH-linux-gnu/snmp"];

/// Tokens and their values, from the weakest source to the strongest. A token's case is ignored.
#[derive(Clone, Default)]
pub struct Config {
    entries: Vec<(String, String)>,
    /// What was wrong in the files. It waits for the log, which the files may redirect.
    remarks: Vec<Remark>,
    files_read: usize,
}

impl Config {
    pub fn set(&mut self, token: &str, value: &str) {
        self.entries.push((token.into(), value.into()));
    }

    /// The value that is in force.
    pub fn get(&self, token: &str) -> Option<&str> {
        self.all(token).last()
    }

    /// Every value of a token that may repeat, in the order read.
    pub fn all(&self, token: &str) -> impl Iterator<Item = &str> {
        let entries = self.entries.iter().filter(move |it| it.0.eq_ignore_ascii_case(token));
        entries.map(|it| it.1.as_str()).collect::<Vec<_>>().into_iter()
    }

    /// Every token and value, in the order read, for tokens that override each other.
    pub fn entries(&self) -> impl Iterator<Item = (&str, &str)> {
        self.entries.iter().map(|(token, value)| (token.as_str(), value.as_str()))
    }

    pub fn is_on(&self, token: &str) -> bool {
        self.get(token).and_then(tokens::boolean) == Some(true)
    }

    /// The folders in which snmp.conf is looked for, in the order read.
    pub fn search_path(&self) -> Vec<PathBuf> {
        if let Some(path) = env::var_os("SNMPCONFPATH") {
            return env::split_paths(&path).filter(|it| !it.as_os_str().is_empty()).collect();
        }
        let system = SYSTEM_FOLDERS.iter().filter(|_| cfg!(unix));
        let system = system.map(|it| it.replace("ARCH", env::consts::ARCH).into());
        system.chain(env::home_dir().map(|home| home.join(".snmp"))).collect()
    }

    /// The remarks that are to be logged.
    pub fn remarks(&self) -> impl Iterator<Item = &Remark> {
        let has_warnings = !self.is_on("noTokenWarnings");
        self.remarks.iter().filter(move |remark| remark.is_error || has_warnings)
    }

    pub fn read_files(&mut self) {
        self.search("snmp", Section::Library, 0);
        self.search("snmpapp", Section::Application, 0);
    }

    pub fn read_host_files(&mut self, agent: &str) {
        // The agent may come from a script's input, and must not name a file outside the folder.
        if !agent.contains(['/', '\\']) {
            self.search(&format!("hosts/{agent}"), Section::Host, 0);
        }
    }

    /// Reads what follows `--` or `-Y`. A token without a value is turned on.
    pub fn read_option(&mut self, option: &str) {
        let (token, value) = option.split_once([' ', '\t', '=']).unwrap_or((option, "1"));
        let place = Place { path: Path::new("(null)"), line: 0, depth: 0 };
        self.read_token(token, value.trim(), None, &place);
    }

    /// Reads NAME.conf and NAME.local.conf in each folder, and says whether there was any.
    fn search(&mut self, name: &str, section: Section, depth: usize) -> bool {
        let mut is_found = false;
        for folder in self.search_path() {
            for extension in ["conf", "local.conf"] {
                is_found |=
                    self.read_file(&folder.join(format!("{name}.{extension}")), section, depth);
            }
        }
        is_found
    }

    /// False if the file is not there, or is not this user's to read.
    fn read_file(&mut self, path: &Path, section: Section, depth: usize) -> bool {
        let Ok(file) = files::open_regular(path) else { return false };
        let place = Place { path, line: 0, depth };
        self.files_read += 1;
        if self.files_read == MAX_FILES + 1 {
            self.error(&place, &format!("more than {MAX_FILES} files; the rest are ignored"));
        } else if self.files_read <= MAX_FILES {
            match files::read_from(Ok(file), "it", MAX_MEBIBYTES) {
                Ok(bytes) => self.read_text(&String::from_utf8_lossy(&bytes), section, place),
                Err(stop) => self.error(&place, &stop.into_message()),
            }
        }
        true
    }

    /// Reads a file's text as if it were the most deeply nested, so that it includes nothing.
    pub fn read_alone(&mut self, text: &str) {
        self.read_text(
            text,
            Section::Library,
            Place { path: Path::new(""), line: 0, depth: MAX_DEPTH },
        );
    }

    fn read_text(&mut self, text: &str, mut section: Section, mut place: Place) {
        for line in text.lines() {
            place.line += 1;
            let (mut line, mut line_section) = (line.trim(), section);
            if let Some(rest) = line.strip_prefix('[') {
                let Some((name, rest)) = rest.split_once(']') else {
                    self.error(
                        &place,
                        &format!("no matching ']' for type {}.", split_word(rest).0),
                    );
                    continue;
                };
                let Some(named) = Section::named(name) else {
                    self.error(&place, &format!("No handlers regestered for type {name}."));
                    continue;
                };
                (line, line_section) = (rest.trim(), named);
                if line.is_empty() {
                    section = named;
                }
            }
            match split_word(line) {
                (token, _) if token.is_empty() || token.starts_with('#') => {}
                (token, "") => {
                    let token = without_value(token);
                    self.error(&place, &format!("Blank line following {token} token."));
                }
                (token, value) => self.read_directive(token, value, line_section, &place),
            }
        }
    }

    fn read_directive(&mut self, token: &str, value: &str, section: Section, place: &Place) {
        let depth = place.depth + 1;
        match token.to_ascii_lowercase().as_str() {
            "includefile" | "includedir" | "includesearch" if depth > MAX_DEPTH => {
                self.error(place, &format!("nested include depth > {MAX_DEPTH}"));
            }
            "includefile" => {
                let path = place.path.with_file_name("").join(value);
                if !self.read_file(&path, section, depth) {
                    self.error(place, &format!("Included file '{}' not found.", path.display()));
                }
            }
            "includedir" => {
                let Ok(entries) = fs::read_dir(value) else {
                    return self.error(place, &format!("Can't open include dir '{value}'."));
                };
                let mut paths: Vec<_> = entries.flatten().map(|entry| entry.path()).collect();
                paths.retain(|path| path.extension().is_some_and(|it| it == "conf"));
                paths.sort();
                paths.iter().for_each(|path| _ = self.read_file(path, section, depth));
            }
            "includesearch" => {
                if !self.search(value.strip_suffix(".conf").unwrap_or(value), section, depth) {
                    self.error(place, &format!("Included config '{value}' not found."));
                }
            }
            _ => self.read_token(token, value, Some(section), place),
        }
    }

    /// The command line has no section, and takes the tokens of all.
    fn read_token(&mut self, token: &str, value: &str, section: Option<Section>, place: &Place) {
        let word = split_word(value).0;
        match tokens::kind(token, section) {
            None => {
                let token = without_value(token);
                self.remark(place, false, &format!("Warning: Unknown token: {token}."));
            }
            Some(Kind::Text) => self.set(token, &unquoted(value)),
            Some(Kind::Boolean) if tokens::boolean(word).is_none() => {
                self.error(place, "Should be yes|no|true|false|0|1");
            }
            Some(Kind::Number) if !word.parse().is_ok_and(f64::is_finite) => {
                self.error(place, "Bad integer value");
            }
            Some(Kind::Boolean | Kind::Number) => self.set(token, word),
            Some(Kind::Version) => match tokens::version(value) {
                Some(version) => self.set(token, version),
                None => self.error(place, "Unknown version specification"),
            },
        }
    }

    fn error(&mut self, place: &Place, problem: &str) {
        self.remark(place, true, &format!("Error: {problem}"));
    }

    fn remark(&mut self, place: &Place, is_error: bool, remark: &str) {
        if self.remarks.len() < MAX_REMARKS {
            let line =
                sanitize(&format!("{}: line {}: {remark}", place.path.display(), place.line));
            self.remarks.push(Remark { is_error, line });
        }
    }
}

#[derive(Clone)]
pub struct Remark {
    pub is_error: bool,
    pub line: String,
}

struct Place<'a> {
    path: &'a Path,
    line: usize,
    /// How many includes led to the file.
    depth: usize,
}

/// A token as it may be logged. What follows a mistaken separator may be a password.
fn without_value(token: &str) -> &str {
    token.split_inclusive(['=', ':']).next().unwrap_or(token)
}

fn split_word(text: &str) -> (&str, &str) {
    text.split_once([' ', '\t']).map_or((text, ""), |(word, rest)| (word, rest.trim_start()))
}

/// The text within the quotes that `value` starts with, or else all of it.
fn unquoted(value: &str) -> String {
    let Some(quoted) = value.strip_prefix('"') else { return value.into() };
    let mut rest = quoted.chars();
    let next = || match rest.next()? {
        '"' => None,
        '\\' => rest.next(),
        other => Some(other),
    };
    std::iter::from_fn(next).collect()
}
