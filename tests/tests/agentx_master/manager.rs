//! A manager that speaks in the suite's notation, and can send a request without waiting for its reply.

use std::net::SocketAddr;

use sansnmp_core::message::Message;
use sansnmp_core::pdu::{Pdu, PduType};
use sansnmp_core::{CommunityVersion, ErrorStatus, VarBind};

use crate::notation::{at, bindings, show};
use crate::raw_manager::{COMMUNITY, Wire};

pub struct Manager {
    wire: Wire,
    version: CommunityVersion,
    community: &'static str,
    request_id: i32,
}

impl Manager {
    pub fn new(agent: SocketAddr) -> Self {
        Self {
            wire: Wire::udp(agent),
            version: CommunityVersion::V2c,
            community: COMMUNITY,
            request_id: 0,
        }
    }

    pub fn v1(self) -> Self {
        Self { version: CommunityVersion::V1, ..self }
    }

    pub fn with(self, community: &'static str) -> Self {
        Self { community, ..self }
    }

    /// `counts` are a GETBULK's non-repeaters and max-repetitions.
    pub fn send(
        &mut self,
        pdu_type: PduType,
        counts: (i32, i32),
        varbinds: Vec<VarBind>,
    ) -> &mut Self {
        self.request_id += 1;
        let (error_status, error_index) = counts;
        let pdu =
            Pdu { pdu_type, request_id: self.request_id, error_status, error_index, varbinds };
        self.wire.send(&Message::new(self.version, self.community, pdu).encode().unwrap());
        self
    }

    pub fn get(&mut self, names: &str) -> &mut Self {
        self.send(PduType::GetRequest, (0, 0), bindings(names))
    }

    pub fn next(&mut self, names: &str) -> &mut Self {
        self.send(PduType::GetNextRequest, (0, 0), bindings(names))
    }

    pub fn bulk(&mut self, non_repeaters: i32, repetitions: i32, names: &str) -> &mut Self {
        self.send(PduType::GetBulkRequest, (non_repeaters, repetitions), bindings(names))
    }

    pub fn set(&mut self, text: &str) -> &mut Self {
        self.send(PduType::SetRequest, (0, 0), bindings(text))
    }

    #[track_caller]
    pub fn pdu(&mut self) -> Pdu {
        self.wire.reply()
    }

    /// The next reply's bindings, or its error and index, such as `genErr@2`.
    #[track_caller]
    pub fn reply(&mut self) -> String {
        match self.pdu() {
            Pdu { error_status: 0, varbinds, .. } => show(&varbinds),
            pdu => format!("{}@{}", ErrorStatus::from_i32(pdu.error_status), pdu.error_index),
        }
    }

    #[track_caller]
    pub fn is_told(&mut self, expected: &str) {
        assert_eq!(self.reply(), expected);
    }

    /// The reply to a GETBULK has these bindings. A busy master may end it after the first `least`.
    #[track_caller]
    pub fn is_told_at_least(&mut self, least: usize, expected: &str) {
        let (reply, all) = (self.pdu(), bindings(expected));
        assert_eq!(reply.error_status, 0);
        let count = reply.varbinds.len().clamp(least, all.len());
        assert_eq!(show(&reply.varbinds), show(&all[..count]));
    }

    /// A subtree's bindings, by GETBULK, or by GETNEXT if `repetitions` is 0.
    #[track_caller]
    pub fn walk_by(&mut self, repetitions: i32, root: &str) -> Vec<VarBind> {
        let (root, mut rows) = (at(root), Vec::<VarBind>::new());
        loop {
            let last = |rows: &[VarBind]| rows.last().map_or(&root, |it| &it.oid).clone();
            let kind =
                if repetitions == 0 { PduType::GetNextRequest } else { PduType::GetBulkRequest };
            let reply = self.send(kind, (0, repetitions), vec![VarBind::null(last(&rows))]).pdu();
            if (self.version, reply.error_status) == (CommunityVersion::V1, 2) {
                return rows;
            }
            assert_eq!(reply.error_status, 0, "after {}", last(&rows));
            assert!(!reply.varbinds.is_empty());
            for binding in reply.varbinds {
                if binding.value.is_exception() || !binding.oid.starts_with(&root) {
                    return rows;
                }
                assert!(binding.oid > last(&rows), "{} follows {}", binding.oid, last(&rows));
                rows.push(binding);
            }
        }
    }

    /// A subtree's bindings, which must be the same however many are asked for at a time.
    #[track_caller]
    pub fn walk(&mut self, root: &str) -> String {
        let rows = show(&self.walk_by(0, root));
        for repetitions in [1, 3, 50] {
            assert_eq!(show(&self.walk_by(repetitions, root)), rows, "{repetitions} at a time");
        }
        rows
    }
}
