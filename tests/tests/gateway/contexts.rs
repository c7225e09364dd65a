//! Objects that only one context has.

use sansnmp_recording::Recording;

use super::common::agent::{ContextObjects, Rows, Syntax, Table};
use super::common::*;

#[derive(Row, Clone)]
struct Port {
    #[snmp(index)]
    if_index: u32,
    if_descr: String,
}

#[derive(Row, Clone)]
struct Alias {
    #[snmp(index)]
    if_index: u32,
    if_alias: String,
}

/// An async handler whose one instance reads as the name of the request's context.
struct ContextName(Oid);

impl MibHandler for ContextName {
    fn get<'a>(&'a self, request: &'a RequestContext, oid: &'a Oid) -> BoxFuture<'a, GetResult> {
        Box::pin(async {
            (*oid == self.0).then(|| Value::OctetString(request.context_name.clone())).into()
        })
    }

    fn get_next<'a>(
        &'a self,
        request: &'a RequestContext,
        oid: &'a Oid,
    ) -> BoxFuture<'a, GetNextResult> {
        let row = VarBind::new(self.0.clone(), Value::OctetString(request.context_name.clone()));
        Box::pin(async { (*oid < self.0).then_some(row).into() })
    }
}

fn recording(text: &str) -> Recording {
    Recording::from_bytes(text, |warning| panic!("{warning}")).unwrap()
}

fn parent(arc: u32) -> Oid {
    at(arc).parent().unwrap()
}

/// An agent with no built-in objects, and a community for each of the contexts `a` and `b`.
fn two_contexts() -> AgentBuilder {
    let builder = builder().builtins(Builtins::NONE).context("a").context("b");
    builder.community_config(community_of("a")).community_config(community_of("b"))
}

/// The values that a walk with this community finds.
fn values(served: &Served, community: &str) -> Vec<String> {
    let rows = walk(&served.client(Auth::v2c(community)), everything());
    rows.iter().map(|row| row.value.to_string()).collect()
}

fn every_kind(objects: ContextObjects, device: &Device) -> ContextObjects {
    let table = Table::new().writable(2, Syntax::text(1..=32));
    table.insert([1], [(2, "table".into())]).unwrap();
    let line = |arc, text| recording(&format!("{}|4|{text}\n", at(arc)));
    objects
        .rows(&Rows::new([Port { if_index: 1, if_descr: "rows".into() }]).unwrap())
        .computed_rows(|| [Alias { if_index: 1, if_alias: "computed_rows".into() }])
        .proxy(subtree(), to(device, Version::V2c))
        .scalar(at(1), || "scalar")
        .variable(at(2), &Variable::new("variable"))
        .table(parent(3), &table)
        .computed_table(parent(4), [2], || [([1], [Value::from("computed_table")])])
        .handler(parent(5), Arc::new(ContextName(at(5))))
        .sync_handler(parent(6), line(6, "sync_handler"))
        .blocking_handler(parent(7), line(7, "blocking_handler"))
}

#[test]
fn every_kind_of_object_shows_in_its_own_context_and_in_no_other() {
    let device = Device::with([VarBind::new(name(1), "proxy".into())]);
    let served =
        serve(with_user(two_contexts()).in_context("a", |objects| every_kind(objects, &device)));
    let rows = walk(&served.client(front_login(Version::V3)).with_context("a"), everything());
    let texts = rows.iter().filter_map(|row| row.value.as_str());
    assert_eq!(
        Vec::from_iter(texts).join(" "),
        "rows computed_rows proxy scalar variable table computed_table a sync_handler blocking_handler"
    );
    let names = || rows.iter().map(|row| row.oid.clone());
    assert_eq!(served.manager_as("a").rows(get(names())), rows);
    device.take();
    for other in ["b", WRITER] {
        assert_eq!(values(&served, other), [""; 0]);
        let mut manager = served.manager_as(other);
        assert!(manager.rows(get(names())).iter().all(|row| row.value == Value::NoSuchObject));
        for row in &rows {
            assert_eq!(
                manager.outcome(pdu(SetRequest, vec![row.clone()])),
                (NotWritable, 1),
                "{row}"
            );
        }
    }
    assert_eq!(device.take(), []);
}

