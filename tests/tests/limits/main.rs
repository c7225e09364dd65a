//! What happens at each limit, and under a flood. Every test starts its own peers on 127.0.0.1.
//!
//! The heap is the whole program's, so every test begins with [`heap::alone`].

mod blocking_only;
mod defaults;
mod heap;
mod packets;

sansnmp_tests::on_every_adapter!(in ".": common, clients, floods, refusals);
