//! Ranges of source addresses.

use std::net::{IpAddr, Ipv4Addr, Ipv6Addr};

use sansnmp_core::Prefix;

#[test]
fn a_prefix_holds_the_addresses_that_differ_only_after_its_length() {
    let bits = 0x2001_0db8_1234_5678_9abc_def0_0a01_0203_u128;
    for (len, flipped) in (0..=128).flat_map(|len| (0..128).map(move |bit| (len, bit))) {
        let v6 = |bits| IpAddr::from(Ipv6Addr::from_bits(bits));
        assert_eq!(
            Prefix::new(v6(bits), len).contains(v6(bits ^ 1 << (127 - flipped))),
            flipped >= len
        );
        if flipped < 32 {
            let prefix = Prefix::new(Ipv4Addr::from_bits(bits as u32).into(), len);
            let other = Ipv4Addr::from_bits(bits as u32 ^ 1 << (31 - flipped));
            assert_eq!(prefix.contains(other.into()), flipped >= len);
            assert_eq!(prefix.contains(other.to_ipv6_mapped().into()), flipped >= len);
        }
    }
}

#[test]
fn the_two_families_meet_only_in_mapped_addresses() {
    for (prefix, address, is_within) in [
        ("::ffff:127.0.0.0/104", "127.9.9.9", true),
        ("::ffff:127.0.0.1", "127.0.0.2", false),
        ("::/0", "127.0.0.1", false),
        ("::/0", "::ffff:127.0.0.1", false),
        ("0.0.0.0/0", "::1", false),
        ("127.0.0.1", "::127.0.0.1", false),
    ] {
        let found = prefix.parse::<Prefix>().unwrap().contains(address.parse().unwrap());
        assert_eq!(found, is_within, "{address} in {prefix}");
    }
}

#[test]
fn a_prefix_is_an_address_with_at_most_its_own_length() {
    for (text, shown) in
        [("10.0.0.0/8", "10.0.0.0/8"), ("10.0.0.1", "10.0.0.1/32"), ("::1", "::1/128")]
    {
        assert_eq!(text.parse::<Prefix>().unwrap().to_string(), shown);
    }
    for text in
        ["", "/8", "10/8", "10.0.0.0/", "10.0.0.0/33", "::/129", "::/256", "::/-1", "::/8/8"]
    {
        assert!(text.parse::<Prefix>().is_err(), "{text}");
    }
}
