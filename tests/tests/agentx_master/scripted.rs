//! A subagent that says only what a test tells it to. It uses none of the library's AgentX code.

use std::collections::BTreeMap;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};

use sansnmp_core::{Oid, Value, VarBind};
use sansnmp_tests::adapters::PATIENCE;
use socket2::{SockAddr, Socket, Type};

pub use crate::fields::Field;
use crate::fields::{encode, word};
use crate::notation::{at, bindings, name, show};

// h.type
pub const OPEN: u8 = 1;
pub const CLOSE: u8 = 2;
pub const REGISTER: u8 = 3;
pub const UNREGISTER: u8 = 4;
pub const GET: u8 = 5;
pub const GET_NEXT: u8 = 6;
pub const GET_BULK: u8 = 7;
pub const TEST: u8 = 8;
pub const COMMIT: u8 = 9;
pub const UNDO: u8 = 10;
pub const CLEANUP: u8 = 11;
pub const NOTIFY: u8 = 12;
pub const PING: u8 = 13;
pub const ALLOCATE: u8 = 14;
pub const DEALLOCATE: u8 = 15;
pub const ADD_CAPS: u8 = 16;
pub const REMOVE_CAPS: u8 = 17;
pub const RESPONSE: u8 = 18;

// h.flags
pub const INSTANCE: u8 = 1;
pub const NEW_INDEX: u8 = 2;
pub const ANY_INDEX: u8 = 4;
const HAS_CONTEXT: u8 = 8;
const BIG_ENDIAN: u8 = 16;

// res.error
pub const GEN_ERR: u16 = 5;
pub const WRONG_VALUE: u16 = 10;
pub const COMMIT_FAILED: u16 = 14;
pub const UNDO_FAILED: u16 = 15;
pub const OPEN_FAILED: u16 = 256;
pub const NOT_OPEN: u16 = 257;
pub const WRONG_INDEX_TYPE: u16 = 258;
pub const ALREADY_ALLOCATED: u16 = 259;
pub const NONE_AVAILABLE: u16 = 260;
pub const NOT_ALLOCATED: u16 = 261;
pub const UNSUPPORTED_CONTEXT: u16 = 262;
pub const DUPLICATE: u16 = 263;
pub const UNKNOWN_REGISTRATION: u16 = 264;
pub const UNKNOWN_CAPS: u16 = 265;
pub const PARSE_ERROR: u16 = 266;
pub const DENIED: u16 = 267;
pub const PROCESSING_ERROR: u16 = 268;

/// A session's timeout in seconds, beyond any test's patience.
pub const UNHURRIED: u8 = 90;

/// A SearchRange: its start, its `include` and its end.
pub type Range = (Oid, bool, Oid);

/// What a master sent. Fields that its type lacks are empty.
#[derive(Clone, Debug, Default)]
pub struct Received {
    pub kind: u8,
    pub is_big: bool,
    pub session: u32,
    pub transaction: u32,
    pub packet: u32,
    pub context: Option<String>,
    pub uptime: u32,
    /// res.error, g.non_repeaters or c.reason.
    pub error: u16,
    /// res.index or g.max_repetitions.
    pub index: u16,
    pub ranges: Vec<Range>,
    pub bindings: Vec<VarBind>,
}

impl Received {
    /// Each range as `[start,end)` or `(start,end)`.
    pub fn show_ranges(&self) -> String {
        let range = |(start, include, end): &Range| {
            format!("{}{},{})", if *include { '[' } else { '(' }, name(start), name(end))
        };
        Vec::from_iter(self.ranges.iter().map(range)).join(" ")
    }

    /// The error and its index, and then the bindings.
    pub fn outcome(&self) -> (u16, u16, String) {
        (self.error, self.index, show(&self.bindings))
    }

