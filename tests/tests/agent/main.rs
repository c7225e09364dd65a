//! The agent suite. The files that the macro names are built once for each adapter.

mod crew;
#[cfg(target_os = "linux")]
mod no_threads;
mod paused_clock;
mod probe;
mod warnings;
mod wire;

sansnmp_tests::on_every_adapter!(
    in ".": common, handlers, nesting, sets, queueing, admission, lifecycle, sockets, endings, setup,
        interop;
    async: futures
);
