//! What `-I` and `-P` say of the OIDs and values on the command line.

#[derive(Default)]
pub struct Input {
    /// `-IS`
    pub prefix: String,
    /// `-Is`
    pub suffix: String,
    /// `-Iu`
    pub starts_at_mib_2: bool,
    /// `-Ih`
    pub skips_hints: bool,
    /// `-Ir`
    pub skips_ranges: bool,
    /// `-PR`, with which net-snmp may resolve an ambiguous name differently from us.
    pub refuses_ambiguous: bool,
}

impl Input {
    /// The whole OID that the argument `text` stands for.
    pub fn complete(&self, text: &str) -> String {
        let dot = if self.suffix.is_empty() || self.suffix.starts_with('.') { "" } else { "." };
        let text = format!("{}{text}{dot}{}", self.prefix, self.suffix);
        let is_relative = self.starts_at_mib_2 && text.starts_with(|c: char| c.is_ascii_digit());
        if is_relative { format!(".1.3.6.1.2.1.{text}") } else { text }
    }
}
