//! A value that has been read back from its printed form.

pub struct ParsedValue {
    pub tag: u8,
    pub contents: Vec<u8>,
    /// How many lines it took.
    pub lines: usize,
    /// Why the device's bytes may have been others.
    pub inexact: Option<&'static str>,
}

impl ParsedValue {
    pub fn lines(tag: u8, (contents, lines): (Vec<u8>, usize)) -> Self {
        Self { tag, contents, lines, inexact: None }
    }

    pub fn line(tag: u8, contents: Vec<u8>) -> Self {
        Self::lines(tag, (contents, 1))
    }

    /// Gives `reason` for doubt, unless there is one already.
    pub fn or_inexact(self, reason: &'static str) -> Self {
        Self { inexact: self.inexact.or(Some(reason)), ..self }
    }
}
