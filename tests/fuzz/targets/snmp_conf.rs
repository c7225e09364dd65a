//! Any text as an snmp.conf, followed by the words of a command line under net-snmp's names.

#![no_main]

use sansnmp_cli::internal::parse_as_net_snmp;

sansnmp_fuzz::target!(check, seeds);

fn check(input: &[u8]) {
    let input = String::from_utf8_lossy(input);
    let mut parts = input.split('\0');
    let text = parts.next().unwrap_or_default();
    for remark in parse_as_net_snmp(&parts.collect::<Vec<_>>(), text) {
        assert!(remark.contains(": line ") && !remark.contains(['\n', '\x1b']), "{remark:?}");
    }
}

fn seeds() -> Vec<Vec<u8>> {
    [
        "defVersion v2c\ndefCommunity \"a \\\" b\"\n# note\nretries 2\nquickPrinting yes\n",
        "[snmpapp]\nengineID x\n[snmp] alias a tcp:b\n[other\nincludeFile x\nmibs\n",
        "\0-dv2c\0-c\0public\0-OQXUtep\0.2\0-Is\x000\0-Pu\0--hexOutputLength=0\0host\0--\0-1",
        "\0-3k\x000x00\0-lauthPriv\0-aSHA\0-t.5\0-LF\x000-4\0file\0-Ls0\0-TlocalCert=a\0-Ytimeout 1",
        "\0-Cn1r20\0-CEp\0.1.3\0-Cf\0,\0-Cw\x0080",
    ]
    .map(Vec::from)
    .into()
}
