//! Targets, levels and fields of the log, and what never shows in it.

use sansnmp_tests::logs;

use super::common::*;

#[track_caller]
pub fn assert_logged(start: &str, parts: &[&str]) {
    let lines = logs::containing(parts[0]);
    let fits = |line: &String| line.starts_with(start) && parts.iter().all(|p| line.contains(p));
    assert!(lines.iter().any(fits), "no `{start}` line has {parts:?} in {lines:#?}");
}

#[test]
fn a_walk_logs_its_requests_responses_and_end() {
    logs::record();
    let mock = Mock::tcp();
    walk(&wait(builder(&mock).connect_tcp()).unwrap(), table());
    let target = &format!("snmp.target={} ", mock.addr());
    assert_logged("INFO sansnmp::transport ", &[target, "connected"]);
    let request = ["snmp.request_id=", "snmp.pdu_type=GetBulk", "snmp.max_repetitions=25"];
    let response = ["snmp.varbind_count=25", "snmp.elapsed_ms=", "snmp.error_status="];
    for fields in [request, response] {
        assert_logged("DEBUG sansnmp::client ", &[&[target.as_str()], &fields[..]].concat());
    }
    assert_logged("INFO sansnmp::client ", &[target, "walk"]);
    assert_logged("TRACE sansnmp::ber ", &[target]);
}

#[test]
fn a_socket_logs_its_address_and_its_errors() {
    logs::record();
    let (mock, socket) = (Mock::udp_on("::1"), shared_socket());
    wait(builder(&mock).build_with(&socket).unwrap().get(&row(1))).unwrap_err();
    let local = format!("snmp.local_addr={} ", socket.local_addr());
    assert_logged("INFO sansnmp::transport ", &[&local]);
    assert_logged("ERROR sansnmp::transport ", &[&format!("snmp.target={} ", mock.addr())]);
}

#[test]
fn no_secret_shows_in_logs_errors_or_debug_output() {
    const SECRET: &str = "hush-hush-hush";
    logs::record();
    let mock = Mock::udp();
    mock.script([Step::Fail(ErrorStatus::GenErr)]);
    let user = Auth::usm("user")
        .auth(AuthProtocol::Sha256, SECRET)
        .privacy(PrivProtocol::Aes128, SECRET)
        .engine_id(EngineId::new(b"\x80\0\0\0\x04mock").unwrap());
    let mut shown = format!("{user:?}");
    for auth in [Auth::v2c(SECRET), user.into()] {
        let builder = Client::builder(mock.addr().to_string(), auth.clone()).retry(Retry::none());
        let client = wait(builder.clone().timeout(SOON * 4).connect()).unwrap();
        let error = wait(client.get(&row(1))).unwrap_err();
        shown += &format!("{builder:?} {client:?} {error} {error:?} {:?}", ClientConfig::new(auth));
    }
    assert_logged("DEBUG sansnmp::client ", &[&format!("snmp.target={} ", mock.addr())]);
    shown += &logs::containing("").concat();
    for form in ["hush", "68757368", "68 75 73 68", "104, 117, 115, 104"] {
        assert!(!shown.contains(form), "the secret shows as {form:?}");
    }
}

#[test]
fn a_packet_that_cannot_be_parsed_is_a_warning_with_its_source() {
    logs::record();
    let mock = Mock::udp();
    mock.script([Step::Raw(b"\x30\x03junk".to_vec())]);
    let client = builder(&mock).timeout(SOON).retry(Retry::fixed(200, SOON));
    assert_gets(&wait(client.connect()).unwrap(), 1);
    assert_logged("WARN sansnmp::", &[&format!("snmp.source={} ", mock.addr())]);
    assert_logged("DEBUG sansnmp::client ", &[&format!("={} ", mock.addr()), "snmp.retries=1 "]);
}

#[test]
fn a_request_warns_once_however_many_replies_it_refuses() {
    logs::record();
    let device = std::net::UdpSocket::bind("127.0.0.77:0").unwrap();
    let address = device.local_addr().unwrap();
    let builder = Client::builder(address.to_string(), Auth::v2c("public")).timeout(NEVER);
    let client = wait(builder.connect()).unwrap();
    std::thread::spawn(move || {
        let mut packet = [0; 484];
        let (len, manager) = device.recv_from(&mut packet).unwrap();
        let mut reply = packet[..len].to_vec();
        // The tag of the PDU, which follows the community.
        reply[13] = 0xa2;
        let other_version = [&reply[..4], &[0], &reply[5..]].concat();
        for packet in [&b"\x30\x03junk"[..], &other_version].repeat(5).into_iter().chain([&*reply]) {
            device.send_to(packet, manager).unwrap();
        }
    });
    wait(client.get(&row(1))).unwrap();
    let lines = logs::containing(&format!("snmp.source={address} "));
    assert_eq!(lines.iter().filter(|line| line.starts_with("WARN")).count(), 1, "{lines:#?}");
}