#[test]
fn a_context_serves_the_common_objects_and_its_own_win_at_an_equal_prefix() {
    let common = two_contexts().scalar(at(1), || "common-1").scalar(at(3), || "common-3");
    let served = serve(
        common
            .in_context("a", |it| it.scalar(at(2), || "a-2"))
            .in_context("", |it| it.scalar(at(4), || "default-4"))
            .in_context("a", |it| it.scalar(at(3), || "a-3"))
            .scalar(at(5), || "common-5"),
    );
    assert_eq!(values(&served, "a"), ["common-1", "a-2", "a-3", "common-5"]);
    assert_eq!(values(&served, "b"), ["common-1", "common-3", "common-5"]);
    assert_eq!(values(&served, WRITER), ["common-1", "common-3", "default-4", "common-5"]);
}

#[test]
fn the_longer_prefix_wins_whether_it_is_common_or_not() {
    let both = recording(&format!("{}|4|wide-1\n{}|4|wide-2\n", at(1), at(2)));
    let wide = |it: ContextObjects| it.sync_handler(everything(), both);
    let served = serve(two_contexts().scalar(at(1), || "common").in_context("a", wide));
    assert_eq!(values(&served, "a"), ["common", "wide-2"]);
}

#[test]
fn a_set_writes_the_variable_of_its_context() {
    let [common, own] = [0, 0].map(Variable::new);
    let served = serve(
        two_contexts().variable(at(1), &common).in_context("a", |it| it.variable(at(1), &own)),
    );
    assert_eq!(served.manager_as("a").outcome(set([(at(1), 1)])), (NoError, 0));
    assert_eq!(served.manager_as("b").outcome(set([(at(1), 2)])), (NoError, 0));
    assert_eq!([own.get(), common.get()], [1, 2].map(Value::Integer));
}

fn named(name: &str) -> SystemConfig {
    SystemConfig::default().name(name)
}

#[test]
fn a_context_has_built_in_groups_and_a_system_group_of_its_own() {
    let served = serve(
        two_contexts()
            .builtins(Builtins::SYSTEM | Builtins::SNMP)
            .system(named("gateway"))
            .community_config(community_of("c"))
            .in_context("a", |it| it.system(named("ups")))
            .in_context("b", |it| it.builtins(Builtins::ENGINE))
            .in_context("c", |it| it.scalar(at(1), || 1)),
    );
    let read = |community| {
        let names = [oid!("sysName.0"), oid!("snmpInPkts.0"), oid!("snmpEngineBoots.0")];
        let rows = served.manager_as(community).rows(get(names));
        (rows[0].value.as_str().map(String::from), [1, 2].map(|at| !rows[at].value.is_exception()))
    };
    assert_eq!(read(WRITER), (Some("gateway".into()), [true, false]));
    assert_eq!(read("a"), (Some("ups".into()), [true, false]));
    assert_eq!(read("b"), (None, [false, true]));
    assert_eq!(read("c"), read(WRITER));
    assert_eq!(values(&served, "b").len(), 4);
    assert!(values(&served, "a").contains(&"ups".into()));
}

#[test]
fn a_set_in_a_context_with_another_system_group_leaves_the_agents_alone() {
    let served = serve(
        two_contexts()
            .builtins(Builtins::SYSTEM)
            .system(named("gateway"))
            .in_context("a", |it| it.system(named("ups")))
            .in_context("b", |it| it.builtins(Builtins::NONE)),
    );
    let renamed = vec![VarBind::new(oid!("sysName.0"), "renamed".into())];
    assert_eq!(served.manager_as("b").outcome(pdu(SetRequest, renamed.clone())), (NotWritable, 1));
    let (status, _) = served.manager_as("a").outcome(pdu(SetRequest, renamed.clone()));
    let is_renamed = served.manager_as("a").rows(get([oid!("sysName.0")])) == renamed;
    assert_eq!(is_renamed, status == NoError);
    assert_eq!(served.read(&oid!("sysName.0")), "gateway".into());
}

#[test]
fn objects_and_contexts_come_and_go_while_the_agent_runs() {
    let served = serve(with_user(two_contexts()).scalar(at(1), || "common"));
    served.change(|it| it.in_context("a", |it| it.scalar(at(1), || "a-1").scalar(at(2), || "a-2")));
    served.change(|it| {
        it.scalar(at(3), || "later").in_context("a", |it| it.scalar(at(2), || "replaced"))
    });
    assert_eq!(values(&served, "a"), ["a-1", "replaced", "later"]);
    served.change(|it| it.in_context("a", |it| it.unmount(at(1))).unmount(at(3)));
    assert_eq!(values(&served, "a"), ["common", "replaced"]);
    assert_eq!(values(&served, "b"), ["common"]);

    let client = served.client(front_login(Version::V3)).with_context("new");
    let read = || wait(client.get(&at(4))).map(|row| row.value).map_err(|error| error.to_string());
    let unknown = read().unwrap_err();
    served.change(|it| it.in_context("new", |it| it.scalar(at(4), || 4)));
    assert_eq!(read(), Ok(4.into()));
    served.change(|it| it.remove_context("new"));
    assert_eq!(read(), Err(unknown));
    served.change(|it| it.context("new"));
    assert_eq!(read(), Ok(Value::NoSuchObject));
}

