//! Structs as notifications.

use sansnmp_tests::peers::{Snmptrapd, Tool};

use super::common::*;

const DOWN: LinkDown = LinkDown { if_index: 7, if_admin_status: 1, if_oper_status: Status::Down };

fn full() -> Full {
    let (log_name, server_name) = ("main".into(), "ab".into());
    Full { log_name, server_name, server_address: [10, 0, 0, 1].into(), stats_sent: 9 }
}

fn receiver() -> NotificationReceiver {
    wait(NotificationReceiver::builder().bind("127.0.0.1:0").community("public").build()).unwrap()
}

#[test]
fn a_struct_is_sent_and_recognised_in_every_version() {
    let receiver = receiver();
    for auth in [Auth::v1("public"), Auth::v2c("public")] {
        wait(client(receiver.local_addr(), auth).send_trap_of(&full(), 5)).unwrap();
        let received = wait(receiver.recv()).unwrap();
        assert_eq!(received.read::<Full>().unwrap().unwrap(), full());
        assert!(received.read::<LinkDown>().is_none());
    }
}

#[test]
fn one_that_lacks_an_object_is_an_error_and_not_another_notification() {
    let receiver = receiver();
    let sender = client(receiver.local_addr(), Auth::v2c("public"));
    wait(sender.send_trap(&oid!("linkDown"), 0, &[VarBind::new(oid!("ifIndex.7"), 7.into())])).unwrap();
    let error = wait(receiver.recv()).unwrap().read::<LinkDown>().unwrap().unwrap_err();
    assert!(error.to_string().contains("ifAdminStatus is missing"), "{error}");
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn snmptrapd_gets_the_objects_in_their_order_and_with_their_indexes() {
    let peer = Snmptrapd::start("authCommunity log public");
    wait(client(peer.addr(), Auth::v2c("public")).send_inform_of(&DOWN, 5)).unwrap();
    let line = peer.wait_for("OID: .1.3.6.1.6.3.1.1.5.3");
    let entry = ".1.3.6.1.2.1.2.2.1";
    let objects = format!("{entry}.1.7 = INTEGER: 7\t{entry}.7.7 = INTEGER: 1\t{entry}.8.7 = INTEGER: 2");
    assert!(line.ends_with(&objects), "{line}");

    let device = Device::start(|agent| agent.trap_sink(peer.addr().to_string(), Auth::v2c("public")));
    assert_eq!(wait(device.agent.notify_of(&full())).unwrap().len(), 1);
    let logger = ".1.3.6.1.4.1.32473";
    let line = peer.wait_for(&format!("OID: {logger}.0.1"));
    let objects = format!("{logger}.4.1.1.10.0.0.1.97.98 = Counter32: 9\t{logger}.1.0 = STRING: \"main\"");
    assert!(line.ends_with(&objects), "{line}");
}

#[test]
#[ignore = "needs net-snmp: run tests/run"]
fn a_trap_from_snmptrap_is_recognised() {
    let (receiver, entry) = (receiver(), "1.3.6.1.2.1.2.2.1");
    let objects = format!("{entry}.1.7 i 7 {entry}.7.7 i 1 {entry}.8.7 i 2");
    for (version, trap) in [("2c", "5 1.3.6.1.6.3.1.1.5.3"), ("1", "1.3.9 127.0.0.1 2 0 5")] {
        let line = format!("-v{version} -c public {} {trap} {objects}", receiver.local_addr());
        Tool::Trap.run(line.split(' ')).success();
        assert_eq!(wait(receiver.recv()).unwrap().read::<LinkDown>().unwrap().unwrap(), DOWN);
    }
}
