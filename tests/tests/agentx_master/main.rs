//! An AgentX master on every adapter, with other programs as its subagents and with scripted ones.
//! A section's number is that of RFC 2741.
#![cfg(unix)]

#[path = "../agentx/master.rs"]
#[allow(dead_code, reason = "it also has a master's side")]
mod fields;
mod limits;
mod manager;
mod notation;
#[path = "../agent/raw_manager.rs"]
#[allow(dead_code, reason = "the suite `agent` uses the rest")]
mod raw_manager;
#[path = "../agentx/recorded.rs"]
mod recorded;
mod scripted;

sansnmp_tests::on_every_adapter!(
    in ".": common, sessions, registrations, indexes, announcements, reads, sets, faults, timeouts, sockets, interop
);

#[test]
fn a_subagent_that_does_not_answer_times_out_on_every_adapter() {
    std::thread::scope(|scope| {
        scope.spawn(tokio_current_thread::timeouts::check_all);
        scope.spawn(tokio_multi_thread::timeouts::check_all);
        scope.spawn(smol::timeouts::check_all);
        scope.spawn(blocking::timeouts::check_all);
    });
}
