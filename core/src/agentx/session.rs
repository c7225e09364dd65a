//! A subagent's session, over one connection after another (RFC 2741 section 7).

use alloc::collections::{BTreeMap, VecDeque};
use alloc::vec::Vec;
use core::fmt;
use core::time::Duration;

use super::pdu::{Ask, Pdu, Phase};
use super::region::{Refusal, Region, Stage};
use super::wire::{Header, Reader, Writer, flag, kind};
use crate::log::log;
use crate::notification::SNMP_TRAP_OID;
use crate::oid::Oid;
use crate::pdu::ErrorStatus;
use crate::time::Instant;
use crate::varbind::VarBind;

/// How often the master is pinged, and asked again for what it refused. One that says nothing for
/// so long after a ping is given up.
const PERIOD: Duration = Duration::from_secs(5);

/// snmpd answers no ping while another of its modules writes, and may yet report the SET as done.
/// Giving up would undo our part of it.
const PERIODS_IN_A_SET: u32 = 60;

/// How many registrations are under way at once.
const WINDOW: usize = 32;

const NOT_OPEN: u16 = 257;
const PARSE_ERROR: u16 = 266;
const REASON_SHUTDOWN: u8 = 5;

/// What the master asks. All but a CleanupSet need a response.
#[derive(Debug)]
pub struct Request {
    pub header: Header,
    pub context: Vec<u8>,
    pub ask: Ask,
}

/// Why the connection is of no more use.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ending {
    Refused(Refusal),
    Closed(u8),
    Silent,
}

struct Entry {
    region: Region,
    stage: Stage,
    refusal: Option<Refusal>,
}

#[derive(Default)]
pub struct Session {
    /// What is wanted, whether there is a session or not.
    entries: BTreeMap<u64, Entry>,
    last_key: u64,
    last_packet: u32,
    live: Option<Live>,
}

/// What ends with the connection.
#[derive(Default)]
struct Live {
    /// It has none until the master has answered the Open.
    id: Option<u32>,
    due: Instant,
    /// How many periods have begun since it last said anything.
    silences: u32,
    /// The entries whose next PDU is to be sent.
    unsent: VecDeque<u64>,
    /// Those that await a response, by its packet ID. One that was removed meanwhile is kept here.
    awaited: BTreeMap<u32, (u64, Option<Entry>)>,
    under_way: Vec<Header>,
    /// The master repeats only what it has no response to, so the last phase is all that can come again.
    last_phase: Option<(Header, Vec<u8>)>,
    outbox: VecDeque<Vec<u8>>,
}

impl Session {
    /// Has `region` registered, now and in each later session. The key names it.
    pub fn add(&mut self, region: Region) -> u64 {
        self.last_key += 1;
        self.entries
            .insert(self.last_key, Entry { stage: region.first_stage(), region, refusal: None });
        self.live.iter_mut().for_each(|live| live.unsent.push_back(self.last_key));
        self.last_key
    }

    /// Gives a region back to the master, with its index.
    pub fn remove(&mut self, key: u64) {
        let Some(entry) = self.entries.remove(&key) else { return };
        match self.live.iter_mut().flat_map(|live| live.awaited.values_mut()).find(|it| it.0 == key)
        {
            Some(awaited) => awaited.1 = Some(entry),
            None => self.give_back(&entry),
        }
    }

    fn give_back(&mut self, Entry { region, stage, .. }: &Entry) {
        if *stage == Stage::Registered {
            self.send(kind::UNREGISTER, |header| Some(region.register_pdu(header)));
        }
        if *stage != Stage::Unallocated {
            self.send(kind::INDEX_DEALLOCATE, |header| region.index_pdu(header));
        }
    }

    /// Each region by its key, with what the master has made of it, if it has said yet.
    pub fn regions(&self) -> impl Iterator<Item = (u64, &Region, Option<Result<(), Refusal>>)> {
        self.entries.iter().map(|(&key, Entry { region, stage, refusal })| {
            (key, region, refusal.map(Err).or((*stage == Stage::Registered).then_some(Ok(()))))
        })
    }

