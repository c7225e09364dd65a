//! The clauses of a definition that are one of a few words.

/// Each word, after the letter that stands for it in a [store](crate::store).
type Words = &'static [(char, &'static str)];

pub(crate) const MACROS: Words = &[
    ('T', "OBJECT-TYPE"),
    ('I', "OBJECT-IDENTITY"),
    ('M', "MODULE-IDENTITY"),
    ('N', "NOTIFICATION-TYPE"),
    ('P', "TRAP-TYPE"),
    ('G', "OBJECT-GROUP"),
    ('H', "NOTIFICATION-GROUP"),
    ('C', "MODULE-COMPLIANCE"),
    ('A', "AGENT-CAPABILITIES"),
];

pub(crate) const ACCESSES: Words = &[
    ('r', "read-only"),
    ('w', "read-write"),
    ('c', "read-create"),
    ('x', "write-only"),
    ('n', "accessible-for-notify"),
    ('-', "not-accessible"),
];

pub(crate) const STATUSES: Words = &[
    ('1', "current"),
    ('2', "deprecated"),
    ('3', "obsolete"),
    ('4', "mandatory"),
    ('5', "optional"),
];

/// A definition's macro, access and status, as the SMI spells them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Clauses([Option<char>; 3]);

const KINDS: [Words; 3] = [MACROS, ACCESSES, STATUSES];

impl Clauses {
    /// Such as `OBJECT-TYPE`. A plain `OBJECT IDENTIFIER` has none.
    pub fn macro_name(self) -> Option<&'static str> {
        self.word(0)
    }

    /// Such as `read-only`.
    pub fn access(self) -> Option<&'static str> {
        self.word(1)
    }

    /// Such as `current`.
    pub fn status(self) -> Option<&'static str> {
        self.word(2)
    }

    fn word(self, kind: usize) -> Option<&'static str> {
        KINDS[kind].iter().find(|it| Some(it.0) == self.0[kind]).map(|it| it.1)
    }

    pub(crate) fn from_letters(letters: &str) -> Self {
        Self(KINDS.map(|words| words.iter().map(|it| it.0).find(|&it| letters.contains(it))))
    }
}

#[cfg(feature = "files")]
impl Clauses {
    pub(crate) fn letters(self) -> impl Iterator<Item = char> {
        self.0.into_iter().flatten()
    }

    /// Takes `word`, if it is of a kind that has no word yet.
    pub(crate) fn add(&mut self, word: &str) {
        for (letter, words) in self.0.iter_mut().zip(KINDS) {
            *letter =
                letter.or(words.iter().find(|it| it.1.eq_ignore_ascii_case(word)).map(|it| it.0));
        }
    }
}
