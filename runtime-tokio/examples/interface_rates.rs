//! Polls a device's interfaces into a struct, twice, and prints how fast each one receives.

use std::time::{Duration, Instant};

use sansnmp_tokio::value::Sample;
use sansnmp_tokio::{Agent, Auth, Client, Result, Row, Scalars, enumeration};

enumeration!(enum Status = "ifOperStatus");

#[derive(Row)]
struct Port {
    #[snmp(index)]
    if_index: u32,
    if_descr: String,
    if_oper_status: Status,
    #[snmp("ifHCInOctets")]
    received: Option<u64>,
}

#[derive(Scalars)]
struct Clock {
    sys_up_time: u32,
}

async fn poll(client: &Client) -> Result<Vec<(Option<Sample>, Port)>> {
    let ports = client.rows::<Port>()?.collect().await?;
    let Clock { sys_up_time } = client.scalars().await?;
    let sample = |count| Sample::counter64(count, sys_up_time);
    Ok(ports.into_iter().map(|port| (port.received.map(sample), port)).collect())
}

#[tokio::main]
async fn main() -> Result<()> {
    // The same struct makes a device to poll, whose port receives a megabyte a second.
    let started = Instant::now();
    let ports = move || {
        let received = Some(started.elapsed().as_micros() as u64);
        [Port { if_index: 1, if_descr: "eth0".into(), if_oper_status: Status::Up, received }]
    };
    let builder = Agent::builder().bind("127.0.0.1:0").community("public");
    let agent = builder.computed_rows(ports).build().await?;
    tokio::spawn(agent.run());

    let target = agent.local_addr().to_string();
    let client = Client::builder(target, Auth::v2c("public")).connect().await?;
    let before = poll(&client).await?;
    tokio::time::sleep(Duration::from_secs(1)).await;
    for (sample, port) in poll(&client).await? {
        let earlier = before.iter().find(|it| it.1.if_index == port.if_index).and_then(|it| it.0);
        match sample.zip(earlier).and_then(|(now, then)| now.rate_since(&then)) {
            Some(rate) => println!("{} is {}: {rate:.0} B/s", port.if_descr, port.if_oper_status),
            None => println!("{} has no rate", port.if_descr),
        }
    }
    Ok(())
}