#[test]
fn one_change_can_remove_a_context_and_add_it_afresh() {
    let served = serve(two_contexts().in_context("a", |it| it.scalar(at(1), || "old")));
    served.change(|it| it.remove_context("a").in_context("a", |it| it.scalar(at(2), || "new")));
    assert_eq!(values(&served, "a"), ["new"]);
}

#[test]
fn a_change_that_fails_mounts_nothing() {
    let served = serve(two_contexts());
    let change = |it: AgentChange| {
        it.in_context("a", |it| it.scalar(at(1), || 1))
            .proxy_context("b", Proxy::new("127.0.0.1:1", Auth::tsm()))
    };
    wait(served.agent.reconfigure(change)).unwrap_err();
    assert_eq!(values(&served, "a"), [""; 0]);
}

#[test]
fn clear_removes_the_proxies_and_keeps_the_other_objects_of_a_context() {
    let device = Device::with(rows([1]));
    let proxy = || to(&device, Version::V2c);
    let served = serve(
        two_contexts()
            .proxy(subtree(), proxy())
            .in_context("a", |it| it.scalar(at(1), || "own").proxy(last_object().oid, proxy()))
            .proxy_context("b", proxy()),
    );
    assert_eq!(values(&served, "a"), ["1", "last", "own"]);
    served.change(|it| with_communities(it.clear()));
    assert_eq!(values(&served, "a"), ["own"]);
    assert_eq!([values(&served, "b"), values(&served, WRITER)], [[""; 0]; 2]);

    fn with_communities(change: AgentChange) -> AgentChange {
        let change = change.write_community(WRITER).context("b");
        change.community_config(community_of("a")).community_config(community_of("b"))
    }
}

#[test]
fn each_context_can_be_a_recorded_device() {
    let mount = |name: &str| {
        let recording = recording(&format!("1.3.6.1.2.1.1.5.0|4|{name}\n"));
        |objects: ContextObjects| recording.mount(objects)
    };
    let builder = two_contexts().builtins(Builtins::SYSTEM).system(named("gateway"));
    let served = serve(builder.in_context("a", mount("ups")).in_context("b", mount("switch")));
    for (context, name) in [("a", "ups"), ("b", "switch")] {
        let system = walk(&served.client(Auth::v2c(context)), oid!(1, 3, 6, 1, 2, 1, 1));
        assert_eq!(system, [VarBind::new(oid!("sysName.0"), name.into())]);
    }
    assert_eq!(served.read(&oid!("sysName.0")), "gateway".into());
}

#[test]
fn a_subagent_registers_in_each_context_what_that_context_has() {
    let master = serve(two_contexts().agentx_master("tcp:127.0.0.1:0"));
    let subagent = serve(
        Agent::builder()
            .agentx(format!("tcp:{}", master.agent.agentx_addrs()[0]))
            .scalar(at(1), || "common")
            .in_context("a", |it| it.scalar(at(1), || "a-1").scalar(at(2), || "a-2"))
            .in_context("", |it| it.scalar(at(3), || "default")),
    );
    eventually(|| subagent.agent.master_state() == Some(agent::MasterState::Registered));
    assert_eq!(values(&master, "a"), ["a-1", "a-2"]);
    assert_eq!(values(&master, "b"), [""; 0]);
    assert_eq!(values(&master, WRITER), ["common", "default"]);

    subagent.change(|it| it.remove_context("a").in_context("b", |it| it.scalar(at(2), || "b-2")));
    eventually(|| values(&master, "b") == ["common", "b-2"] && values(&master, "a").is_empty());
}

#[test]
fn a_recording_in_a_context_turns_on_no_group_that_the_agent_lacks() {
    let device = recording(&format!("{}|4|device\n", at(1)));
    let served = serve(two_contexts().in_context("a", |objects| device.mount(objects)));
    assert_eq!(values(&served, "a"), ["device"]);
}
