//! Names, output options, snmptranslate and snmptable.

use super::matrix::{Matrix, product};
use crate::run_command::{Ran, command};
use crate::run_server::Server;

const ODD_MIB: &str = include_str!("../net_snmp_scripts/ODD-MIB.txt");

/// It names an OID of ODD-MIB too, and has a table with an index of each kind.
const KEYS_MIB: &str = r#"KEYS-MIB DEFINITIONS ::= BEGIN
keys OBJECT IDENTIFIER ::= { iso 8 }
other OBJECT IDENTIFIER ::= { iso 9 }
Mac ::= TEXTUAL-CONVENTION DISPLAY-HINT "1x:" STATUS current DESCRIPTION "" SYNTAX OCTET STRING (SIZE(2))
keyTable OBJECT-TYPE SYNTAX SEQUENCE OF KeyEntry MAX-ACCESS not-accessible STATUS current DESCRIPTION "t" ::= { keys 1 }
keyEntry OBJECT-TYPE SYNTAX KeyEntry MAX-ACCESS not-accessible STATUS current DESCRIPTION "e"
    INDEX { keyNumber, keyTime, keyHost, keyMac, keyId } ::= { keyTable 1 }
KeyEntry ::= SEQUENCE { keyNumber Integer32 }
keyNumber OBJECT-TYPE SYNTAX Integer32 (1..99) MAX-ACCESS not-accessible STATUS current DESCRIPTION "n" ::= { keyEntry 1 }
keyTime OBJECT-TYPE SYNTAX TimeTicks MAX-ACCESS not-accessible STATUS current DESCRIPTION "t" ::= { keyEntry 2 }
keyHost OBJECT-TYPE SYNTAX IpAddress MAX-ACCESS not-accessible STATUS current DESCRIPTION "h" ::= { keyEntry 3 }
keyMac OBJECT-TYPE SYNTAX Mac MAX-ACCESS not-accessible STATUS current DESCRIPTION "m" ::= { keyEntry 4 }
keyId OBJECT-TYPE SYNTAX OBJECT IDENTIFIER MAX-ACCESS not-accessible STATUS current DESCRIPTION "i" ::= { keyEntry 5 }
keyState OBJECT-TYPE SYNTAX INTEGER { working(1), resting(2), unknown(3) } MAX-ACCESS read-write
    STATUS current DESCRIPTION "s" DEFVAL { resting } ::= { keyEntry 6 }
keyText OBJECT-TYPE SYNTAX OCTET STRING MAX-ACCESS read-only STATUS current DESCRIPTION "x" ::= { keyEntry 7 }
keyLost NOTIFICATION-TYPE OBJECTS { keyState, keyText } STATUS current DESCRIPTION "l" ::= { keys 2 }
END
"#;

const KEYS: &str = "\
1.8.1.1.6.2.0.10.0.0.1.0.65.2.1.8|2|1
1.8.1.1.6.10.150.10.0.0.2.65.66.3.1.8.2|2|3
1.8.1.1.7.1.0.10.0.0.1.0.65.2.1.8|4x|610a62
1.8.1.1.7.10.150.10.0.0.2.65.66.3.1.8.2|4|a long text
";

fn device() -> (Matrix, Server) {
    let matrix = Matrix::new().env("MIBS", "ODD-MIB:KEYS-MIB").env("MIBDIRS", "mibs");
    matrix.folder.write("mibs/ODD-MIB.txt", ODD_MIB);
    matrix.folder.write("mibs/KEYS-MIB.txt", KEYS_MIB);
    matrix.folder.write("mibs/BROKEN-MIB.txt", "BROKEN-MIB DEFINITIONS ::= BEGIN a OBJECT");
    matrix.folder.write("snmp.conf", "defVersion 2c\ndefCommunity public\n");
    let rows = [KEYS, include_str!("../net_snmp_scripts/odd.snmprec")].concat();
    matrix.folder.write("rows.snmprec", rows);
    let agent = matrix.folder.start("agent -c public --data rows.snmprec");
    (matrix, agent)
}