    fn parse(pdu: &[u8]) -> Self {
        let (kind, flags) = (pdu[1], pdu[2]);
        assert_eq!((pdu[0], flags & !(HAS_CONTEXT | BIG_ENDIAN), pdu[3]), (1, 0, 0), "{pdu:?}");
        let mut cursor = Cursor { pdu, at: 20 };
        let [session, transaction, packet] = [4, 8, 12].map(|at| word(pdu, at));
        let is_big = flags & BIG_ENDIAN != 0;
        let mut it = Self { kind, is_big, session, transaction, packet, ..Self::default() };
        if flags & HAS_CONTEXT != 0 {
            assert!((GET..=TEST).contains(&kind), "a PDU of type {kind} has no context");
            it.context = Some(String::from_utf8(cursor.octets()).unwrap());
        }
        match kind {
            RESPONSE => (it.uptime, (it.error, it.index)) = (cursor.word(), cursor.halves()),
            GET_BULK => (it.error, it.index) = cursor.halves(),
            CLOSE => it.error = cursor.take(4)[0].into(),
            _ => {}
        }
        while cursor.at < pdu.len() {
            match kind {
                RESPONSE | TEST => it.bindings.push(cursor.binding()),
                GET..=GET_BULK => {
                    let ((start, include), (end, end_include)) = (cursor.oid(), cursor.oid());
                    assert!(
                        !end_include && (end.is_empty() || kind != GET && start < end),
                        "{start}..{end}"
                    );
                    it.ranges.push((start, include, end));
                }
                _ => panic!("a PDU of type {kind} is too long"),
            }
        }
        it
    }
}

struct Cursor<'a> {
    pdu: &'a [u8],
    at: usize,
}

impl Cursor<'_> {
    fn take(&mut self, len: usize) -> &[u8] {
        self.at += len;
        &self.pdu[self.at - len..self.at]
    }

    fn word(&mut self) -> u32 {
        self.at += 4;
        word(self.pdu, self.at - 4)
    }

    /// Two numbers in the order of their places.
    fn in_order<T>(&self, high: T, low: T) -> (T, T) {
        if self.pdu[2] & BIG_ENDIAN != 0 { (high, low) } else { (low, high) }
    }

    fn halves(&mut self) -> (u16, u16) {
        let both = self.word();
        self.in_order((both >> 16) as u16, both as u16)
    }

    fn octets(&mut self) -> Vec<u8> {
        let len = self.word() as usize;
        self.take(len.next_multiple_of(4))[..len].to_vec()
    }

    fn oid(&mut self) -> (Oid, bool) {
        let [count, prefix, include, _] = self.take(4).try_into().unwrap();
        let mut arcs = if prefix == 0 { Vec::new() } else { vec![1, 3, 6, 1, prefix.into()] };
        arcs.extend((0..count).map(|_| self.word()));
        assert!(arcs.len() <= 128 && include <= 1);
        (Oid::from_slice(&arcs), include == 1)
    }

    fn binding(&mut self) -> VarBind {
        let ((tag, _), (oid, _)) = (self.halves(), self.oid());
        let value = match tag {
            2 => Value::Integer(self.word().cast_signed()),
            4 => Value::OctetString(self.octets().into()),
            5 => Value::Null,
            6 => Value::ObjectIdentifier(self.oid().0),
            64 => Value::IpAddress(self.octets().try_into().unwrap()),
            65 => Value::Counter32(self.word()),
            66 => Value::Gauge32(self.word()),
            67 => Value::TimeTicks(self.word()),
            68 => Value::Opaque(self.octets().into()),
            70 => {
                let (first, second) = (self.word(), self.word());
                let (high, low) = self.in_order(first, second);
                Value::Counter64(u64::from(high) << 32 | u64::from(low))
            }
            128 => Value::NoSuchObject,
            129 => Value::NoSuchInstance,
            130 => Value::EndOfMibView,
            _ => panic!("the type {tag} is not in section 5.4"),
        };
        VarBind::new(oid, value)
    }
}

/// What a Register or Unregister says.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    pub subtree: Oid,
    pub priority: u8,
    pub timeout: u8,
    pub flags: u8,
    /// r.range_subid and r.upper_bound.
    pub range: Option<(u8, u32)>,
}

