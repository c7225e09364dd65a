//! An agent with random mounts and a random view.

use fastrand::Rng;
use sansnmp_core::agent::{
    Admission, AgentConfig, Builtins, CommunityConfig, Dispatcher, Job, RouteTable,
};
use sansnmp_core::internal::remote::RemoteKind;
use sansnmp_core::message::Message;
use sansnmp_core::pdu::Pdu;
use sansnmp_core::vacm::{SecurityModel, VacmBuilder, View};
use sansnmp_core::{CommunityVersion, Instant, Oid};

/// The owners are numbered by their place here. The first is the agent's own handler.
pub(crate) const OWNERS: [Option<RemoteKind>; 5] = [
    None,
    Some(RemoteKind::Subagent),
    Some(RemoteKind::Subagent),
    Some(RemoteKind::Device),
    Some(RemoteKind::V1Device),
];

/// The tree is small, so that mounts, views and rows often meet, at its extreme arcs too.
pub(crate) fn oid(rng: &mut Rng, most_arcs: usize) -> Oid {
    let arcs = (0..rng.usize(..=most_arcs)).map(|_| [0, 1, 2, u32::MAX][rng.usize(..4)]);
    Oid::from([1, 3]).join(&Vec::from_iter(arcs))
}

pub(crate) struct Agent {
    pub(crate) routes: RouteTable<usize>,
    pub(crate) view: View,
    config: AgentConfig,
}

impl Agent {
    pub(crate) fn new(rng: &mut Rng) -> Self {
        let mounts = (0..rng.usize(1..8)).map(|_| (oid(rng, 3), rng.usize(..OWNERS.len())));
        let mut mounts = std::collections::BTreeMap::from_iter(mounts);
        if rng.u8(..4) == 0 {
            mounts.insert(Oid::empty(), 3);
        }
        let mut routes = RouteTable::new(mounts.into_iter().collect()).unwrap();
        routes.set_has_remotes(true);
        let lines = std::collections::BTreeMap::from_iter(
            (0..rng.u8(..4)).map(|_| (oid(rng, 2).child(1), rng.bool())),
        );
        let view = lines.into_iter().fold(View::new().include([1].into()), |view, (oid, is_in)| {
            if is_in { view.include(oid) } else { view.exclude(oid) }
        });
        let mut config = AgentConfig::default();
        config.add_community(CommunityConfig::read_write("c"));
        config.builtins = Builtins::NONE;
        let vacm = VacmBuilder::new()
            .group("c", SecurityModel::V1, "g")
            .group("c", SecurityModel::V2c, "g")
            .access("g", |access| access.read_view("v").write_view("v"))
            .view("v", |_| view.clone());
        config.vacm = Some(vacm.build().unwrap());
        Self { routes, view, config }
    }

    /// The reply to `pdu`, whose job `work` carries out.
    pub(crate) fn answer(
        &self,
        version: CommunityVersion,
        pdu: &Pdu,
        work: impl FnOnce(&mut Job<'_, RouteTable<usize>>),
    ) -> Pdu {
        let mut packet = Message::new(version, "c", pdu.clone()).encode().unwrap();
        let (mut buffer, source) = (vec![0; 60_000], ([127, 0, 0, 1], 1).into());
        let mut dispatcher = Dispatcher::new(None, Instant::ZERO);
        let Admission::Request(request) = dispatcher.handle_datagram(
            Instant::ZERO,
            source,
            &mut packet,
            &self.config,
            &mut buffer,
        ) else {
            panic!("{pdu:?} was refused")
        };
        let mut job = Job::new(&request, &self.routes, &mut buffer);
        work(&mut job);
        let len = job.finish().unwrap();
        match Message::decode(&buffer[..len]).unwrap().into_pdu() {
            sansnmp_core::message::AnyPdu::Common(reply) => reply,
            other => panic!("{other:?}"),
        }
    }
}