    pub fn is_open(&self) -> bool {
        self.live.as_ref().is_some_and(|live| live.id.is_some())
    }

    pub fn handle_connected(&mut self, now: Instant, description: &str) {
        self.handle_disconnected();
        let unsent = self.entries.keys().copied().collect();
        self.live = Some(Live { due: now + PERIOD, silences: 1, unsent, ..Live::default() });
        self.send(kind::OPEN, |header| {
            let mut writer = Writer::new(header, &[]);
            writer.bytes([0; 4]);
            writer.oid(&[]);
            writer.octets(description.as_bytes());
            Some(writer.finish())
        });
    }

    pub fn handle_disconnected(&mut self) {
        self.live = None;
        for entry in self.entries.values_mut() {
            (entry.stage, entry.refusal) = (entry.region.first_stage(), None);
        }
    }

    /// Takes in one whole PDU, and gives it back if it is a request that has not come before.
    pub fn handle_pdu(&mut self, pdu: &[u8]) -> Result<Option<Request>, Ending> {
        let (Some(live), Some((header, _, mut reader))) = (&mut self.live, Reader::open(pdu))
        else {
            return Ok(None);
        };
        live.silences *= u32::from(live.id.is_none());
        let refusal = match Pdu::read(header.kind, &mut reader) {
            Some(Pdu::Response { error, binding }) => {
                return self.handle_response(header, error, binding).map(|()| None);
            }
            None if header.kind == kind::RESPONSE => return Ok(None),
            None => PARSE_ERROR,
            Some(_) if live.id != Some(header.session) => NOT_OPEN,
            Some(Pdu::Close { reason }) => return Err(Ending::Closed(reason)),
            Some(Pdu::Request { context, ask }) => {
                if let Some((_, response)) = live.last_phase.as_ref().filter(|it| it.0 == header) {
                    live.outbox.push_back(response.clone());
                } else if !live.under_way.contains(&header) {
                    live.under_way.extend((ask != Ask::Phase(Phase::Cleanup)).then_some(header));
                    return Ok(Some(Request { header, context: context.into(), ask }));
                }
                return Ok(None);
            }
        };
        live.outbox.push_back(Writer::response(header, refusal, 0).finish());
        Ok(None)
    }

    fn handle_response(
        &mut self,
        header: Header,
        error: u16,
        binding: Option<VarBind>,
    ) -> Result<(), Ending> {
        let Some(live) = &mut self.live else { return Ok(()) };
        let refusal = (error != 0).then_some(Refusal(error));
        if let Some(refusal) = refusal.filter(|_| live.id.is_none() || error == NOT_OPEN) {
            return Err(Ending::Refused(refusal));
        }
        (live.id, live.silences) = (live.id.or(Some(header.session)), 0);
        let Some((key, mut removed)) = live.awaited.remove(&header.packet) else {
            if let Some(_refusal) = refusal {
                log!(WARN, "agent", refusal = %_refusal, "the master refused a notification or a release");
            }
            return Ok(());
        };
        let Some(entry) = removed.as_mut().or(self.entries.get_mut(&key)) else { return Ok(()) };
        match (refusal, entry.stage, &mut entry.region.row) {
            (Some(_), ..) => entry.refusal = refusal,
            (None, Stage::Unallocated, Some(row)) => {
                row.index = row.index.or(binding.and_then(|it| it.value.as_u32()));
                match row.index {
                    Some(_) => entry.stage = Stage::Unregistered,
                    None => entry.refusal = Some(Refusal(PARSE_ERROR)),
                }
                live.unsent.extend(row.index.map(|_| key));
            }
            _ => (entry.stage, entry.refusal) = (Stage::Registered, None),
        }
        removed.inspect(|entry| self.give_back(entry));
        Ok(())
    }

    /// Sends what a [`Reading`](super::Reading) gave, unless its connection is gone.
    pub fn respond(&mut self, request: Header, response: Vec<u8>) {
        let Some(live) = self.live.as_mut().filter(|live| live.under_way.contains(&request)) else {
            return;
        };
        live.under_way.retain(|it| *it != request);
        if matches!(request.kind, kind::TEST_SET..=kind::UNDO_SET) {
            live.last_phase = Some((request, response.clone()));
        }
        live.outbox.push_back(response);
    }

