//! A device behind TCP, TLS or DTLS.

use sansnmp_tests::mock::{self, Mock, Step, bindings, row};

use super::common::*;

fn over_tcp(mock: &Mock) -> Served {
    let proxy = Proxy::new(mock.addr(), Auth::v2c("x")).timeout(NEVER).over_tcp();
    serve(builder().proxy(mock::table(), proxy))
}

#[test]
fn reads_share_one_connection_and_sets_another_and_both_close_with_their_proxy() {
    let mock = Mock::tcp();
    let served = over_tcp(&mock);
    mock.script([Step::Answer, Step::Trickle]);
    assert_eq!(served.manager().rows(get([row(1)])), bindings([1]));
    assert_eq!(served.manager().rows(get([row(2)])), bindings([2]));
    assert_eq!(walk(&served.writer(), mock::table()), bindings(1..=mock::ROWS));
    assert_eq!(served.manager().outcome(set([(row(1), 9)])), (NoError, 0));
    assert_eq!((mock.opened(), mock.closed()), (2, 0));
    served.change(|it| it.unmount(mock::table()));
    eventually(|| mock.closed() == 2);
}

#[test]
fn a_closed_connection_is_opened_again_and_a_set_is_not_repeated_on_it() {
    let mock = Mock::tcp();
    let served = over_tcp(&mock);
    let mut manager = served.manager();
    mock.script([Step::Close]);
    assert_eq!(manager.outcome(set([(row(1), 9)])), (UndoFailed, 0));
    eventually(|| manager.ask(&get([row(2)])).varbinds == bindings([2]));
    assert_eq!(mock.requests().iter().filter(|(_, kind)| *kind == SetRequest).count(), 1);
}

#[test]
fn a_refused_connection_gives_gen_err_for_a_set_too() {
    // The socket holds the port, and does not listen.
    let closed = socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
    closed.bind(&LOOPBACK.parse::<SocketAddr>().unwrap().into()).unwrap();
    let target = closed.local_addr().unwrap().as_socket().unwrap();
    let served = gateway(Proxy::new(target, Auth::v2c("x")).timeout(SOON * 10).over_tcp());
    assert_eq!(served.manager().outcome(get([name(1)])), (GenErr, 1));
    assert_eq!(served.manager().outcome(set([(name(1), 1)])).0, GenErr);
}

#[test]
#[cfg(target_os = "linux")]
fn requests_come_from_the_source_address_given() {
    for (mock, over) in
        [(Mock::udp(), (|it| it) as fn(Proxy) -> Proxy), (Mock::tcp(), Proxy::over_tcp)]
    {
        let source = "127.0.0.7".parse().unwrap();
        let proxy = Proxy::new(mock.addr(), Auth::v2c("x")).timeout(NEVER).source(source);
        let served = serve(builder().proxy(mock::table(), over(proxy)));
        assert_eq!(served.read(&row(1)), 1.into());
        assert_eq!(mock.requests()[0].0.ip(), source);
    }
}

#[test]
#[cfg(feature = "dtls")]
#[ignore = "needs openssl: run tests/run"]
fn a_device_behind_tls_or_dtls_is_reached_only_if_it_is_trusted() {
    use sansnmp_tests::peers::Pki;
    use tls::{Certificates, Mapping, SecurityName};

    let pki = Pki::new(Pki::ECDSA);
    let certificates = |own, other| {
        Certificates::from_files(pki.cert(own), pki.key(own))
            .unwrap()
            .trust_file(pki.cert(other))
            .unwrap()
    };
    let own = certificates("agent", "manager")
        .map(Mapping::any_trusted(SecurityName::CommonName).read_write());
    let device = Agent::builder().bind_tls(LOOPBACK, &own).bind_dtls(LOOPBACK, &own);
    let device = serve(device.variable(name(1), &Variable::new(1)));
    for trusted in ["agent", "stranger"] {
        let own = certificates("manager", trusted);
        let to = |addrs: &[SocketAddr]| Proxy::new(addrs[0], Auth::tsm()).timeout(NEVER);
        for proxy in [
            to(device.agent.tls_addrs()).over_tls(&own),
            to(device.agent.dtls_addrs()).over_dtls(&own),
        ] {
            let served = gateway(proxy);
            let (status, _) = served.manager().outcome(set([(name(1).child(0), 9)]));
            assert_eq!(status, if trusted == "agent" { NoError } else { GenErr });
            let is_read = served.manager().ask(&next([subtree()])).varbinds[0].value == 9.into();
            assert_eq!(is_read, trusted == "agent");
        }
    }
}
