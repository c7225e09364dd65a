//! The core's receiver, in SNMPv3.

use sansnmp_core::message::{V3Header, V3Message};
use sansnmp_core::notification::*;
use sansnmp_core::pdu::PduType::{self, InformRequest, TrapV2};
use sansnmp_core::*;
use sansnmp_tests::logs;

use crate::packets::*;

/// The level and the PDU of a reply from the receiver's engine.
fn opened(reply: Option<Vec<u8>>) -> (SecurityLevel, pdu::Pdu) {
    let (mut reply, keys) = (reply.unwrap(), KEYS.localize(OURS));
    let message = V3Message::parse(&mut reply).unwrap();
    let header = message.header;
    assert_eq!((header.engine_id, header.engine_boots, header.reportable), (OURS, 3, false));
    assert_eq!(message.is_authentic(&keys), header.level.requires_auth());
    (header.level, message.open(Some(&keys)).unwrap().pdu.to_pdu())
}

fn usm_stat(number: u32) -> Oid {
    Oid::from([1, 3, 6, 1, 6, 3, 15, 1, 1, number, 0])
}

#[test]
fn hundreds_of_engines_share_a_user_and_each_is_localized_once() {
    let mut receiver = growable(1000);
    for number in (0..300).chain(0..300) {
        let id = format!("sender {number}");
        let (fate, reply) = feed(&mut receiver, 0, v3_trap(id.as_bytes(), number, 1));
        let got = fate.delivered();
        assert_eq!((&got.engine_id().unwrap()[..], reply), (id.as_bytes(), None));
        assert_eq!((got.user_name(), got.context_name()), (Some(&b"alice"[..]), &b"red"[..]));
        assert_eq!(got.security_level(), SecurityLevel::AuthPriv);
    }
    assert_eq!(receiver.stats().keys_localized(), 300);
}

#[test]
fn only_an_authentic_sender_evicts_another_and_the_longest_silent_goes() {
    fn check(mut receiver: Receiver<impl Store>) {
        let wrong = keys(b"wrong-secret", b"priv-secret");
        for (id, keys, localized) in [
            (b"first", &*KEYS, 1),
            (b"other", &KEYS, 2),
            (b"wrong", &wrong, 2),
            (b"first", &KEYS, 2),
            (b"third", &KEYS, 3),
            (b"first", &KEYS, 3),
            (b"other", &KEYS, 4),
        ] {
            feed(&mut receiver, 0, sealed(header(id, 1, 1), keys, TrapV2, "x"));
            assert_eq!(receiver.stats().keys_localized(), localized);
        }
    }
    check(fixed());
    check(growable(2));
}

#[test]
fn a_clock_that_went_back_is_dropped_and_logged_or_else_flagged() {
    logs::record();
    let (mut wary, mut lenient) = (fixed(), fixed().accept_stale(true));
    for (now, boots, time, is_stale) in [
        (0, 2, 1000, false),
        (0, 2, 850, false),
        (0, 2, 849, true),
        (0, 1, 5000, true),
        (151, 2, 1000, true),
        (151, 3, 0, false),
    ] {
        let packet = v3_trap(b"sender", boots, time);
        let (fate, _) = feed(&mut wary, now, packet.clone());
        assert_eq!(fate == Fate::Dropped(DropReason::Stale), is_stale, "{boots} {time}");
        assert_eq!(feed(&mut lenient, now, packet).0.delivered().is_stale(), is_stale);
    }
    assert_eq!(wary.stats().dropped(DropReason::Stale), 3);
    let lines = logs::containing("clock went back");
    assert!(lines.iter().any(|it| it.starts_with("WARN") && it.contains("127.0.0.9")), "{lines:?}");
}

#[test]
fn each_refusal_has_its_reason_and_only_an_inform_gets_a_report() {
    use DropReason::*;
    use SecurityLevel::*;
    let wrong_auth = keys(b"wrong-secret", b"priv-secret");
    let wrong_priv = keys(b"auth-secret", b"wrong-secret");
    for (user_name, level, keys, reason, stat) in [
        (&b"bob"[..], AuthPriv, &*KEYS, UnknownUser, 3),
        (b"alice", NoAuthNoPriv, &KEYS, WrongSecurityLevel, 1),
        (b"alice", AuthNoPriv, &KEYS, WrongSecurityLevel, 1),
        (b"alice", AuthPriv, &wrong_auth, WrongDigest, 5),
        (b"alice", AuthPriv, &wrong_priv, DecryptionFailed, 6),
    ] {
        let send = |id, kind| {
            let header = V3Header { user_name, level, ..header(id, 3, 0) };
            feed(&mut fixed(), 0, sealed(header, keys, kind, "x"))
        };
        assert_eq!(send(b"sender", TrapV2), (Fate::Dropped(reason), None));
        let (fate, report) = send(OURS, InformRequest);
        assert_eq!(fate, Fate::Dropped(reason));
        assert_eq!(opened(report).1.varbinds, [VarBind::new(usm_stat(stat), Value::Counter32(1))]);
    }
}

#[test]
fn an_inform_is_discovered_synchronised_acknowledged_and_delivered_once() {
    let receiver = &mut fixed();
    let level = SecurityLevel::NoAuthNoPriv;
    let probe = V3Header { level, user_name: b"", reportable: true, ..header(b"", 0, 0) };
    let (fate, report) = feed(receiver, 500, sealed(probe, &KEYS, PduType::GetRequest, ""));
    assert_eq!((fate, &opened(report).1.varbinds[0].oid), (Fate::Probe, &usm_stat(4)));

    let mut send = |header| feed(receiver, 500, sealed(header, &KEYS, InformRequest, "x"));
    let (fate, report) = send(V3Header { reportable: true, ..header(b"former", 3, 500) });
    assert_eq!(fate, Fate::Dropped(DropReason::UnknownEngineId));
    assert_eq!(opened(report).1.varbinds[0].oid, usm_stat(4));

    for (boots, time) in [(0, 0), (2, 500), (3, 349)] {
        let (fate, report) = send(header(OURS, boots, time));
        let (level, report) = opened(report);
        assert_eq!(fate, Fate::Dropped(DropReason::NotInTimeWindow));
        assert_eq!((level, &report.varbinds[0].oid), (SecurityLevel::AuthNoPriv, &usm_stat(2)));
    }

    let (fate, response) = send(header(OURS, 3, 500));
    assert_eq!(fate.delivered().kind(), NotificationKind::Inform);
    let response = opened(response);
    assert_eq!((response.0, &response.1.varbinds), (SecurityLevel::AuthPriv, &bindings("x")));
    let (fate, again) = send(V3Header { msg_id: 10, ..header(OURS, 3, 505) });
    assert_eq!((fate, opened(again)), (Fate::Repeat, response));
}

#[test]
fn the_senders_size_limit_binds_the_acknowledgement() {
    let header = V3Header { max_size: 484, ..header(OURS, 3, 0) };
    let (fate, reply) =
        feed(&mut fixed(), 0, sealed(header, &KEYS, InformRequest, &"x".repeat(500)));
    assert_eq!(fate, Fate::Dropped(DropReason::TooBig));
    assert_eq!(opened(reply).1.error_status, ErrorStatus::TooBig.as_i32());
}

#[test]
fn a_trap_that_is_wrongly_marked_reportable_is_delivered() {
    let header = V3Header { reportable: true, ..header(b"sender", 1, 1) };
    let (fate, reply) = feed(&mut fixed(), 0, sealed(header, &KEYS, TrapV2, "x"));
    assert_eq!((fate.delivered().kind(), reply), (NotificationKind::Trap, None));
}
