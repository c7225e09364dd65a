//! The built-in table, against the numbers in the RFCs.

use sansnmp_core::oid::Oid;
use sansnmp_core::value::Value;
use sansnmp_mib::Mib;

fn oid(name: &str) -> Oid {
    Mib::builtin().resolve(name).unwrap()
}

#[test]
fn names_and_numbers_translate_both_ways() {
    for (name, number) in [
        ("iso", "1"),
        (".3.1", "3.1"),
        ("SNMPv2-MIB::sysDescr.0", "1.3.6.1.2.1.1.1.0"),
        ("IF-MIB::linkUp", "1.3.6.1.6.3.1.1.5.4"),
        ("SNMPv2-SMI::enterprises.9.1", "1.3.6.1.4.1.9.1"),
        ("IP-MIB::ipAddressType.ipv4.\"127.0.0.1\"", "1.3.6.1.2.1.4.34.1.4.1.4.127.0.0.1"),
        (
            "IP-MIB::ipAddressType.ipv4z.\"127.0.0.1%2\"",
            "1.3.6.1.2.1.4.34.1.4.3.8.127.0.0.1.0.0.0.2",
        ),
        ("IP-MIB::ipAddressType.ipv4.4294967295.1", "1.3.6.1.2.1.4.34.1.4.1.4294967295.1"),
        ("SNMP-TARGET-MIB::snmpTargetAddrTDomain.'a.b'", "1.3.6.1.6.3.12.1.2.1.2.97.46.98"),
        (
            "SNMP-USER-BASED-SM-MIB::usmUserStatus.2.128.0.\"a\"",
            "1.3.6.1.6.3.15.1.2.2.1.13.2.128.0.1.97",
        ),
    ] {
        assert_eq!(oid(name).to_string(), number);
        assert_eq!(Mib::builtin().name(&oid(number)), name);
    }
    assert_eq!(oid(".iso.org.dod.1.mgmt.mib-2.system.sysDescr.0"), oid("sysDescr.0"));
}

#[test]
fn an_index_that_breaks_its_type_stays_numeric() {
    let long_name = format!("3.33{}", ".97".repeat(33));
    for (column, arcs, shown) in [
        // An address that its type does not allow, or of no known type.
        ("ipAddressType", "1.3.9.9.9", "ipv4.3.9.9.9"),
        ("ipAddressType", "2.4.127.0.0.1", "ipv6.4.127.0.0.1"),
        ("ipAddressType", "1.0.0.0.0", "ipv4.0.0.0.0"),
        ("ipAddressType", "9.4.127.0.0.1", "9.4.127.0.0.1"),
        // A name is no address, whatever its length or its looks.
        ("ipAddressType", "16.4.104.111.115.116", "dns.\"host\""),
        ("ipAddressType", "16.7.49.46.50.46.51.46.52", "dns.7.49.46.50.46.51.46.52"),
        // SIZE (1..32), and arcs left over.
        ("vacmGroupName", "3.0", "3.0"),
        ("vacmGroupName", &long_name, &long_name),
        ("vacmGroupName", "3.1.97.98", "3.1.97.98"),
        // The start of an index breaks nothing.
        ("vacmAccessStatus", "1.97", "\"a\""),
    ] {
        let instance = oid(&format!("{column}.{arcs}"));
        let name = Mib::builtin().name(&instance);
        assert_eq!(name.split_once('.').unwrap().1, shown);
        assert_eq!(oid(&name), instance);
    }
}

#[test]
fn every_printed_name_reads_back_as_its_oid() {
    let mib = Mib::builtin();
    let ipv6 = [2, 16, 254, 128, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1];
    for object in mib.objects() {
        for instance in [&[][..], &[0, 0, 0], &[1, 1, 97, 1, 34], &[97; 7], &[2, 300, 1], &ipv6] {
            let oid = object.oid().join(instance);
            assert_eq!(mib.resolve(&mib.name(&oid)), Ok(oid));
        }
    }
}

