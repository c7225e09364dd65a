//! Usage errors, redacted. A word that is refused may be a password: one given to `-a` in place of
//! `-A`, or the second half of one that lacks its quotes.

use clap::Error;
use clap::error::{ContextKind, ContextValue, ErrorKind};

/// `error`, with the position of the refused word in place of the word.
pub fn redact(mut error: Error) -> Error {
    let kind = match error.kind() {
        ErrorKind::UnknownArgument => ContextKind::InvalidArg,
        ErrorKind::InvalidSubcommand => ContextKind::InvalidSubcommand,
        _ => ContextKind::InvalidValue,
    };
    let Some(ContextValue::String(word)) = error.get(kind) else { return error };
    if word.is_empty() || (kind == ContextKind::InvalidArg && is_flag(word)) {
        return error;
    }
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let find = |is_it: fn(&str, &str) -> bool| {
        arguments.iter().rposition(|argument| is_it(&argument.to_string_lossy(), word))
    };
    let position = find(|it, word| it == word).or_else(|| find(|it, word| it.contains(word)));
    let stand_in = position.map_or("...".into(), |at| format!("<argument {}>", at + 1));
    error.insert(kind, ContextValue::String(stand_in));
    // The tip on how to pass it as a value repeats it.
    error.remove(ContextKind::Suggested);
    error
}

fn is_flag(word: &str) -> bool {
    match word.as_bytes() {
        [b'-', _] => true,
        [b'-', b'-', name @ ..] => name.iter().all(|&it| matches!(it, b'a'..=b'z' | b'-' | b'.')),
        _ => false,
    }
}