/// A name, in which one arc may be a range such as `2-4`.
impl From<&str> for Region {
    fn from(text: &str) -> Self {
        let (subtree, range) = match text.split_once('-') {
            None => (at(text), None),
            Some((start, rest)) => {
                let (upper, tail) = rest.split_at(rest.find('.').unwrap_or(rest.len()));
                (
                    at(&format!("{start}{tail}")),
                    Some((at(start).len() as u8, upper.parse().unwrap())),
                )
            }
        };
        Self { subtree, priority: 127, timeout: 0, flags: 0, range }
    }
}

pub fn ranked(text: &str, priority: u8) -> Region {
    Region { priority, ..text.into() }
}

pub fn instance(text: &str) -> Region {
    Region { flags: INSTANCE, ..text.into() }
}

pub struct Scripted {
    pub socket: Socket,
    pub is_big: bool,
    pub session: u32,
    /// Each administrative PDU that may name a context names this one.
    pub context: Option<&'static str>,
    packet: u32,
}

impl Scripted {
    pub fn connect(master: &SockAddr, is_big: bool) -> Self {
        let socket = Socket::new(master.domain(), Type::STREAM, None).unwrap();
        socket.connect(master).unwrap();
        socket.set_read_timeout(Some(PATIENCE)).unwrap();
        socket.set_write_timeout(Some(PATIENCE)).unwrap();
        if master.as_socket().is_some() {
            socket.set_tcp_nodelay(true).unwrap();
        }
        Self { socket, is_big, session: 0, context: None, packet: 0 }
    }

    /// Another handle on the same connection and session.
    pub fn twin(&self) -> Self {
        Self { socket: self.socket.try_clone().unwrap(), packet: self.packet + (1 << 20), ..*self }
    }

