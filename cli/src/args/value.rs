//! `OID TYPE VALUE`, with net-snmp's type letters.

use sansnmp_blocking::cli::parse_value;
use sansnmp_blocking::{Oid, Value};
use sansnmp_mib::{Object, Syntax};

use super::value_by_mib;
use crate::exit::{Result, Stop};
use crate::oid_names::Names;

pub const TYPES_HELP: &str = "\
Types:
  i INTEGER   u Gauge32    c Counter32  C Counter64  t TimeTicks      a IpAddress  o OID
  s text      x hex bytes  d decimal bytes           b numbers of the bits to set
  F float     D double (both in an Opaque)           n NULL (VALUE is ignored)
  i and b also take the MIB's labels, such as down
  = uses the object's type in the MIB, and parses a string by its display hint, as in 0:1a:2b:3c:4d:5e";

pub fn bindings(words: &[String], names: &Names) -> Result<Vec<(Oid, Value)>> {
    let binding = |words: &[String]| match words {
        [oid, letter, text] => {
            let oid = names.parse_argument(oid)?;
            let object = names.object(&oid);
            let syntax = object.and_then(Object::syntax);
            if letter == "=" {
                let syntax = syntax.ok_or_else(|| value_by_mib::unknown(&names.show(&oid)))?;
                let value = value(value_by_mib::letter(syntax)?, text, Some(syntax), names)?;
                return Ok((oid, value_by_mib::fit(value, text, syntax, names.input())?));
            }
            if letter == "s"
                && let Some(object) = object
            {
                value_by_mib::warn_of_hint(text, object, names.input());
            }
            Ok((oid, value(letter, text, syntax, names)?))
        }
        _ => Err(Stop::usage(format!("{:?} must be followed by a type and a value", words[0]))),
    };
    words.chunks(3).map(binding).collect()
}

/// `text` with the number of each label, for the types that have labels.
fn without_labels(letter: &str, text: &str, syntax: &Syntax) -> Result<String> {
    if !matches!(letter, "i" | "b") || syntax.labels().next().is_none() {
        return Ok(text.into());
    }
    let number = |word: &str| {
        let number = syntax.number(word).or(word.parse().ok()).ok_or_else(|| {
            let labels: Vec<_> = syntax.labels().map(|(label, _)| label).take(12).collect();
            let labels = labels.join(", ");
            Stop::usage(format!("invalid value {word:?}: give a number, or a label: {labels}"))
        })?;
        Ok(number.to_string())
    };
    let words = text.split(',').flat_map(str::split_whitespace);
    Ok(words.map(number).collect::<Result<Vec<_>>>()?.join(","))
}

pub fn value(letter: &str, text: &str, syntax: Option<&Syntax>, names: &Names) -> Result<Value> {
    let numbers = syntax.map(|syntax| without_labels(letter, text, syntax)).transpose()?;
    let text = numbers.as_deref().unwrap_or(text);
    if letter == "o" {
        return Ok(names.parse_argument(text)?.into());
    }
    parse_value(letter, text).map_err(|error| Stop::usage(error.to_string()))
}