    /// The same for a response with no bindings. `index` counts from 1.
    pub fn respond_with(&mut self, request: Header, status: ErrorStatus, index: usize) {
        self.respond(request, Writer::response(request, status.as_i32() as u16, index).finish());
    }

    /// Says whether there is a session, and AgentX can carry it. The master adds its own sysUpTime.
    pub fn notify(&mut self, context: &[u8], trap_oid: &Oid, bindings: &[VarBind]) -> bool {
        let first = VarBind::new(SNMP_TRAP_OID.into(), trap_oid.clone().into());
        let write = |header| {
            let mut writer = Writer::new(header, context);
            [&first]
                .into_iter()
                .chain(bindings)
                .all(|it| writer.binding(it))
                .then(|| writer.finish())
        };
        self.is_open() && self.send(kind::NOTIFY, write).is_some()
    }

    /// Says that we are shutting down.
    pub fn close(&mut self) {
        if self.is_open() {
            self.send(kind::CLOSE, |header| {
                let mut writer = Writer::new(header, &[]);
                writer.bytes([REASON_SHUTDOWN, 0, 0, 0]);
                Some(writer.finish())
            });
        }
    }

    pub fn poll_timeout(&self) -> Option<Instant> {
        Some(self.live.as_ref()?.due)
    }

    /// All that had come by `now` must have been handled.
    pub fn handle_timeout(&mut self, now: Instant, is_setting: bool) -> Result<(), Ending> {
        let Some(live) = self.live.as_mut().filter(|live| live.due <= now) else { return Ok(()) };
        live.silences += 1;
        if live.silences > if is_setting { PERIODS_IN_A_SET } else { 1 } {
            return Err(Ending::Silent);
        }
        live.due = now + PERIOD;
        if live.unsent.is_empty() && live.awaited.is_empty() {
            live.unsent
                .extend(self.entries.iter().filter(|it| it.1.refusal.is_some()).map(|it| it.0));
        }
        self.send(kind::PING, |header| Some(Writer::new(header, &[]).finish()));
        Ok(())
    }

    pub fn poll_transmit(&mut self) -> Option<Vec<u8>> {
        while let Some(live) =
            self.live.as_mut().filter(|it| it.id.is_some() && it.awaited.len() < WINDOW)
            && let Some(key) = live.unsent.pop_front()
        {
            let Some((region, stage)) =
                self.entries.get(&key).map(|it| (it.region.clone(), it.stage))
            else {
                continue;
            };
            let packet = match stage {
                Stage::Unallocated => {
                    self.send(kind::INDEX_ALLOCATE, |header| region.index_pdu(header))
                }
                _ => self.send(kind::REGISTER, |header| Some(region.register_pdu(header))),
            };
            self.live.as_mut()?.awaited.extend(packet.map(|packet| (packet, (key, None))));
        }
        self.live.as_mut()?.outbox.pop_front()
    }

    /// Queues what `write` makes of a new header, and gives its packet ID.
    fn send(&mut self, kind: u8, write: impl FnOnce(Header) -> Option<Vec<u8>>) -> Option<u32> {
        let live = self.live.as_mut()?;
        self.last_packet = self.last_packet.wrapping_add(1);
        let (flags, session) = (flag::NETWORK_BYTE_ORDER, live.id.unwrap_or(0));
        live.outbox.push_back(write(Header {
            kind,
            flags,
            session,
            transaction: 0,
            packet: self.last_packet,
        })?);
        Some(self.last_packet)
    }
}

impl fmt::Display for Ending {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Refused(refusal) => write!(f, "it refused the session: {refusal}"),
            Self::Closed(4) => f.write_str("it closed the session, since we were too slow; check `agentXTimeout` in snmpd.conf"),
            Self::Closed(reason) => write!(f, "it closed the session, for reason {reason} of RFC 2741 section 6.2.2"),
            Self::Silent => f.write_str("it does not answer"),
        }
    }
}
