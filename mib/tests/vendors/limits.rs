//! Files and folders that would take too much.

use super::*;

#[test]
fn subfolders_are_searched_8_deep_and_for_20_000_files() {
    let a = module("A", "", "a", "enterprises 1");
    for (depth, is_found) in [(8, true), (9, false)] {
        let folder = folder(&[(&("d/".repeat(depth) + "A"), &a)]);
        assert_eq!(load(all_in(&folder)).mib.resolve("a").is_ok(), is_found);
    }
    let folder = folder(&[("a/0", ""), ("b/A", &a)]);
    (1..20_000).for_each(|name| fs::write(folder.path().join(format!("a/{name}")), "").unwrap());
    load(all_in(&folder)).warns_once_of("only 20000 of their files are searched");
}

#[test]
fn oids_may_have_16_million_arcs_together() {
    let children: String = (0..135_000).map(|arc| format!("c{arc} ::= {{ a {arc} }}\n")).collect();
    let text = module("A", "", "a", &"1 ".repeat(127)).replace("END", &(children + "END"));
    let loaded = load_text(&text);
    loaded.warns_once_of("too long");
    assert!(loaded.mib.resolve("sysDescr").is_ok());
}

#[test]
fn a_file_may_have_200_000_names() {
    let types: String = (0..200_000).map(|n| format!("T{n} ::= BITS\n")).collect();
    let loaded = load_text(&module("A", "", "a", "iso 9").replace("END", &(types + "END")));
    loaded.warns_once_of("file:200000: only 200000 names");
    assert_eq!(loaded.oid("a"), "1.9");
}

#[test]
fn labels_that_many_objects_inherit_may_come_to_128_mebibytes() {
    let labels: String = (0..5_000).map(|n| format!("{}{n}({n}) ", "x".repeat(200))).collect();
    let objects: String =
        (0..200).map(|n| format!("o{n} OBJECT-TYPE SYNTAX T ::= {{ iso 9 {n} }}\n")).collect();
    let loaded =
        load_text(&format!("A DEFINITIONS ::= BEGIN T ::= INTEGER {{ {labels} }} {objects} END"));
    loaded.warns_once_of("too many labels");
    assert_eq!(loaded.oid("o199"), "1.9.199");
}

#[test]
fn types_and_entries_in_a_circle_end() {
    let loaded = load_text(
        "A DEFINITIONS ::= BEGIN IMPORTS x FROM A; T ::= U U ::= T
        a OBJECT-TYPE SYNTAX T ::= { iso 8 } e OBJECT-TYPE SYNTAX E AUGMENTS { e } ::= { iso 9 } END",
    );
    loaded.warns_once_of("1 object has no type");
    assert_eq!([loaded.oid("a"), loaded.oid("e")], ["1.8", "1.9"]);
}

#[test]
fn indexes_count_among_the_names_of_a_file() {
    let entry = format!("e OBJECT-TYPE INDEX {{ {} }} ::= {{ iso 5 }}\n", "i ".repeat(100));
    let loaded = load_text(&format!("A DEFINITIONS ::= BEGIN {} END", entry.repeat(2100)));
    loaded.warns_once_of("only 200000 names are read");
}
