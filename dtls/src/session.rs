//! One DTLS session.

use std::io;
use std::net::{IpAddr, Ipv4Addr, SocketAddr};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use bytes::BytesMut;
use rtc_dtls::endpoint::Endpoint;
use rtc_dtls::endpoint::EndpointEvent::{ApplicationData, HandshakeComplete, PeerClosed};
use rtc_shared::TransportProtocol;
use rtc_shared::error::Error;
use sansnmp_core::Instant;
use sansnmp_core::ber::{Framer, frame_len, tag};

use super::config;
use super::hello_translation::Translation;
use super::retransmission::Timer;
use super::wire::{self, CLIENT_HELLO, Fragment, HELLO_VERIFY_REQUEST, Hello, Record};
use sansnmp_core::internal::record_layer::{Certified, MAX_DTLS_MESSAGE, Records, closed_by_peer};
use sansnmp_tls::internal::{PeerVerifier, VerifiedPeer};

/// Each session has an endpoint to itself, so any address will do for the peer.
const PEER: SocketAddr = SocketAddr::new(IpAddr::V4(Ipv4Addr::LOCALHOST), 1);

/// How much a peer may send before its handshake is over, repeats included. It bounds what the
/// crate keeps.
const HANDSHAKE_BUDGET: usize = 96 << 10;

pub(super) struct Session {
    endpoint: Endpoint,
    verifier: Arc<PeerVerifier>,
    /// One moment on our clock, and on the crate's.
    started: (Instant, std::time::Instant),
    budget: usize,
    /// How many records of epoch 0 the crate has been given.
    plain_records: u64,
    /// A server has one from the client's hello on, with the number for its next record of epoch 0.
    /// Those go on from the hello's, which the HelloVerifyRequests were below.
    translation: Option<(Translation, u64)>,
    /// The cookies in the HelloVerifyRequests that a client has had as the server's first message:
    /// the one that it has used, and whether another has come since.
    first_cookie: Option<(Vec<u8>, bool)>,
    /// It runs while a flight awaits its answer.
    timer: Option<Timer>,
    /// It has one once the handshake is over.
    verified: Option<VerifiedPeer>,
    /// How many more records the session's keys may be used for.
    records_left: u64,
    /// The decrypted data of the datagram that is being read.
    plaintext: BytesMut,
}

impl Session {
    pub(super) fn new(now: Instant, verifier: PeerVerifier, record_limit: u64) -> io::Result<Self> {
        let mut session = Self {
            endpoint: Endpoint::new(PEER, TransportProtocol::UDP, None),
            verifier: Arc::new(verifier),
            started: (now, std::time::Instant::now()),
            budget: HANDSHAKE_BUDGET,
            plain_records: 0,
            translation: None,
            first_cookie: None,
            timer: None,
            verified: None,
            records_left: record_limit,
            plaintext: BytesMut::new(),
        };
        if session.verifier.host.is_some() {
            session.connect(now)?;
            session.timer = Some(Timer::start(now));
        }
        Ok(session)
    }

    /// Begins a client's handshake, in place of any that was under way.
    fn connect(&mut self, now: Instant) -> io::Result<()> {
        (self.endpoint, self.first_cookie) =
            (Endpoint::new(PEER, TransportProtocol::UDP, None), None);
        let config = config::new(&self.verifier, None)?;
        self.endpoint.connect(self.clock(now), PEER, config, None).map_err(io::Error::other)
    }

    fn clock(&self, now: Instant) -> std::time::Instant {
        self.started.1 + (now - self.started.0)
    }

    fn take_record(&mut self, now: Instant, record: Record<'_>) -> io::Result<()> {
        if self.verified.is_some() {
            // A peer that repeats its last flight repeats its Finished, which is not in the clear.
            if record.is_plain() {
                return Ok(());
            }
            self.records_left = self.records_left.saturating_sub(1);
            return self.feed(now, record.0);
        }
        let left = self.budget.checked_sub(record.0.len());
        self.budget = left.ok_or_else(|| self.verifier.failure("the peer sent too much data"))?;
        if let Some(description) = record.fatal_alert() {
            return Err(self.verifier.alert(description));
        }
        // The crate sets its own timer anew when it sends a new flight.
        let crate_timer = self.endpoint.poll_timeout(&PEER);
        let taken = match record.is_plain() {
            true => self.take_plain_record(now, record),
            false => self.feed(now, record.0),
        };
        if self.endpoint.poll_timeout(&PEER) != crate_timer {
            self.timer = Some(Timer::start(now));
        }
        taken
    }

    fn take_plain_record(&mut self, now: Instant, record: Record<'_>) -> io::Result<()> {
        if self.verifier.host.is_none()
            && self.translation.is_none()
            && let Some(hello) = Hello::starting(record)
        {
            self.endpoint.set_server_config(Some(config::new(&self.verifier, Some(&hello))?));
            self.translation = Some((Translation::of(&hello), hello.record_number));
        }
        if let Some(request) =
            record.first_fragment().filter(|it| it.kind == HELLO_VERIFY_REQUEST && it.number == 0)
        {
            let (used, is_stale) = self.first_cookie.get_or_insert((request.body.into(), false));
            *is_stale |= used != request.body;
        }
        let translation = self.translation.as_ref().filter(|_| record.is_plain_handshake());
        let Some(messages) = translation.map(|it| it.0.inbound(record.content())) else {
            return self.feed_plain(now, record, record.content());
        };
        for fragment in wire::fragments(&messages) {
            // This takes the crate through the cookie exchange that the peer has had with us.
            if fragment.kind == CLIENT_HELLO {
                let as_first = Fragment { number: 0, ..fragment }.to_bytes();
                self.feed_plain(now, record, &as_first)?;
            }
            self.feed_plain(now, record, &fragment.to_bytes())?;
        }
        Ok(())
    }

