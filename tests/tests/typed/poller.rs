//! Structs from a `Poller`.

use crate::blocking::common::*;

#[test]
fn a_poller_reads_rows_and_scalars() {
    let device = Device::start(|agent| {
        agent
            .system(agent::SystemConfig::default().name("probe"))
            .computed_rows(|| (1..=60).map(port))
    });
    let socket = UdpTransport::bind("127.0.0.1:0").unwrap();
    let builder = Client::builder(device.agent.local_addr().to_string(), Auth::v2c("private"));
    let (client, mut poller) = (builder.build_with(&socket).unwrap(), socket.poller());

    poller.rows::<Port>("ports", &client);
    let (key, ports) = poller.next().unwrap().into_rows::<Port>();
    assert_eq!(
        (key, ports.map(Result::unwrap).collect()),
        ("ports", Vec::from_iter((1..=60).map(port)))
    );

    poller.scalars::<System>("system", &client);
    assert_eq!(poller.next().unwrap().into_scalars::<System>().1.unwrap().sys_name, "probe");

    poller.rows::<Port>("ports", &client);
    let mistaken: Vec<_> = poller.next().unwrap().into_rows::<Server>().1.collect();
    assert!(matches!(mistaken[..], [Err(_)]), "{mistaken:?}");
}
