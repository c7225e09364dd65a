//! A packet, field by field.

use std::collections::BTreeMap;

use sansnmp_blocking::VarBind;
use serde_json::Value as Json;

use super::{Format, Output, json, print_line};
use crate::escape::sanitize;
use crate::exit::Result;
use crate::oid_names::Names;

/// As much of a packet as could be read.
#[derive(Default)]
pub struct Explanation {
    /// In the packet's order.
    fields: Vec<(&'static str, Json)>,
    pub varbinds: Option<Vec<VarBind>>,
}

impl Explanation {
    pub fn add(&mut self, name: &'static str, value: impl Into<Json>) {
        self.fields.push((name, value.into()));
    }
}

impl Output {
    /// Prints the whole of `packet` at once.
    pub fn print_packet(&self, packet: &Explanation, names: &Names) -> Result {
        let (before_field, before_row) = match self.format {
            Format::Json => return print_line(json_line(packet, names)),
            Format::Snmprec => ("# ", ""),
            _ => ("", "  "),
        };
        let mut lines = Vec::new();
        for (name, value) in &packet.fields {
            for item in value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice) {
                let text = item.as_str().map_or_else(|| item.to_string(), sanitize);
                let space = if text.is_empty() { "" } else { " " };
                lines.push(format!("{before_field}{name}:{space}{text}"));
            }
        }
        let format = self.row_format(names);
        for row in packet.varbinds.iter().flatten() {
            let mut line = before_row.to_owned();
            format.write(row, &mut line);
            lines.push(line);
        }
        print_line(lines.join("\n"))
    }
}

fn json_line(packet: &Explanation, names: &Names) -> String {
    let mut members: BTreeMap<_, String> = BTreeMap::new();
    for (key, value) in &packet.fields {
        members.insert(*key, sanitize(&value.to_string()));
    }
    if let Some(rows) = &packet.varbinds {
        json::write_rows(rows, names, members.entry("varbinds").or_default());
    }
    let mut line = String::from("{");
    for (key, value) in members {
        json::member(key, &mut line, |out| out.push_str(&value));
    }
    json::close('}', &mut line);
    line
}