    /// The sequence numbers of epoch 0 are not authenticated, so the crate is given our own count.
    fn feed_plain(&mut self, now: Instant, like: Record<'_>, content: &[u8]) -> io::Result<()> {
        self.plain_records += 1;
        self.feed(now, &like.with(self.plain_records, content))
    }

    /// A datagram of the crate's as it goes on the wire, which may be empty.
    fn outbound(&mut self, datagram: BytesMut) -> Vec<u8> {
        let has_plain_records = || wire::records(&datagram).any(Record::is_plain);
        let Some((translation, number)) = self.translation.as_mut().filter(|_| has_plain_records())
        else {
            return datagram.into();
        };
        let translate = |record: Record<'_>| {
            let content = match record.first_fragment() {
                // The peer has had its cookie from us.
                Some(fragment) if fragment.kind == HELLO_VERIFY_REQUEST => return Vec::new(),
                Some(_) => &translation.outbound(record.content()),
                None if record.is_plain() => record.content(),
                None => return record.0.into(),
            };
            *number += 1;
            record.with(*number - 1, content)
        };
        wire::records(&datagram).flat_map(translate).collect()
    }

    fn feed(&mut self, now: Instant, record: &[u8]) -> io::Result<()> {
        let time = self.clock(now);
        // Unauthenticated peers reach the crate's parsers, and a panic there must not stop a server.
        let read = AssertUnwindSafe(|| self.endpoint.read(time, PEER, None, record.into()));
        let unreadable = "the peer's records cannot be read";
        let events = match catch_unwind(read).map_err(|_| self.verifier.failure(unreadable))? {
            Ok(events) => events,
            Err(Error::ErrClientCertificateRequired) => {
                return Err(self.verifier.failure("the peer showed no certificate"));
            }
            Err(error) if self.verified.is_none() => return Err(self.verifier.failure(error)),
            Err(Error::ErrAlertFatalOrClose) => return Err(io::ErrorKind::ConnectionReset.into()),
            // RFC 6347 section 4.1.2.7.
            Err(_) => return Ok(()),
        };
        for event in events {
            match event {
                HandshakeComplete => self.verified = Some(self.verifier.conclude(now)?),
                ApplicationData(data) if self.verified.is_some() => self.plaintext.unsplit(data),
                PeerClosed if self.verified.is_some() => {
                    return Err(closed_by_peer());
                }
                PeerClosed => {
                    return Err(self.verifier.failure("the peer closed the session"));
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
        if self.verified.is_none() && datagram.first() == Some(&tag::SEQUENCE) {
            return Err(self.verifier.failure("the peer speaks plain SNMP"));
        }
        self.verified.iter_mut().for_each(|verified| verified.note_time(now));
        let taken = wire::records(datagram).try_for_each(|record| self.take_record(now, record));
        let plaintext = std::mem::take(&mut self.plaintext);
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
            let problem = "the message does not fit a DTLS record";
            return Err(io::Error::new(io::ErrorKind::InvalidInput, problem));
        }
        self.records_left = self.records_left.saturating_sub(1);
        self.endpoint.write(self.started.1, PEER, &message).map_err(|_| closed_by_peer())?;
        self.poll_transmit(wire);
        Ok(())
    }

    fn poll_transmit(&mut self, wire: &mut Vec<u8>) -> bool {
        while wire.is_empty()
            && let Some(datagram) = self.endpoint.poll_transmit()
        {
            *wire = self.outbound(datagram.message);
        }
        self.verified.is_some()
    }

    fn close(&mut self, wire: &mut Vec<u8>) {
        self.endpoint.stop(self.started.1, PEER);
        self.poll_transmit(wire);
    }

    fn poll_timeout(&self) -> Option<Instant> {
        self.timer.filter(|_| self.verified.is_none()).map(|timer| timer.due)
    }

    fn handle_timeout(&mut self, now: Instant) -> io::Result<()> {
        self.timer = self.timer.map(|timer| timer.back_off(now));
        // OpenSSL answers a stale cookie with a message that has the number of its first, which the
        // crate takes for a repeat. Only a new handshake gets past that.
        let is_stale =
            matches!(self.first_cookie, Some((_, true))) && !self.verifier.has_seen_peer();
        if is_stale && self.verifier.host.is_some() {
            return self.connect(now);
        }
        // It fails only when it has repeated a flight seven times, which takes three minutes. A
        // client then starts again, since only its caller's timeout may end the handshake.
        match self.endpoint.handle_timeout(PEER, self.clock(now)) {
            Ok(()) => Ok(()),
            Err(_) if self.verifier.host.is_some() => self.connect(now),
            Err(_) => Err(self.explain_silence()),
        }
    }

    fn peer(&self) -> Option<&Certified> {
        self.verified.as_ref()?.peer.as_ref()
    }

    fn ends_at(&self) -> Option<Instant> {
        let expires = self.verified.as_ref()?.expires;
        if self.records_left == 0 { Some(Instant::ZERO) } else { expires }
    }

    fn explain_silence(&self) -> io::Error {
        // A client sends its certificate only once it has seen the server's.
        let has_sent_certificate = self.verifier.host.is_none() || self.verifier.has_seen_peer();
        self.verifier.failure(match (self.budget, has_sent_certificate) {
            (HANDSHAKE_BUDGET, false) => "nothing came back; the peer may be down, or speak plain SNMP",
            (_, false) => {
                "the peer stopped answering before we sent our certificate; datagrams may be lost"
            }
            (_, true) => {
                "the peer stopped answering; datagrams may be lost, or it may not trust our certificate"
            }
        })
    }
}
