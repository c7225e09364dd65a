//! Any file reads as a list of targets, and a label names the target that it came from.

#![no_main]

use sansnmp_cli::internal::{Credentials, Entry, List, Place, read_from};

sansnmp_fuzz::target!(check, seeds);

fn check(input: &[u8]) {
    let Ok(text) = read_from(Ok(input), "list", 1) else { return };
    let Ok(list) = List::new(&text) else { return };
    let mut last = 0;
    // The hosts of a prefix share their line, and may be many.
    for Entry { line, target } in list.take(2000) {
        assert!(std::mem::replace(&mut last, line) <= line);
        let Ok((place, cells)) = target else { continue };
        let again = Place::parse(&place.label(), None).map(|it| it.identity());
        assert_eq!(again, Ok(place.identity()));
        let _ = Credentials::default().auth_for(cells);
    }
}

fn seeds() -> Vec<Vec<u8>> {
    let csv = "Our switches\nhost;port;SNMP version;community;user;auth;auth pass;priv;priv pass;engine id;note\n\
        sw1;161.0;v2c;\"a;b\"\ntcp:[fe80::1%eth0]:1161;;3;;ops;SHA;password;AES;password;80ff;\"two\nlines\"\n";
    let utf16 = csv.encode_utf16().flat_map(u16::to_le_bytes).collect();
    vec![csv.into(), utf16, "127.0.0.1 # one\r\ndtls:sw2:1\r\n127.0.0.0/30:9\r\n::1\r\n".into()]
}