fn each(choices: &str) -> Vec<&str> {
    choices.split('|').collect()
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn every_output_letter_and_token_prints_the_same() {
    let (matrix, agent) = device();
    let options = each(
        "|-O0|-Oa|-Ob|-Oe|-OE|-Of|-On|-Oq|-OQ|-Os|-OS|-Ot|-OT|-Ou|-OU|-Ov|-Ox|-OX|-OQXUte|-OXs|\
         -OXE|-Op.2|-Op +012.3|-Oqp-9.0|-Op '# .0'|-Ih|-m ''|-m '' -Ou|--hexOutputLength=0|\
         --hexOutputLength=3 -OT|--printNumericEnums=1|--printNumericOids=1 -Os|--escapeQuotes=1|\
         --dontBreakdownOids=1|--quickPrinting=1 -Oq|--quickPrinting=0 -Oq|--printValueOnly=1|\
         --dontPrintUnits=1|--numericTimeticks=1|--printHexText=1|--suffixPrinting=1|\
         --oidOutputFormat=3 -On|--oidOutputFormat=6|--extendedIndex=1|--noDisplayHint=1|\
         --outputPrecision=.1|--outputPrecision=.1 -Op.3",
    );
    matrix.assert_same(product(&[&["snmpbulkwalk"], &options, &[&agent.udp], &[".1.8", ".1.9"]]));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn an_operand_is_looked_up_or_refused_the_same() {
    let (matrix, agent) = device();
    let operands = each(
        "keyState|keystate|key.*ext|nothing|iso.keys|.1.8.nothing|keys.keyTable|KEYS-MIB::keyText|\
         KEYS-MIB:keyText.2|KEYS-MIB::nothing|keyState.0|keyState.0x2.010|keyState.2.0.10.300|\
         mac.x|1.8",
    );
    let getnext = format!("snmpgetnext {}", agent.udp);
    let tools = [getnext.as_str(), "snmptranslate"];
    matrix.assert_same(product(&[&tools, &["", "-IR", "-Ir"], &operands]));
    matrix.assert_same(product(&[&tools, &["-Ib"], &["keystate", "y.*ext", "nothing"]]));
    matrix.assert_same([format!("{getnext} -IS key -Is .2 State Text")]);
    let matrix = matrix.env("PREFIX", ".iso.keys");
    matrix.assert_same(product(&[&tools, &["-Iu -Ou"], &["keyTable.1.6", "1.1.7", ".1.9.3"]]));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn the_same_modules_are_loaded_in_the_same_order() {
    let (matrix, _agent) = device();
    let later = "KEYS-MIB DEFINITIONS ::= BEGIN later OBJECT IDENTIFIER ::= { iso 8 } END\n";
    matrix.folder.write("more/KEYS-MIB.txt", later);
    let lines = |flags| product(&[&["snmptranslate"], &each(flags), &[".1.8 .1.9 .1.3.6.1.2.1.1"]]);
    matrix.assert_same(lines(
        "|-m ''|-m :|-m KEYS-MIB|-m KEYS-MIB:ODD-MIB|-m mibs/KEYS-MIB.txt|-M mibs:more|\
         -M more:mibs|-M more -m ALL|-PR|-m '' KEYS-MIB::keys",
    ));
    let matrix = matrix.without_env("MIBS").without_env("MIBDIRS");
    for tokens in [
        "mibs :",
        "mibdirs mibs\nmibs ODD-MIB\nmibs +KEYS-MIB",
        "mibdirs mibs\nmibs ODD-MIB\nmibs -KEYS-MIB",
        "mibdirs mibs\nmibdirs +more\nmibs KEYS-MIB",
        "mibdirs mibs\nmibdirs -more\nmibs KEYS-MIB",
        "mibs :\nmibfile mibs/KEYS-MIB.txt",
    ] {
        matrix.folder.write("snmp.conf", format!("{tokens}\n"));
        matrix.assert_same(lines(""));
    }
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn folders_add_up_and_an_empty_operand_is_refused() {
    let (matrix, agent) = device();
    let later = "KEYS-MIB DEFINITIONS ::= BEGIN later OBJECT IDENTIFIER ::= { iso 8 } END\n";
    matrix.folder.write("more/KEYS-MIB.txt", later);
    let get = format!("snmpget -t60 {}", agent.udp);
    let folders = each("-M +more|-M -more|-M +none|-M mibs -M +more|-M +more -M +none");
    matrix.assert_same(product(&[&[&get], &folders, &[".1.8.5 .1.9.2.0"]]));
    matrix.assert_same(product(&[&["snmpget", "snmpgetnext", "snmpwalk"], &[&agent.udp], &["''"]]));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn latin_1_reaches_a_script_as_it_was_sent() {
    let (matrix, _agent) = device();
    let text = r#"Text ::= TEXTUAL-CONVENTION DISPLAY-HINT "255a" STATUS current DESCRIPTION ""
        SYNTAX OCTET STRING
        Mac ::="#;
    let mib = KEYS_MIB
        .replace("keyText OBJECT-TYPE SYNTAX OCTET STRING", "keyText OBJECT-TYPE SYNTAX Text");
    matrix.folder.write("mibs/KEYS-MIB.txt", mib.replace("Mac ::=", text));
    // The last has the character that stands for an escape on its way through the printer.
    let rows =
        "1.8.1.1.7.1|4x|4772fcdf6520e9e9e9e9\n1.8.1.1.7.2|4x|c3bc\n1.8.1.1.7.3|4x|f48fbc9b\n";
    matrix.folder.write("latin.snmprec", rows);
    let agent = matrix.folder.start("agent -c public --data latin.snmprec");
    let get = format!("snmpget -t60 -Oqv {} .1.8.1.1.7.1", agent.udp);
    assert!(matrix.ours(&get).stdout.starts_with("Gr<fc><df>e"));
    let tools = each("snmpwalk -On|snmptable|snmptable -Cc 6|snmptable -Cf ,");
    matrix.assert_same(product(&[&tools, &["-t60"], &[&agent.udp], &["keyTable"]]));
}

#[test]
fn a_module_that_was_asked_for_is_missed() {
    let (matrix, _agent) = device();
    let errors = matrix.ours("snmptranslate -m NO-MIB .1").errors;
    assert_eq!(errors, "MIB search path: mibs\nCannot find module (NO-MIB): At line 0 in (none)\n");
}

#[test]
fn built_in_modules_stand_in_for_the_default_ones_in_silence() {
    let (matrix, _agent) = device();
    let seen = matrix.without_env("MIBS").ours("snmptranslate .1.3.6.1.2.1.2.2.1.2.1 .1.0.8802");
    assert_eq!((&*seen.stdout, &*seen.errors), ("IF-MIB::ifDescr.1\n\niso.0.8802\n", ""));
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptranslate_reports_the_same() {
    let (matrix, _agent) = device();
    let matrix = matrix.env("MIBS", "KEYS-MIB");
    let reports = each("-Tp|-Tz|-To|-Ts|-Tl|-Td|-Tx|-w 0 .1|-TB lost|-TB nothing|-Tz .1.8|-Td .1");
    matrix.assert_same(product(&[&["snmptranslate"], &reports]));
    let views = ["snmptranslate -IR -Td", "snmptranslate -IR -Tp"];
    let objects = ["keys keyEntry keyState keyLost keyMac"];
    matrix.assert_same(product(&[&views, &["", "-w 30", "-w 45", "-w 46"], &objects]));
    let dump = |letter| matrix.ours(&format!("snmptranslate -T{letter}")).stdout;
    assert!(dump('a').contains("\nkeyLost OBJECT IDENTIFIER ::= { keys 2 }\n"));
    assert!(dump('t').contains("\n        keyMac(4) type=2 tc=0 hint=1x:\n"));
}

#[test]
fn snmptranslate_renames_the_oids_of_a_walk() {
    use std::os::unix::process::CommandExt as _;
    let (matrix, _agent) = device();
    matrix.folder.write("walk", ".1.8.1.1.6.2 = INTEGER: 1\nmore text\n\n.1.8");
    let mut command = command("-M mibs -m KEYS-MIB -OX -");
    command.current_dir(&matrix.folder.0).env("SNMPCONFPATH", ".");
    let walk = std::fs::File::open(matrix.folder.0.path().join("walk")).unwrap();
    let printed = command.arg0("snmptranslate").stdin(walk).output().unwrap().stdout;
    let expected = "KEYS-MIB::keyState[2] = INTEGER: 1\nmore text\n\nKEYS-MIB::keys";
    assert_eq!(String::from_utf8_lossy(&printed), expected);
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptable_lays_a_table_out_the_same() {
    let (matrix, agent) = device();
    let table = format!("snmptable {}", agent.udp);
    let layouts = each(
        "|-Cb|-Ch|-CH|-Cl|-Cf ,|-Cw 12|-Cw 60|-Cw 12 -Cf ,|-Cc 6|-Cc 6 -Cl -Cw 8|-Cr 1|\
         -OX|-Oq|-Oe|-Of|-Cw 0|-Cz",
    );
    matrix.assert_same(product(&[&[&table], &["", "-Ci"], &layouts, &["keyTable"]]));
    matrix.assert_same(product(&[&[&table], &["-CB", "-v1"], &["-Ci rows"]]));
    let sparse = matrix.ours(&format!("{table} -CB -CH -Cr 2 -Cf , keyTable")).stdout;
    assert_eq!(sparse, "?,\"a b\"\nworking,?\nunknown,\"a long text\"\n");
    matrix.assert_same(product(&[&[&table], &each("|rows|keys|keyEntry|nothing|rows rows")]));
}

#[test]
fn no_option_lets_a_device_steer_a_terminal() {
    let (matrix, _agent) = device();
    let rows = "1.8.1.1.7.1|4x|1b5b324a0d62\n1.9.2.0|4x|1b5b324a9b\n1.9.30.1.1.1.0.27.99|2|1\n";
    matrix.folder.write("escapes.snmprec", rows);
    let agent = matrix.folder.start("agent -c public --data escapes.snmprec");
    let tools = ["snmpwalk @ .1", "snmptable -Ci @ keyTable", "snmptable -Ci @ rows"];
    for line in product(&[&tools, &["", "-OX", "-Oa", "-OT"]]) {
        let seen = matrix.ours(&line.replace('@', &agent.udp));
        assert_eq!(seen.status, Some(0), "{line}");
        assert!(!seen.stdout.replace('\n', "").contains(char::is_control), "{seen:?}");
    }
}

#[test]
fn our_own_name_takes_brackets_and_a_precision() {
    let (matrix, agent) = device();
    let get = |words| {
        let line = format!("get -c public -M mibs -m ODD-MIB {} {words}", agent.udp);
        Ran::from(command(&line).current_dir(&matrix.folder.0)).success()
    };
    assert_eq!(
        get("-OQXUte 1.9.30.1.1.1.3.111.112.115.110.109"),
        "ODD-MIB::state[up][\"ops\"][nm] = 1\n"
    );
    assert_eq!(get("-Oqvp.2 opq.0"), "1.50 volts\n");
    assert_eq!(get("-OqvU -Op +07.1 opq.0"), "+0001.5\n");
    let refused = command(&format!("get -Op%n {} opq.0", agent.udp)).output().unwrap();
    assert!(String::from_utf8_lossy(&refused.stderr).contains("-Op takes"));
}
