//! Indexes, with no device.

use sansnmp_core::typed::{Objects, Readable};
use sansnmp_core::{Row, Value, VarBind, oid};

use crate::structs::LinkDown;

#[test]
fn an_object_that_an_index_has_twice_takes_two_fields() {
    #[derive(Row)]
    struct Host {
        hl_host_control_index: u32,
        al_host_time_mark: u32,
        #[snmp("protocolDirLocalIndex")]
        network: u32,
        nl_host_address: Vec<u8>,
        #[snmp("protocolDirLocalIndex")]
        application: u32,
        al_host_in_pkts: u32,
    }
    let index = [1, 0, 2, 4, 10, 0, 0, 1, 17];
    let host =
        Host::from_bindings(&[VarBind::new(oid!("alHostInPkts").join(&index), Value::Gauge32(5))])
            .unwrap();
    assert_eq!((host.network, host.application, &*host.index().unwrap()), (2, 17, &index[..]));
}

#[test]
fn a_number_that_is_no_arc_makes_no_index() {
    #[derive(Row)]
    struct Vlan {
        dot1q_vlan_index: i64,
        dot1q_vlan_static_name: &'static str,
    }
    let index = |dot1q_vlan_index| Vlan { dot1q_vlan_index, dot1q_vlan_static_name: "" }.index();
    assert_eq!([-5, 7, (1 << 32) + 7].map(index), [None, Some([7]), None]);
}

#[test]
fn the_objects_of_a_notification_must_be_of_one_row() {
    let read = |rows: [u32; 3]| {
        let columns = [(oid!("ifIndex"), 7), (oid!("ifAdminStatus"), 1), (oid!("ifOperStatus"), 2)];
        let bindings = columns
            .iter()
            .zip(rows)
            .map(|((oid, value), row)| VarBind::new(oid.child(row), Value::Integer(*value)));
        LinkDown::from_bindings(&Vec::from_iter(bindings))
            .map(|it| it.if_index)
            .map_err(|it| it.name())
    };
    assert_eq!([[7, 7, 7], [0, 7, 7], [7, 7, 9]].map(read), [Ok(7), Ok(7), Err("ifOperStatus")]);
}
