//! Writing whole lines to standard output.

use std::io::{self, Write as _};

use super::raw_octets;
use crate::escape::sanitize;
use crate::exit::{Result, Stop};

/// A pipe takes this much whole or not at all (Linux's `PIPE_BUF`). So no line is cut by a signal,
/// or by another program that writes to the same pipe.
const LONGEST_WRITE: usize = 4096;

/// Lines that are held, so that one system call can write many.
#[derive(Default)]
pub struct Lines {
    held: String,
    held_count: usize,
    has_raw_octets: bool,
}

impl Lines {
    pub const fn new(has_raw_octets: bool) -> Self {
        Self { held: String::new(), held_count: 0, has_raw_octets }
    }

    /// Adds the line that `write` appends, or several lines that must go out together. It is not
    /// out before a [`flush`](Self::flush) or a later push.
    pub fn push(&mut self, write: impl FnOnce(&mut String)) -> Result {
        let held = self.held.len();
        write(&mut self.held);
        self.held.push('\n');
        if self.held.len() > LONGEST_WRITE {
            self.print_first(held)?;
        }
        self.held_count += 1;
        Ok(())
    }

    /// How many of the latest pushes are not out yet. After an error, it means nothing.
    pub const fn held_count(&self) -> usize {
        self.held_count
    }

    pub fn flush(&mut self) -> Result {
        self.print_first(self.held.len())
    }

    fn print_first(&mut self, len: usize) -> Result {
        let lines = &self.held[..len];
        let printed = match self.has_raw_octets && !lines.is_ascii() {
            true => print(&raw_octets::unwrap(lines)),
            false => print(lines.as_bytes()),
        };
        // Nothing may follow a gap.
        self.held.drain(..if printed.is_ok() { len } else { self.held.len() });
        self.held_count = 0;
        printed
    }
}

pub fn print_line(mut line: String) -> Result {
    line.push('\n');
    print(line.as_bytes())
}

/// Prints a line that may carry [`raw_octets`].
pub fn print_raw_line(line: String) -> Result {
    print(&raw_octets::unwrap(&(line + "\n")))
}

/// Prints a line that may have text from a device or a file.
pub fn print_escaped(line: &str) -> Result {
    print_line(sanitize(line))
}

fn print(lines: &[u8]) -> Result {
    let mut stdout = io::stdout().lock();
    stdout.write_all(lines).and_then(|()| stdout.flush()).map_err(Stop::cannot_print)
}
