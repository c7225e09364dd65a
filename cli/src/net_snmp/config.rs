//! snmp.conf: its search path, its syntax, and the tokens that the command line adds.

use std::path::PathBuf;

/// Tokens and their values, from the weakest source to the strongest. A token's case is ignored.
#[derive(Clone, Default)]
pub struct Config {
    entries: Vec<(String, String)>,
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
        self.get(token).is_some_and(|it| ["1", "yes", "true"].contains(&&*it.to_lowercase()))
    }

    /// The folders in which snmp.conf is looked for, in the order read.
    pub fn search_path(&self) -> Vec<PathBuf> {
        std::env::var_os("SNMPCONFPATH").iter().flat_map(std::env::split_paths).collect()
    }
}
