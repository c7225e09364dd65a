//! The little of DTLS's wire format (RFC 6347 section 4) that is read and written here.

/// The length of the cookies that the DTLS crate makes.
pub(super) const COOKIE_LEN: usize = 20;

const RECORD_HEADER: usize = 13;
const HANDSHAKE_HEADER: usize = 12;
const ALERT: u8 = 21;
const HANDSHAKE: u8 = 22;
const CLIENT_HELLO: u8 = 1;
const HELLO_VERIFY_REQUEST: u8 = 3;

/// Where in a handshake's record its message_seq is.
const MESSAGE_NUMBER: std::ops::Range<usize> = RECORD_HEADER + 4..RECORD_HEADER + 6;

/// One whole record.
#[derive(Clone, Copy)]
pub(super) struct Record<'a>(pub(super) &'a [u8]);

/// The records of `datagram`, up to the first that is not whole.
pub(super) fn records(mut datagram: &[u8]) -> impl Iterator<Item = Record<'_>> {
    std::iter::from_fn(move || {
        let &[20..=23, 0xfe, .., high, low] = datagram.first_chunk::<RECORD_HEADER>()? else {
            return None;
        };
        let len = usize::from(u16::from_be_bytes([high, low]));
        datagram.split_off(..RECORD_HEADER + len).filter(|_| len > 0).map(Record)
    })
}

impl Record<'_> {
    /// Whether it is of epoch 0, in which anyone can have written it.
    pub(super) fn is_plain(self) -> bool {
        self.0[3..5] == [0, 0]
    }

    /// The description, if it is a fatal alert in the clear.
    pub(super) fn fatal_alert(self) -> Option<u8> {
        match (self.0[0], &self.0[RECORD_HEADER..]) {
            (ALERT, &[2, description]) if self.is_plain() => Some(description),
            _ => None,
        }
    }

    /// Which of the client's hellos it is a part of, from 0.
    pub(super) fn hello_number(self) -> Option<u16> {
        let is_hello =
            self.0[0] == HANDSHAKE && self.is_plain() && self.0[RECORD_HEADER] == CLIENT_HELLO;
        self.0.get(MESSAGE_NUMBER).filter(|_| is_hello)?.try_into().ok().map(u16::from_be_bytes)
    }

    /// A copy with another sequence number.
    pub(super) fn numbered(self, number: u64) -> Vec<u8> {
        [&self.0[..5], &number.to_be_bytes()[2..], &self.0[11..]].concat()
    }

    /// The same for a part of a hello, as if of the first.
    pub(super) fn as_first_hello(self, number: u64) -> Vec<u8> {
        let mut copy = self.numbered(number);
        copy[MESSAGE_NUMBER].fill(0);
        copy
    }
}

/// The start of a ClientHello.
pub(super) struct Hello<'a> {
    /// Whether it is the one that asks for a cookie.
    pub(super) is_first: bool,
    pub(super) offers_1_2: bool,
    pub(super) random: [u8; 32],
    pub(super) cookie: &'a [u8],
}

impl<'a> Hello<'a> {
    /// The one that `record` has the first fragment of.
    pub(super) fn starting(record: Record<'a>) -> Option<Self> {
        let number = record.hello_number()?;
        let (header, body) = record.0[RECORD_HEADER..].split_first_chunk::<HANDSHAKE_HEADER>()?;
        let (version, body) = body.split_first_chunk::<2>().filter(|_| header[6..9] == [0; 3])?;
        let (&random, mut body) = body.split_first_chunk()?;
        let mut counted = || {
            let len = *body.split_off_first()?;
            body.split_off(..usize::from(len))
        };
        let (_session, cookie) = (counted()?, counted()?);
        // DTLS counts its versions down.
        Some(Self { is_first: number == 0, offers_1_2: *version <= [0xfe, 0xfd], random, cookie })
    }
}

/// A HelloVerifyRequest, which is shorter than any hello.
///
/// It is always record 0, where the RFC would echo the hello's number: the records that follow it
/// are numbered from 1, and a client would take one with the same number for a replay.
pub(super) fn verify_request(cookie: &[u8]) -> Vec<u8> {
    let (len, version) = (3 + cookie.len() as u8, [0xfe, 0xff]);
    let record = [&[HANDSHAKE][..], &version, &[0; 9], &[HANDSHAKE_HEADER as u8 + len]].concat();
    let handshake = [HELLO_VERIFY_REQUEST, 0, 0, len, 0, 0, 0, 0, 0, 0, 0, len];
    [&record, &handshake[..], &version, &[cookie.len() as u8], cookie].concat()
}

pub(super) fn is_verify_request(datagram: &[u8]) -> bool {
    let is_one = |it: Record<'_>| {
        it.0[0] == HANDSHAKE && it.is_plain() && it.0[RECORD_HEADER] == HELLO_VERIFY_REQUEST
    };
    records(datagram).next().is_some_and(is_one)
}
