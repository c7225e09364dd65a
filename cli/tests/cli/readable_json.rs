//! The keys of JSON that come from a MIB, and `table --numbers`.

use serde_json::json;

use crate::poll::objects;
use crate::run_command::{Ran, command};
use crate::run_server::Scratch;

const MIB: &str = r#"READ-MIB DEFINITIONS ::= BEGIN
Cents ::= TEXTUAL-CONVENTION DISPLAY-HINT "d-2" STATUS current DESCRIPTION "" SYNTAX INTEGER
t OBJECT-TYPE SYNTAX SEQUENCE OF E MAX-ACCESS not-accessible STATUS current DESCRIPTION "" ::= { iso 3 9 }
e OBJECT-TYPE SYNTAX E MAX-ACCESS not-accessible STATUS current DESCRIPTION "" INDEX { who, kind } ::= { t 1 }
who OBJECT-TYPE SYNTAX OCTET STRING MAX-ACCESS not-accessible STATUS current DESCRIPTION "" ::= { e 1 }
kind OBJECT-TYPE SYNTAX INTEGER { hot(1) } MAX-ACCESS not-accessible STATUS current DESCRIPTION "" ::= { e 2 }
heat OBJECT-TYPE SYNTAX Cents MAX-ACCESS read-only STATUS current DESCRIPTION "" ::= { e 3 }
flags OBJECT-TYPE SYNTAX BITS { a(0), b(1) } MAX-ACCESS read-only STATUS current DESCRIPTION "" ::= { e 4 }
END"#;

const DATA: &str = "\
1.3.6.1.2.1.2.2.1.1.3|2|3
1.3.6.1.2.1.2.2.1.2.3|4|42
1.3.6.1.2.1.2.2.1.6.3|4x|02005e10000a
1.3.6.1.2.1.2.2.1.8.3|2|1
1.3.6.1.2.1.2.2.1.8.3.3|2|99
1.3.6.1.2.1.2.2.1.22.3|6|1.3.6.1.2.1.2
1.3.9.1.3.2.97.34.1|2|-1234
1.3.9.1.4.2.97.34.1|4x|c0
";

/// Runs commands, in which `@` stands for the agent and the flags that all need.
fn asker() -> impl Fn(&str) -> String {
    let scratch = Scratch::with("d", DATA);
    scratch.write("READ-MIB.txt", MIB);
    let agent = scratch.start("agent --data d -c public");
    move |words| {
        let flags = format!("-M . -m READ-MIB -c public --format json {}", agent.addresses());
        let ran = Ran::from(command(&words.replace('@', &flags)).current_dir(&scratch.0));
        assert_eq!(ran.status, Some(0), "{}", ran.stderr);
        ran.stdout
    }
}

#[test]
fn a_value_has_its_label_its_hinted_text_and_its_decoded_index() {
    let ask = asker();
    let (port, sensor) = (json!({"ifIndex": 3}), json!({"who": "a\"", "kind": "hot"}));
    let expected = json!([
        [port, null, null],
        [port, null, null],
        [port, null, "02:00:5e:10:00:0a"],
        [port, "up", null],
        [null, null, null],
        [port, null, "IF-MIB::interfaces"],
        [sensor, null, "-12.34"],
        [sensor, null, "a(0) b(1)"],
    ]);
    for out in [ask("walk @ ifTable") + &ask("walk @ 1.3.9"), ask("poll --walk @ ifTable 1.3.9")] {
        let keys =
            objects(&out).into_iter().map(|it| json!([it["index"], it["label"], it["text"]]));
        assert_eq!(json!(keys.collect::<Vec<_>>()), expected);
    }
    let rest = r#""oid":"1.3.6.1.2.1.2.2.1.8.3","type":"INTEGER","value":1}"#;
    let named = r#"{"index":{"ifIndex":3},"label":"up","name":"IF-MIB::ifOperStatus.3""#;
    assert_eq!(ask("get @ ifOperStatus.3"), format!("{named},{rest}\n"));
    assert_eq!(
        ask("get -On @ ifOperStatus.3"),
        format!("{{\"name\":\".1.3.6.1.2.1.2.2.1.8.3\",{rest}\n")
    );
}

#[test]
fn a_table_gives_every_number_as_a_number_only_if_asked() {
    let ask = asker();
    let first = |words: &str| objects(&ask(words)).remove(0);
    let ports = "table @ ifTable --columns ifDescr,ifOperStatus";
    let row = |index, status| json!({"index": "3", "ifIndex": index, "ifDescr": "42", "ifOperStatus": status});
    assert_eq!(first(ports), row(json!("3"), json!("up(1)")));
    assert_eq!(first(&format!("{ports} --numbers")), row(json!(3), json!(1)));
    let sensor = first("table @ 1.3.9 --numbers");
    assert_eq!(json!([sensor["kind"], sensor["heat"]]), json!([1, -12.34]));
}