#[test]
fn a_wrong_name_is_refused_and_a_near_one_suggested() {
    let error = |text| Mib::builtin().resolve(text).unwrap_err();
    for text in ["sysDecsr.0", "SYSDESCR", "IF-MIB::sysDescr"] {
        assert_eq!(error(text).suggestion(), Some("SNMPv2-MIB::sysDescr"));
    }
    for text in ["", "banana", "sysDescr..0", "sysDescr.4294967296", "ifType.\"", "system.ifType"] {
        assert_eq!(error(text).suggestion(), None);
    }
}

#[test]
fn values_show_by_label_and_by_hint() {
    let format = |name, value| Mib::builtin().format(&oid(name), &value);
    assert_eq!(format("ifOperStatus.1", Value::Integer(2)).unwrap(), "down(2)");
    assert_eq!(format("ifOperStatus.1", Value::Integer(99)), None);
    assert_eq!(format("ifPhysAddress.1", vec![0, 0x1a].into()).unwrap(), "00:1a");
}

#[test]
fn a_table_has_its_readable_columns_and_the_indexes_that_it_augments() {
    let mib = Mib::builtin();
    for (name, columns, indexes) in [
        ("ifTable", 22, &["ifIndex"][..]),
        ("ifXEntry", 19, &["ifIndex"]),
        ("ipAddressTable", 9, &["ipAddressAddrType", "ipAddressAddr"]),
    ] {
        let table = mib.table(&oid(name)).unwrap();
        assert_eq!(table.columns().len(), columns);
        assert_eq!(table.indexes().iter().map(|it| it.name()).collect::<Vec<_>>(), indexes);
    }
    assert!(["interfaces", "ifType", "ifTable.9"].iter().all(|it| mib.table(&oid(it)).is_none()));
}

#[test]
fn the_uptime_is_shown_as_an_instance_and_read_by_either_name() {
    assert_eq!(Mib::builtin().name(&oid("sysUpTimeInstance")), "SNMPv2-MIB::sysUpTime.0");
}

#[test]
fn a_look_up_finds_the_deepest_object_whatever_was_looked_up_before() {
    let mib = Mib::builtin();
    let near = |object: &sansnmp_mib::Object| {
        let oid = object.oid();
        [oid.clone(), oid.join(&[0]), oid.join(&[9999, 1]), oid.join(&[1, 1, 9999])]
    };
    let oids: Vec<_> = mib.objects().flat_map(near).chain([Oid::default(), [9].into()]).collect();
    let scattered = (0..oids.len()).map(|at| &oids[at * 7919 % oids.len()]);
    for oid in oids.iter().chain(scattered) {
        let mut above = (1..=oid.len()).rev().filter_map(|len| mib.at(&oid.arcs()[..len]));
        let deepest = above.find(|it| it.name() != "sysUpTimeInstance");
        let found = mib.lookup(oid).map(|(object, _)| object.full_name());
        assert_eq!(found, deepest.map(|it| it.full_name()), "{oid}");
    }
}

#[test]
fn a_look_up_does_not_depend_on_the_ones_before_it() {
    let (mib, mut random) = (Mib::builtin(), fastrand::Rng::with_seed(1));
    let all: Vec<_> = mib.objects().collect();
    let leaves: Vec<_> = all.iter().filter(|it| it.is_readable()).collect();
    // A few take turns, as in a poll, and are replaced now and then.
    let mut few = [leaves[0]; 5];
    for _ in 0..5000 {
        if random.u8(..10) == 0 {
            few[random.usize(..few.len())] = random.choice(&leaves).unwrap();
        }
        let instance: Vec<_> = (0..random.u8(..3)).map(|_| random.u32(1..120)).collect();
        let oid = random.choice(few).unwrap().oid().join(&instance);
        let (found, arcs) = mib.lookup(&oid).unwrap();
        let above = all.iter().filter(|it| it.is_readable() && oid.starts_with(it.oid()));
        assert_eq!(Some(found.oid()), above.map(|it| it.oid()).max(), "{oid}");
        assert_eq!(found.oid().join(arcs), oid);
    }
}