    pub fn fields(&self, fields: &[Field<'_>]) -> Vec<u8> {
        encode(self.is_big, fields)
    }

    pub fn list(&self, bindings: &[VarBind]) -> Vec<u8> {
        let binding = |VarBind { oid, value }: &VarBind| {
            let head =
                [Field::Halves(value.as_value_ref().tag().into(), 0), Field::Oid(oid.arcs(), 0)];
            let data = match value {
                Value::Integer(it) => self.fields(&[Field::Word(it.cast_unsigned())]),
                Value::Counter32(it) | Value::Gauge32(it) | Value::TimeTicks(it) => {
                    self.fields(&[Field::Word(*it)])
                }
                Value::Counter64(it) if self.is_big => it.to_be_bytes().to_vec(),
                Value::Counter64(it) => it.to_le_bytes().to_vec(),
                Value::OctetString(it) | Value::Opaque(it) => self.fields(&[Field::Text(it)]),
                Value::IpAddress(it) => self.fields(&[Field::Text(it)]),
                Value::ObjectIdentifier(it) => self.fields(&[Field::Oid(it.arcs(), 0)]),
                _ => Vec::new(),
            };
            [self.fields(&head), data].concat()
        };
        bindings.iter().flat_map(binding).collect()
    }

    /// `ids` are those of the session, the transaction and the packet.
    fn frame(&self, kind: u8, flags: u8, ids: [u32; 3], body: &[u8]) -> Vec<u8> {
        let flags = flags | if self.is_big { BIG_ENDIAN } else { 0 };
        let header = self.fields(&[ids[0], ids[1], ids[2], body.len() as u32].map(Field::Word));
        [&[1, kind, flags, 0], &header[..], body].concat()
    }

    /// An administrative PDU with the next packet ID.
    pub fn pdu(&mut self, kind: u8, flags: u8, body: &[u8]) -> Vec<u8> {
        self.packet += 1;
        let context = self.context.filter(|_| kind > CLOSE);
        let flags = flags | context.map_or(0, |_| HAS_CONTEXT);
        let context =
            context.map(|it| self.fields(&[Field::Text(it.as_bytes())])).unwrap_or_default();
        self.frame(kind, flags, [self.session, 0, self.packet], &[&context, body].concat())
    }

    #[track_caller]
    pub fn send(&mut self, bytes: &[u8]) {
        self.socket.write_all(bytes).unwrap();
    }

    /// The next PDU, or `None` once the master has closed the connection.
    #[track_caller]
    pub fn try_receive(&mut self) -> Option<Received> {
        let mut pdu = vec![0; 20];
        let read = self.socket.read_exact(&mut pdu).and_then(|()| {
            pdu.resize(20 + word(&pdu, 16) as usize, 0);
            self.socket.read_exact(&mut pdu[20..])
        });
        match read {
            Ok(()) => Some(Received::parse(&pdu)),
            Err(error) if error.kind() == std::io::ErrorKind::WouldBlock => panic!("no PDU came"),
            Err(_) => None,
        }
    }

    #[track_caller]
    pub fn expect(&mut self, kind: u8) -> Received {
        let pdu = self.try_receive().expect("the connection stays open");
        assert_eq!(pdu.kind, kind, "{pdu:?}");
        if kind != RESPONSE {
            assert_eq!((pdu.session, pdu.is_big), (self.session, self.is_big));
        }
        pdu
    }

    /// Sends an administrative PDU, whose Response must be the next thing to come.
    #[track_caller]
    pub fn ask(&mut self, kind: u8, flags: u8, body: &[u8]) -> Received {
        let pdu = self.pdu(kind, flags, body);
        self.send(&pdu);
        let response = self.expect(RESPONSE);
        assert_eq!(response.packet, self.packet);
        assert!(kind == OPEN || response.session == self.session);
        response
    }

    #[track_caller]
    pub fn ask_with(&mut self, kind: u8, flags: u8, bindings: &[VarBind]) -> Received {
        self.ask(kind, flags, &self.list(bindings))
    }

    pub fn open_body(&self, timeout: u8) -> Vec<u8> {
        [vec![timeout, 0, 0, 0], self.fields(&[Field::Oid(&[], 0), Field::Text(b"scripted")])]
            .concat()
    }

    #[track_caller]
    pub fn open(mut self, timeout: u8) -> Self {
        let response = self.ask(OPEN, 0, &self.open_body(timeout));
        assert_eq!((response.error, response.index, response.is_big), (0, 0, self.is_big));
        self.session = response.session;
        self
    }

    #[track_caller]
    pub fn close(&mut self) -> u16 {
        self.ask(CLOSE, 0, &[5, 0, 0, 0]).error
    }

    /// It also shows that the master has sent nothing else, and has read all that was sent before.
    #[track_caller]
    pub fn ping(&mut self) -> u16 {
        self.ask(PING, 0, &[]).error
    }

    pub fn region_body(&self, region: &Region) -> Vec<u8> {
        let head = vec![region.timeout, region.priority, region.range.map_or(0, |it| it.0), 0];
        let upper = region.range.map(|it| self.fields(&[Field::Word(it.1)])).unwrap_or_default();
        [head, self.fields(&[Field::Oid(region.subtree.arcs(), 0)]), upper].concat()
    }

    #[track_caller]
    pub fn register(&mut self, region: impl Into<Region>) -> u16 {
        let region = region.into();
        self.ask(REGISTER, region.flags, &self.region_body(&region)).error
    }

    #[track_caller]
    pub fn unregister(&mut self, region: impl Into<Region>) -> u16 {
        self.ask(UNREGISTER, 0, &self.region_body(&Region { timeout: 0, ..region.into() })).error
    }

    #[track_caller]
    pub fn with(mut self, region: impl Into<Region>) -> Self {
        assert_eq!(self.register(region), 0);
        self
    }

    pub fn in_context(self, name: &'static str) -> Self {
        Self { context: Some(name), ..self }
    }

    /// The Response to `request`, whose `list` is encoded already.
    pub fn response(&self, request: &Received, (error, index): (u16, u16), list: &[u8]) -> Vec<u8> {
        let head = self.fields(&[Field::Word(0), Field::Halves(error, index)]);
        let ids = [request.session, request.transaction, request.packet];
        self.frame(RESPONSE, 0, ids, &[&head, list].concat())
    }

    pub fn answer(&mut self, request: &Received, text: &str) {
        self.send(&self.response(request, (0, 0), &self.list(&bindings(text))));
    }

    pub fn refuse(&mut self, request: &Received, error: u16, index: u16) {
        self.send(&self.response(request, (error, index), &[]));
    }

    /// Takes a request of this type, and answers it with these bindings.
    #[track_caller]
    pub fn answers(&mut self, kind: u8, text: &str) -> Received {
        let request = self.expect(kind);
        self.answer(&request, text);
        request
    }

    #[track_caller]
    pub fn refuses(&mut self, kind: u8, error: u16, index: u16) -> Received {
        let request = self.expect(kind);
        self.refuse(&request, error, index);
        request
    }

    /// Reads to the end of the connection, and gives the reason of each Close on the way.
    #[track_caller]
    pub fn until_closed(&mut self) -> Vec<u16> {
        let mut reasons = Vec::new();
        while let Some(pdu) = self.try_receive() {
            reasons.extend((pdu.kind == CLOSE).then_some(pdu.error));
        }
        reasons
    }

    /// Answers reads as section 7.2.3 says, on a thread, and agrees to every SET.
    pub fn serve(self, text: &str) -> Serving {
        self.serve_with(bindings(text), honest)
    }

    /// As `serve`, where `read` gives the bindings for each read.
    pub fn serve_with(
        mut self,
        rows: Vec<VarBind>,
        mut read: impl FnMut(&mut Objects, &Received) -> Vec<VarBind> + Send + 'static,
    ) -> Serving {
        let mut objects = Objects::from_iter(rows.into_iter().map(|it| (it.oid, it.value)));
        let (socket, requests) =
            (self.socket.try_clone().unwrap(), Arc::new(Mutex::new(Vec::new())));
        let log = requests.clone();
        self.socket.set_read_timeout(None).unwrap();
        let thread = thread::spawn(move || {
            while let Some(request) = self.try_receive() {
                log.lock().unwrap().push(request.clone());
                let bindings = match request.kind {
                    GET..=GET_BULK => read(&mut objects, &request),
                    TEST..=UNDO => Vec::new(),
                    _ => continue,
                };
                let response = self.response(&request, (0, 0), &self.list(&bindings));
                if self.socket.write_all(&response).is_err() {
                    return;
                }
            }
        });
        Serving { socket, requests, thread: Some(thread) }
    }
}

pub type Objects = BTreeMap<Oid, Value>;

/// The bindings that section 7.2.3 asks for.
pub fn honest(objects: &mut Objects, request: &Received) -> Vec<VarBind> {
    let step = |(start, include, end): &mut Range| {
        if request.kind == GET {
            return VarBind::new(
                start.clone(),
                objects.get(start).cloned().unwrap_or(Value::NoSuchInstance),
            );
        }
        let next = objects.range(start.clone()..).find(|it| *include || it.0 != start);
        let Some((name, value)) = next.filter(|it| end.is_empty() || it.0 < end) else {
            return VarBind::new(start.clone(), Value::EndOfMibView);
        };
        (*start, *include) = (name.clone(), false);
        VarBind::new(name.clone(), value.clone())
    };
    let mut ranges = request.ranges.clone();
    let singles = if request.kind == GET_BULK { request.error.into() } else { ranges.len() };
    let (singles, repeaters) = ranges.split_at_mut(singles);
    let mut found = Vec::from_iter(singles.iter_mut().map(step));
    for _ in 0..request.index {
        found.extend(repeaters.iter_mut().map(step));
        if found.iter().rev().take(repeaters.len()).all(|it| it.value == Value::EndOfMibView) {
            break;
        }
    }
    found
}

/// A subagent that answers by itself. It disconnects when dropped.
pub struct Serving {
    socket: Socket,
    requests: Arc<Mutex<Vec<Received>>>,
    thread: Option<JoinHandle<()>>,
}

impl Serving {
    /// What it was sent since the last call.
    pub fn requests(&self) -> Vec<Received> {
        std::mem::take(&mut self.requests.lock().unwrap())
    }
}

impl Drop for Serving {
    fn drop(&mut self) {
        let _ = self.socket.shutdown(Shutdown::Both);
        let has_ended_well = self.thread.take().unwrap().join().is_ok();
        assert!(has_ended_well || thread::panicking(), "the master sent a malformed PDU");
    }
}
