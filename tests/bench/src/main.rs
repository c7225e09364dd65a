//! sansnmp beside its peers. Start it with `tests/bench/run`; docs/performance.md has the method.

mod benchmarks;
mod fixture;
mod growth;
mod measure;
mod peers;

use benchmarks::{
    clients, codec, command, export, gateways, instructions, listen_command, poll_command, scale,
    secured, serving, slow_link, subagents,
};
use measure::on_one_core_then_any;

const BENCHMARKS: &[(&str, fn())] = &[
    ("decode 25 bindings, borrowed, every arc read", codec::decode_borrowed),
    ("decode 25 bindings, owned", codec::decode_owned),
    ("encode 25 bindings", codec::encode),
    ("password to key, SHA-256", codec::password_to_key),
    ("blocking GET, one at a time", || on_one_core_then_any(clients::blocking_get)),
    ("async GET, one at a time", || on_one_core_then_any(clients::async_get)),
    ("instructions for a GET, one at a time", instructions::gets),
    ("v3 authPriv, blocking", || on_one_core_then_any(clients::v3_blocking_get)),
    ("v3 authPriv, tokio", || on_one_core_then_any(clients::v3_async_get)),
    ("fleet: 10,000 targets, 256 in flight, one socket", clients::fleet),
    ("cold start: 10,000 v3 devices, discovery and a GET", benchmarks::cold_start::fleet),
    ("3,000 devices with passwords of their own", benchmarks::passwords::fleet),
    ("derived rows from 1,000 devices", benchmarks::rows::structs),
    ("agent GET, 32 in flight", serving::agent_get),
    ("agent GETBULK of 25, 32 in flight", serving::agent_get_bulk),
    ("agent GET from 32 managers, one in flight each", serving::agent_get_from_many),
    ("command: a walk of a Cisco switch", || on_one_core_then_any(command::walk)),
    ("command: poll --walk of ifXTable on 3,000 devices", poll_command::walks),
    ("command: poll of one OID on 100,000 devices", poll_command::gets),
    ("command: listen", listen_command::traps),
    ("a walk over a link of 10 ms", slow_link::walks),
    ("export: a scrape of if_mib", export::scrapes),
    ("receive a trap", serving::traps),
    ("DTLS GET, one at a time", || on_one_core_then_any(secured::gets)),
    ("DTLS handshake, discovery, GET and close", || on_one_core_then_any(secured::handshakes)),
    ("AgentX: a walk of 26 rows through snmpd", || on_one_core_then_any(subagents::walks)),
    ("gateway: a walk of 5,000 rows through an AgentX master", || {
        on_one_core_then_any(gateways::masters)
    }),
    ("gateway: a walk of 5,000 rows through a proxy", || on_one_core_then_any(gateways::proxies)),
    ("memory for an idle target", clients::idle_memory),
    ("scale: targets, all started at once, 5% silent", scale::targets),
    ("scale: objects in an agent", scale::objects),
    ("scale: a second core", scale::cores),
    ("growth: wide tables", benchmarks::wide_tables::tables),
    ("growth: large SETs", benchmarks::large_agents::sets),
    ("growth: read-only tables", benchmarks::large_agents::read_only_tables),
    ("growth: views", benchmarks::large_agents::views),
    ("growth: communities, users, groups and contexts", benchmarks::large_agents::principals),
    ("growth: GETBULK in a large configuration", benchmarks::large_configurations::get_bulks),
];

fn tokio_runtime(threads: usize) -> tokio::runtime::Runtime {
    use tokio::runtime::Builder;
    let mut builder =
        if threads == 1 { Builder::new_current_thread() } else { Builder::new_multi_thread() };
    builder.worker_threads(threads).enable_all().build().unwrap()
}

fn main() {
    // SAFETY: a system call that takes no memory. It lets strace attach where only parents may.
    unsafe { libc::prctl(libc::PR_SET_PTRACER, libc::PR_SET_PTRACER_ANY) };
    let words: Vec<String> = std::env::args().skip(1).collect();
    match &words.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["--serve", role, number] => peers::servers::serve(role, number.parse().unwrap()),
        ["--get", agent, version, name, count] => instructions::get(
            agent.parse().unwrap(),
            *version == "v3",
            name,
            count.parse().unwrap(),
        ),
        ["--passwords"] => benchmarks::passwords::compare(),
        ["--poll", count] => scale::poll_once(count.parse().unwrap()),
        ["--poller", list, window] => poll_command::with_poller(list, window.parse().unwrap()),
        words => {
            // net-snmp reads the folder once, whichever benchmark starts it.
            secured::make_certificates();
            for (title, run) in BENCHMARKS {
                if words.is_empty() || words.iter().any(|word| title.contains(word)) {
                    println!("\n## {title}\n");
                    run();
                }
            }
        }
    }
}
