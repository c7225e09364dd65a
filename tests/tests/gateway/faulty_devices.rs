//! The faults of real devices, behind the proxy.

use sansnmp_tests::device::ber_tree::{BINDINGS, Tree};
use sansnmp_tests::device::known_faults::{
    AT_ROW_40, Case, IN_ANY_VERSION, IN_V3, WITH_A_COMMUNITY,
};
use sansnmp_tests::device::quirks::{self, Quirk};
use sansnmp_tests::raw::{self, RawAgent};

use super::common::*;

/// Rows so long that 25 of them take two Ethernet frames.
fn long_rows() -> Vec<VarBind> {
    (1..=ROWS).map(|n| VarBind::new(name(n), format!("{n:100}").as_str().into())).collect()
}

/// Walks a gateway whose device has the fault, until `is_done` accepts the rows and the error. A busy
/// machine may make the proxy time out, but no walk may have a wrong row or end early with no error.
fn walk_past((fault, quirk, _): &Case, version: Version, is_done: fn(usize) -> bool) {
    let device = Device::with(long_rows());
    device.develop(*quirk);
    let served = gateway(to(&device, version).timeout(SOON * 2));
    let (client, expected) = (served.writer(), between_own(long_rows()));
    let is_done = (0..5).any(|_| {
        let (found, error) = wait(client.walk(everything()).unwrap().collect_partial());
        assert!(expected.starts_with(&found), "{fault}: {found:?}");
        assert_eq!(error.is_none(), found == expected, "{fault}: {} rows, {error:?}", found.len());
        is_done(found.len())
    });
    assert!(is_done, "{fault}");
}

fn side_by_side(cases: &[Case], check: impl Fn(&Case) + Sync) {
    thread::scope(|scope| share(cases).for_each(|case| _ = scope.spawn(|| check(case))));
}

fn is_whole(rows: usize) -> bool {
    rows == ROWS as usize + 2
}

#[test]
fn a_walk_through_the_proxy_gets_past_what_a_direct_walk_gets_past() {
    side_by_side(&[IN_ANY_VERSION, WITH_A_COMMUNITY].concat(), |case| {
        walk_past(case, Version::V2c, is_whole)
    });
}

#[test]
fn a_walk_gets_past_the_faults_of_a_v3_device() {
    side_by_side(IN_V3, |case| walk_past(case, Version::V3, is_whole));
}

#[test]
fn a_row_that_cannot_be_read_ends_the_walk_there_with_an_error() {
    side_by_side(&AT_ROW_40.repeat(2), |case| walk_past(case, Version::V2c, |rows| rows == 40));
}

#[test]
fn rows_that_do_not_increase_give_gen_err() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    for wrong in [5, 4] {
        device.script(move |_, answer| answer.pdu.varbinds.fill(rows([wrong]).remove(0)));
        assert_eq!(served.manager().outcome(next([name(5)])), (GenErr, 1));
        assert_eq!(served.manager().outcome(bulk(0, 5, [name(5)])), (GenErr, 1));
    }
}

#[test]
fn bindings_that_are_missing_or_swapped_are_never_paired_blindly() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    let faults: [fn(&mut Vec<VarBind>); 3] =
        [|rows| rows.reverse(), |rows| _ = rows.remove(0), Vec::clear];
    for fault in faults {
        device.script(move |_, answer| fault(&mut answer.pdu.varbinds));
        for (request, right) in
            [(get([1, 20].map(name)), [1, 20]), (next([1, 20].map(name)), [2, 21])]
        {
            let reply = served.manager().ask(&request);
            assert!(verdict(&reply).0 == GenErr || reply.varbinds == rows(right), "{reply:?}");
        }
    }
}

#[test]
fn a_getbulk_reply_that_lacks_a_binding_makes_no_column_skip_rows() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    for missing in 0..6 {
        let mut is_first = true;
        device.script(move |_, answer| {
            if std::mem::take(&mut is_first) {
                answer.pdu.varbinds.remove(missing);
            }
        });
        let found = served.manager().rows(bulk(0, 3, [1, 20, 40].map(name)));
        assert!(
            rows([2, 21, 41, 3, 22, 42, 4, 23, 43]).starts_with(&found),
            "{missing}: {found:?}"
        );
    }
}

