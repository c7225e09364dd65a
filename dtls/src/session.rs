//! One DTLS session.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bytes::BytesMut;
use rtc_dtls::endpoint::{Endpoint, EndpointEvent};
use rtc_shared::TransportProtocol;
use rtc_shared::error::Error;
use sansnmp_core::Instant;
use sansnmp_core::ber::{Framer, frame_len, tag};

use super::config;
use super::wire::{self, Hello, Record};
use sansnmp_core::records::{Certified, MAX_DTLS_MESSAGE, Records, closed_by_peer};
use sansnmp_tls::Judge;

/// Each session has an endpoint to itself, so any address will do for the peer.
const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 1);

/// How much a peer may send before its handshake is over, repeats included. It bounds what the
/// crate keeps.
const HANDSHAKE_BUDGET: usize = 96 << 10;

pub(super) struct Session {
    endpoint: Endpoint,
    judge: Arc<Judge>,
    /// One moment on our clock, and on the crate's.
    started: (Instant, std::time::Instant),
    budget: usize,
    /// How many records of epoch 0 the crate has been given.
    plain_records: u64,
    /// What the judge concluded, once the handshake is over.
    peer: Option<Option<Certified>>,
}

impl Session {
    pub(super) fn new(now: Instant, judge: Judge) -> io::Result<Self> {
        let mut session = Self {
            endpoint: Endpoint::new(PEER, TransportProtocol::UDP, None),
            judge: Arc::new(judge),
            started: (now, std::time::Instant::now()),
            budget: HANDSHAKE_BUDGET,
            plain_records: 0,
            peer: None,
        };
        if session.judge.host.is_some() {
            let config = config::new(&session.judge, None)?;
            session
                .endpoint
                .connect(session.started.1, PEER, config, None)
                .map_err(io::Error::other)?;
        }
        Ok(session)
    }

    fn clock(&self, now: Instant) -> std::time::Instant {
        self.started.1 + (now - self.started.0)
    }

    fn take_record(
        &mut self,
        now: Instant,
        record: Record<'_>,
        plaintext: &mut BytesMut,
    ) -> io::Result<()> {
        if self.peer.is_some() {
            // A peer that repeats its last flight repeats its Finished, which is not in the clear.
            return if record.is_plain() { Ok(()) } else { self.feed(now, record.0, plaintext) };
        }
        let left = self.budget.checked_sub(record.0.len());
        self.budget = left.ok_or_else(|| self.judge.failure("the peer sent too much"))?;
        if let Some(description) = record.fatal_alert() {
            return Err(self.judge.alert(description));
        } else if !record.is_plain() {
            return self.feed(now, record.0, plaintext);
        }
        // Nothing vouches for these numbers, and the first hello is fed under one more.
        self.plain_records += 2;
        match record.hello_number().filter(|_| self.judge.host.is_none()) {
            Some(0) => return Ok(()),
            Some(_) => self.replay_first_hello(now, record)?,
            None => {}
        }
        self.feed(now, &record.numbered(self.plain_records), plaintext)
    }

    /// Takes the crate through the cookie exchange that the peer has had with us.
    fn replay_first_hello(&mut self, now: Instant, record: Record<'_>) -> io::Result<()> {
        if self.endpoint.get_connection_state(PEER).is_none() {
            let cookie = Hello::starting(record).map(|hello| hello.cookie);
            self.endpoint.set_server_config(Some(config::new(&self.judge, cookie)?));
        }
        self.feed(now, &record.as_first_hello(self.plain_records - 1), &mut BytesMut::new())
    }

    fn feed(&mut self, now: Instant, record: &[u8], plaintext: &mut BytesMut) -> io::Result<()> {
        let now = self.clock(now);
        // Strangers can reach its parsers, and no fault of theirs may take a server down.
        let read =
            catch_unwind(AssertUnwindSafe(|| self.endpoint.read(now, PEER, None, record.into())));
        let events = match read
            .map_err(|_| self.judge.failure("the peer's records cannot be read"))?
        {
            Ok(events) => events,
            Err(Error::ErrClientCertificateRequired) => {
                return Err(self.judge.failure("the peer showed no certificate"));
            }
            Err(error) if self.peer.is_none() => return Err(self.judge.failure(error)),
            Err(Error::ErrAlertFatalOrClose) => return Err(io::ErrorKind::ConnectionReset.into()),
            // RFC 6347 section 4.1.2.7.
            Err(_) => return Ok(()),
        };
        for event in events {
            match event {
                EndpointEvent::HandshakeComplete => self.peer = Some(self.judge.conclude()?),
                EndpointEvent::ApplicationData(data) if self.peer.is_some() => {
                    plaintext.unsplit(data)
                }
                EndpointEvent::PeerClosed if self.peer.is_some() => return Err(closed_by_peer()),
                EndpointEvent::PeerClosed => {
                    return Err(self.judge.failure("the peer closed the session"));
                }
                _ => {}
            }
        }
        Ok(())
    }
}

impl Records for Session {
    fn handle_bytes(
        &mut self,
        now: Instant,
        datagram: &[u8],
        framer: &mut Framer,
    ) -> io::Result<()> {
        if self.peer.is_none() && datagram.first() == Some(&tag::SEQUENCE) {
            return Err(self.judge.failure("the peer speaks plain SNMP"));
        }
        let mut plaintext = BytesMut::new();
        let taken = wire::records(datagram)
            .try_for_each(|record| self.take_record(now, record, &mut plaintext));
        // RFC 6353 section 4.2: a message may span records, but not datagrams.
        let mut rest = &plaintext[..];
        while let Ok(Some(len)) = frame_len(rest, rest.len())
            && let Some(message) = rest.split_off(..len)
        {
            framer.push(message);
        }
        taken
    }

    fn seal(&mut self, message: Vec<u8>, wire: &mut Vec<u8>) -> io::Result<()> {
        if message.len() > MAX_DTLS_MESSAGE {
            return Err(io::Error::new(
                io::ErrorKind::InvalidInput,
                "the message does not fit a DTLS record",
            ));
        }
        self.endpoint.write(self.started.1, PEER, &message).map_err(|_| closed_by_peer())?;
        self.poll_transmit(wire);
        Ok(())
    }

    fn poll_transmit(&mut self, wire: &mut Vec<u8>) -> bool {
        let datagrams = std::iter::from_fn(|| self.endpoint.poll_transmit());
        // The peer has had its cookie from us.
        if let Some(datagram) =
            datagrams.map(|it| it.message).find(|it| !wire::is_verify_request(it))
        {
            *wire = datagram.into();
        }
        self.peer.is_some()
    }

    fn close(&mut self, wire: &mut Vec<u8>) {
        self.endpoint.stop(self.started.1, PEER);
        self.poll_transmit(wire);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        let due = self.endpoint.poll_timeout(&PEER).filter(|_| self.peer.is_none())?;
        Some(self.started.0 + due.saturating_duration_since(self.started.1))
    }

    fn handle_timeout(&mut self, now: Instant) -> io::Result<()> {
        // It fails only when it has repeated a flight too often.
        self.endpoint.handle_timeout(PEER, self.clock(now)).map_err(|_| self.explain_silence())
    }

    fn peer(&self) -> Option<&Certified> {
        self.peer.as_ref()?.as_ref()
    }

    fn explain_silence(&self) -> io::Error {
        self.judge.failure(match (self.budget, &self.judge.host) {
            (HANDSHAKE_BUDGET, Some(_)) => {
                "nothing came; the peer may be down, or speak plain SNMP"
            }
            _ => "the peer fell silent; it may not trust our certificate",
        })
    }
}
