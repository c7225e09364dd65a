//! Tables of 100 to 1,000 columns. The figures are for each cell, so they are level if the cost is linear.

use std::fmt::Write;
use std::process::{Command, Stdio};
use std::{env, fs};

use sansnmp_blocking::{Auth, Client, Oid, Value};

use super::command::cpu_time_of_children;
use crate::fixture::ROOT;
use crate::growth::print_growth;
use crate::measure::cpu_time;
use crate::peers::servers::{Server, sansnmp};

const WIDTHS: [usize; 3] = [100, 300, 1000];
const ROWS: u32 = 40;

fn entry(width: usize) -> Oid {
    Oid::from(ROOT).join(&[width as u32, 1])
}

const fn cell(column: usize, row: u32) -> i32 {
    1_000_000 + 100 * column as i32 + row as i32
}

fn recording() -> String {
    let mut lines = String::new();
    for width in WIDTHS {
        for (column, row) in (1..=width).flat_map(|column| (1..=ROWS).map(move |row| (column, row)))
        {
            writeln!(lines, "{}.{column}.{row}|2|{}", entry(width), cell(column, row)).unwrap();
        }
    }
    lines
}

/// snmptable reads only a table that has a MIB. It imports nothing, so that it needs no other file.
fn module(width: usize) -> String {
    let object = |name: &str, syntax: &str, access, rest: &str| {
        format!(
            "{name} OBJECT-TYPE SYNTAX {syntax} MAX-ACCESS {access} STATUS current DESCRIPTION \"\" {rest}\n"
        )
    };
    let fields = Vec::from_iter((1..=width).map(|column| format!("c{column} INTEGER"))).join(", ");
    let mut text = format!("WIDE-{width} DEFINITIONS ::= BEGIN\n");
    text += "wide OBJECT IDENTIFIER ::= { iso 3 6 1 4 1 32473 }\n";
    let (place, index) = (format!("::= {{ wide {width} }}"), "INDEX { c1 } ::= { wideTable 1 }");
    text += &object("wideTable", "SEQUENCE OF WideEntry", "not-accessible", &place);
    text += &object("wideEntry", "WideEntry", "not-accessible", index);
    writeln!(text, "WideEntry ::= SEQUENCE {{ {fields} }}").unwrap();
    for column in 1..=width {
        let place = format!("::= {{ wideEntry {column} }}");
        text += &object(&format!("c{column}"), "INTEGER", "read-only", &place);
    }
    text + "END\n"
}

/// The CPU time for each cell, in microseconds.
fn read(client: &Client, width: usize) -> f64 {
    let columns = Vec::from_iter((1..=width).map(|column| entry(width).child(column as u32)));
    let (cpu, mut row) = (cpu_time(std::process::id()), 0);
    for read in client.table(&columns).unwrap().map(Result::unwrap) {
        row += 1;
        let expected = (1..=width).map(|column| Some(Value::Integer(cell(column, row))));
        assert!(read.index.arcs() == [row] && read.values.into_iter().eq(expected));
    }
    assert_eq!(row, ROWS);
    (cpu_time(std::process::id()) - cpu).as_secs_f64() * 1e6 / (width as f64 * f64::from(ROWS))
}

/// The same for a whole process. Its output must have every cell, in order.
fn run(mut command: Command, width: usize) -> f64 {
    let cpu = cpu_time_of_children();
    let output = command.stderr(Stdio::null()).output().unwrap();
    let cpu = cpu_time_of_children() - cpu;
    let text = String::from_utf8(output.stdout).unwrap();
    let numbers =
        text.split(|it: char| !it.is_ascii_digit()).filter_map(|it| it.parse::<i32>().ok());
    let cells = (1..=ROWS).flat_map(|row| (1..=width).map(move |column| cell(column, row)));
    assert!(
        output.status.success() && numbers.filter(|&it| it > cell(0, 0)).eq(cells),
        "{command:?}"
    );
    cpu.as_secs_f64() * 1e6 / (width as f64 * f64::from(ROWS))
}

pub fn tables() {
    let agent = Server::command(recording().as_bytes());
    let address = &agent.address.to_string();
    let folder = &env::current_exe().unwrap().with_file_name("wide-mibs");
    fs::create_dir_all(folder).unwrap();
    for width in WIDTHS {
        fs::write(folder.join(format!("WIDE-{width}.txt")), module(width)).unwrap();
    }
    let library = |auth: Auth, parallel| {
        let client = Client::builder(address, auth).parallel(parallel).connect().unwrap();
        Box::new(move |width| read(&client, width))
    };
    let command = |program: fn() -> Command, words: &'static str, has_mib: bool| {
        Box::new(move |width| {
            let mut command = program();
            command.args(words.split(' '));
            if has_mib {
                command.arg("-M").arg(folder).args(["-m", &format!("WIDE-{width}")]);
            }
            command.args(["-c", "public", address, &format!(".{}.{width}", Oid::from(ROOT))]);
            run(command, width)
        })
    };
    let snmptable = || Command::new("snmptable");
    print_growth(
        "CPU for each cell, µs, by columns",
        WIDTHS,
        vec![
            ("library, v2c", library(Auth::v2c("public"), 1)),
            ("library, v2c, parallel(8)", library(Auth::v2c("public"), 8)),
            ("library, v1", library(Auth::v1("public"), 1)),
            ("library, v1, parallel(8)", library(Auth::v1("public"), 8)),
            ("snmptable, v2c", command(snmptable, "-v2c -Cr 25", true)),
            ("sansnmp table, v2c, text", command(sansnmp, "table -v2c", true)),
            ("sansnmp table, v2c, CSV", command(sansnmp, "table -v2c --format csv", true)),
            ("sansnmp table, v2c, JSON", command(sansnmp, "table -v2c --format json", true)),
            ("sansnmp table, v2c, text, no MIB", command(sansnmp, "table -v2c", false)),
        ],
    );
}