#[test]
fn an_error_index_outside_the_request_is_not_passed_on() {
    let device = Device::start();
    let served = gateway(to(&device, Version::V2c));
    for (status, index) in [(5, 99), (5, -1), (2, 99), (2, 0), (77, 1), (-1, 1)] {
        device.script(move |_, answer| {
            (answer.pdu.error_status, answer.pdu.error_index) = (status, index)
        });
        for request in
            [get([1, 2].map(name)), bulk(0, 2, [1, 2].map(name)), set([(name(1), 1), (name(2), 2)])]
        {
            let reply = served.manager().ask(&request);
            assert!(
                (0..=2).contains(&reply.error_index) && (0..=18).contains(&reply.error_status),
                "{reply:?}"
            );
        }
    }
}

#[test]
fn a_v1_device_that_blames_the_wrong_binding_loses_no_value() {
    let device = Device::start();
    device.develop(quirks::ERROR_INDEX_IS_ALWAYS_1);
    let served = gateway(to(&device, Version::V1));
    let reply = served.manager().ask(&get([1, 2, 99].map(name)));
    assert_eq!(reply.varbinds[..2], rows([1, 2]));
}

#[test]
fn an_odd_value_costs_only_its_own_binding() {
    let odd: [(&[u8], _); 7] = [
        (&[0x41, 4, 0xc0, 0, 0, 1], Some(Value::Counter32(3_221_225_473))),
        (&[2, 5, 0xff, 0xff, 0xff, 0xfc, 0], Some(Value::Integer(-1024))),
        (&[2, 0x81, 1, 5], Some(Value::Integer(5))),
        (&[4, 3, b'h', b'i'], None),
        (&[2, 0], None),
        (&[2, 2, 1], None),
        (&[0x4f, 2, 1, 2], None),
    ];
    for (bytes, expected) in odd {
        let values = [raw::integer(1), bytes.to_vec(), raw::integer(3)];
        let device =
            RawAgent::udp((1..).zip(values).map(|(n, value)| (name(n).arcs().to_vec(), value)));
        let served = gateway(Proxy::new(device.addr(), Auth::v2c("x")).timeout(NEVER));
        let found = served.manager().rows(get([1, 2, 3].map(name)));
        assert_eq!([found[0].clone(), found[2].clone()][..], rows([1, 3]), "{bytes:x?}");
        match expected {
            Some(value) => assert_eq!(found[1].value, value),
            None => assert!(matches!(found[1].value, Value::Unknown { .. }), "no value is made up"),
        }
        assert!(walk(&served.writer(), subtree()).ends_with(&rows([3])), "{bytes:x?}");
    }
}

#[test]
fn a_name_of_more_than_128_arcs_does_not_end_the_walk_silently() {
    let long = [name(2).arcs(), &[1; 140]].concat();
    let names = [name(1).arcs().to_vec(), long, name(3).arcs().to_vec()];
    let device = RawAgent::udp(names.into_iter().zip(1..).map(|(name, n)| (name, raw::integer(n))));
    let served = gateway(Proxy::new(device.addr(), Auth::v2c("x")).timeout(SOON));
    let (found, error) = wait(served.writer().walk(subtree()).unwrap().collect_partial());
    assert!(
        found == rows([1, 3]) || (rows([1]).starts_with(&found) && error.is_some()),
        "{found:?} {error:?}"
    );
}

#[test]
fn a_reply_that_cannot_be_read_gives_gen_err() {
    let device = Device::start();
    device.develop(Quirk::Encoding(|message: &mut Tree| message.at(BINDINGS).tag = 4));
    let served = gateway(to(&device, Version::V2c).timeout(SOON));
    assert_eq!(served.manager().outcome(get([name(1)])), (GenErr, 1));
    served.manager().set_in_doubt(name(1), 9);
    eventually(|| device.value(&name(1)) == Some(9.into()));
    assert_eq!(device.take().iter().filter(|it| it.pdu_type == SetRequest).count(), 1);
}
