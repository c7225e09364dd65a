//! Runs a line with net-snmp's tool and with our link of that name, and compares the two.

use std::os::unix::process::CommandExt as _;
use std::process::Command;

use crate::run_server::Scratch;

/// What a script can see of a run.
#[derive(Debug, PartialEq)]
pub struct Seen {
    pub status: Option<i32>,
    /// An octet that is not UTF-8 shows as `<fc>`.
    pub stdout: String,
    /// Standard error, up to the word that starts a usage text.
    pub errors: String,
}

/// The folder and environment that both sides run in. The folder is also the search path for
/// snmp.conf, and no MIB is loaded unless a line or [`env`](Self::env) asks for it.
pub struct Matrix {
    pub folder: Scratch,
    environment: Vec<(String, Option<String>)>,
}

impl Matrix {
    pub fn new() -> Self {
        let folder = Scratch::new();
        // Without this folder, net-snmp's first run says that it has made it.
        folder.write("persistent/cert_indexes/.keep", "");
        let path = folder.0.path().display().to_string();
        Self { folder, environment: Vec::new() }
            .env("HOME", &path)
            .env("SNMPCONFPATH", &path)
            .env("SNMP_PERSISTENT_DIR", &format!("{path}/persistent"))
            .env("MIBS", "")
    }

    pub fn env(mut self, name: &str, value: &str) -> Self {
        self.environment.push((name.into(), Some(value.into())));
        self
    }

    pub fn without_env(mut self, name: &str) -> Self {
        self.environment.push((name.into(), None));
        self
    }

    /// `line` starts with the tool's name. Single quotes keep a word together.
    pub fn theirs(&self, line: &str) -> Seen {
        let words = words(line);
        self.run(Command::new(&words[0]).args(&words[1..]))
    }

    pub fn ours(&self, line: &str) -> Seen {
        let words = words(line);
        self.run(Command::new(env!("CARGO_BIN_EXE_sansnmp")).arg0(&words[0]).args(&words[1..]))
    }

    /// Fails with every line on which the two sides differ.
    #[track_caller]
    pub fn assert_same(&self, lines: impl IntoIterator<Item = impl AsRef<str>>) {
        let (mut count, mut differences) = (0, Vec::new());
        for line in lines {
            let line = line.as_ref();
            let (theirs, ours) = (self.theirs(line), self.ours(line));
            count += 1;
            if theirs != ours {
                differences.push(format!("{line}\n  theirs: {theirs:?}\n  ours:   {ours:?}"));
            }
        }
        assert!(count > 0);
        let differing = differences.len();
        assert!(differing == 0, "{}\n{differing} of {count} differ", differences.join("\n"));
    }

    fn run(&self, command: &mut Command) -> Seen {
        command.env_clear().env("PATH", std::env::var_os("PATH").unwrap());
        for (name, value) in &self.environment {
            match value {
                Some(value) => command.env(name, value),
                None => command.env_remove(name),
            };
        }
        let output = command.current_dir(&self.folder.0).output().expect("the tool is installed");
        let mut errors = String::from_utf8_lossy(&output.stderr).into_owned();
        if let Some(at) = errors.find("USAGE:").or_else(|| errors.find("Usage:")) {
            errors.replace_range(at.., "USAGE");
        }
        let mut stdout = String::new();
        for chunk in output.stdout.utf8_chunks() {
            stdout += chunk.valid();
            stdout.extend(chunk.invalid().iter().map(|octet| format!("<{octet:02x}>")));
        }
        Seen { status: output.status.code(), stdout, errors }
    }
}

/// Every line that has one choice from each of `parts`, in order.
pub fn product(parts: &[&[&str]]) -> Vec<String> {
    parts.iter().fold(vec![String::new()], |lines, choices| {
        lines.iter().flat_map(|line| choices.iter().map(move |it| format!("{line} {it}"))).collect()
    })
}

fn words(line: &str) -> Vec<String> {
    let pieces = line.split('\'').enumerate().flat_map(|(at, piece)| match at % 2 {
        0 => piece.split_whitespace().collect(),
        _ => vec![piece],
    });
    pieces.map(String::from).collect()
}
