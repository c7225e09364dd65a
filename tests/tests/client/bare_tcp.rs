//! A `TcpTransport` used by itself, as inside a transport of one's own.

use std::io::{Read, Write};
use std::net::TcpListener;

use sansnmp_tests::adapters::{self, PATIENCE};

const MESSAGES: [&[u8]; 2] = [b"\x30\x01a", b"\x30\x01b"];

macro_rules! tests {
    ($($adapter:ident: $recv:expr;)+) => {$(
        mod $adapter {
            use super::adapters::$adapter::snmp::{TcpTransport, Transport};
            use super::adapters::$adapter::wait;
            use super::*;

            #[test]
            fn a_reply_that_came_before_the_end_is_not_lost_to_the_next_send() {
                let recv: fn(&TcpTransport) -> Vec<u8> = $recv;
                let listener = TcpListener::bind("127.0.0.1:0").unwrap();
                let transport = wait(TcpTransport::connect(listener.local_addr().unwrap())).unwrap();
                MESSAGES.iter().for_each(|message| wait(transport.send(message)).unwrap());
                let (mut peer, mut both) = (listener.accept().unwrap().0, [0; 6]);
                peer.read_exact(&mut both).and_then(|()| peer.write_all(&both)).unwrap();
                drop(peer);
                assert_eq!(recv(&transport), MESSAGES[0]);
                wait(transport.send(MESSAGES[0])).unwrap();
                assert_eq!(recv(&transport), MESSAGES[1]);
            }
        }
    )+};
}

tests! {
    tokio_multi_thread: |transport| wait(transport.recv()).unwrap();
    smol: |transport| wait(transport.recv()).unwrap();
    blocking: |transport| transport.recv(PATIENCE).unwrap().unwrap();
}
