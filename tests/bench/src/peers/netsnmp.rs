//! net-snmp's C library, through `netsnmp.c` and `netsnmp_fleets.c`. Each `unsafe` block is a call
//! into it, with pointers that are valid for the lengths given.

use std::ffi::{CString, c_char, c_int, c_long, c_ulong, c_void};
use std::net::SocketAddr;
use std::ptr::{null, null_mut};
use std::sync::Once;

use crate::benchmarks::rows::{COLUMNS, IF_ENTRY, Port, REPETITIONS};
use crate::fixture::{AUTH_PASSWORD, PRIV_PASSWORD, SCALAR, SCALAR_VALUE};

/// A [`Port`] as the C side has it.
#[repr(C)]
struct CPort {
    index: u32,
    descr: *const c_char,
    numbers: [u32; 7],
}

unsafe extern "C" {
    safe fn ns_start();
    fn ns_decode(packet: *const u8, len: usize) -> *mut c_void;
    fn ns_checksum(pdu: *mut c_void) -> u64;
    fn ns_encode(pdu: *mut c_void, message: *mut *const u8) -> usize;
    fn ns_password_to_key(password: *const c_char, key: *mut u8) -> c_int;
    fn ns_open(peer: *const c_char, auth: *const c_char, privacy: *const c_char) -> *mut c_void;
    fn ns_open_dtls(peer: *const c_char) -> *mut c_void;
    fn ns_get(session: *mut c_void, name: *const c_ulong, len: usize, expected: c_long) -> c_int;
    fn ns_poll(
        session: *mut c_void,
        hosts: *const u32,
        count: usize,
        port: u16,
        window: usize,
        name: *const c_ulong,
        len: usize,
        expected: c_long,
    ) -> c_int;
    fn ns_cold_start(
        session: *mut c_void,
        hosts: *const u32,
        count: usize,
        port: u16,
        window: usize,
        name: *const c_ulong,
        len: usize,
        expected: c_long,
    ) -> c_int;
    fn ns_rows(
        session: *mut c_void,
        hosts: *const u32,
        count: usize,
        port: u16,
        window: usize,
        entry: *const c_ulong,
        columns: *const c_ulong,
        repetitions: c_long,
        ports: *const CPort,
        port_count: usize,
    ) -> c_int;
    fn snmp_free_pdu(pdu: *mut c_void);
    fn snmp_sess_close(session: *mut c_void) -> c_int;
}

pub fn start() {
    static STARTED: Once = Once::new();
    STARTED.call_once(|| ns_start());
}

fn c_string(text: impl ToString) -> CString {
    CString::new(text.to_string()).unwrap()
}

pub struct Pdu(*mut c_void);

impl Pdu {
    pub fn decode(packet: &[u8]) -> Self {
        let pdu = unsafe { ns_decode(packet.as_ptr(), packet.len()) };
        assert!(!pdu.is_null());
        Self(pdu)
    }

    pub fn checksum(&self) -> u64 {
        unsafe { ns_checksum(self.0) }
    }

    pub fn encode(&mut self) -> &[u8] {
        let mut message = null();
        let len = unsafe { ns_encode(self.0, &mut message) };
        assert!(len > 0);
        unsafe { std::slice::from_raw_parts(message, len) }
    }
}

impl Drop for Pdu {
    fn drop(&mut self) {
        unsafe { snmp_free_pdu(self.0) }
    }
}

pub fn password_to_key(password: &str) -> [u8; 32] {
    let mut key = [0; 64];
    assert_eq!(unsafe { ns_password_to_key(c_string(password).as_ptr(), key.as_mut_ptr()) }, 1);
    *key.first_chunk().unwrap()
}

pub struct Session(*mut c_void, [c_ulong; SCALAR.len()]);

impl Session {
    pub fn open(agent: SocketAddr, is_v3: bool) -> Self {
        start();
        let passwords = [AUTH_PASSWORD, PRIV_PASSWORD].map(c_string);
        let [auth, privacy] =
            passwords.each_ref().map(|password| if is_v3 { password.as_ptr() } else { null() });
        let session = unsafe { ns_open(c_string(agent).as_ptr(), auth, privacy) };
        assert_ne!(session, null_mut());
        Self(session, SCALAR.map(Into::into))
    }

    pub fn open_dtls(agent: SocketAddr) -> Self {
        start();
        let session = unsafe { ns_open_dtls(c_string(format!("dtlsudp6:{agent}")).as_ptr()) };
        assert_ne!(session, null_mut());
        Self(session, SCALAR.map(Into::into))
    }

    pub fn get(&self) {
        assert_eq!(
            unsafe { ns_get(self.0, self.1.as_ptr(), self.1.len(), SCALAR_VALUE.into()) },
            1
        );
    }

    pub fn poll(&self, hosts: &[u32], port: u16, window: usize) {
        assert_eq!(
            unsafe {
                ns_poll(
                    self.0,
                    hosts.as_ptr(),
                    hosts.len(),
                    port,
                    window,
                    self.1.as_ptr(),
                    self.1.len(),
                    SCALAR_VALUE.into(),
                )
            },
            1
        );
    }

    /// Discovers the engine of each host, and makes a GET of it.
    pub fn cold_start(&self, hosts: &[u32], port: u16, window: usize) {
        let (count, name, len) = (hosts.len(), self.1.as_ptr(), self.1.len());
        let (hosts, expected) = (hosts.as_ptr(), SCALAR_VALUE.into());
        let is_right =
            unsafe { ns_cold_start(self.0, hosts, count, port, window, name, len, expected) };
        assert_eq!(is_right, 1);
    }

    /// Reads the ports of each host, which must be `expected`.
    pub fn rows(&self, hosts: &[u32], port: u16, window: usize, expected: &[Port]) {
        let names: Vec<_> = expected.iter().map(|port| c_string(&port.if_descr)).collect();
        let convert = |(port, descr): (&Port, &CString)| CPort {
            index: port.if_index,
            descr: descr.as_ptr(),
            numbers: [
                port.if_type as u32,
                port.if_mtu as u32,
                port.if_speed,
                port.if_oper_status as u32,
                port.if_in_octets,
                port.if_in_errors,
                port.if_out_octets,
            ],
        };
        let ports: Vec<_> = expected.iter().zip(&names).map(convert).collect();
        let (entry, columns) = (IF_ENTRY.map(c_ulong::from), COLUMNS.map(c_ulong::from));
        let is_right = unsafe {
            ns_rows(
                self.0,
                hosts.as_ptr(),
                hosts.len(),
                port,
                window,
                entry.as_ptr(),
                columns.as_ptr(),
                REPETITIONS.into(),
                ports.as_ptr(),
                ports.len(),
            )
        };
        assert_eq!(is_right, 1);
    }
}

impl Drop for Session {
    fn drop(&mut self) {
        unsafe { snmp_sess_close(self.0) };
    }
}
