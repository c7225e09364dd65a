//! `sansnmp listen`

use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;
use sansnmp_blocking::notification::{
    Acknowledgement, DropReason, NotificationKind, ReceiverChange,
};
use sansnmp_blocking::{Notification, NotificationReceiver};
use sansnmp_runtime::internal::system::lock;

use crate::exit::Result;
use crate::forward::Forwarder;
use crate::log;
use crate::oid_names::Names;
use crate::output::Output;
use crate::output::notification::NotificationPrinter;
use crate::server::{self, Access, Role, Server};

/// The longest pause in which traps gather.
const GATHERING_TIME: Duration = Duration::from_millis(1);

const EXAMPLES: &str = "\
Examples:
  sansnmp listen --listen 127.0.0.1:1162 -c public
  sansnmp listen --listen '[::]:162' --config users.toml --format json";

/// Print traps and informs as they arrive, and forward them
#[derive(Args)]
#[command(
    after_help = EXAMPLES,
    after_long_help = format!("{EXAMPLES}\n\n{}", include_str!("listen_help.txt")),
    mut_arg("context", |arg| arg.hide(true)),
)]
pub struct Listen {
    /// Accept v1 and v2c notifications with any community
    #[arg(long)]
    any_community: bool,

    /// Accept v3 traps whose sender's clock went backwards, although they may be replays
    #[arg(long)]
    accept_stale: bool,

    /// Exit after this many notifications
    #[arg(long, value_name = "N")]
    count: Option<NonZeroUsize>,

    /// Add a line with each notification's arrival time; JSON always includes the time
    #[arg(long)]
    timestamps: bool,

    #[command(flatten)]
    server: Server,

    #[command(flatten)]
    output: Output,
}

impl Listen {
    pub fn run(&self, names: &Names) -> Result {
        let (receiver, forwarder) = self.start(names)?;
        let printed = Arc::new(Mutex::new(0));
        let unprinted = {
            let (receiver, printed) = (receiver.clone(), printed.clone());
            move || {
                let count = receiver.stats().delivered().saturating_sub(*lock(&printed));
                format!(
                    "notifications were not printed: {count}; no inform among them was acknowledged"
                )
            }
        };
        let (handle, unprinted_at_signal) = (receiver.clone(), unprinted.clone());
        let (reloaded, any_community, own_names) =
            (receiver.clone(), self.any_community, names.clone());
        let [signalled, overdue, reconfigured] = [(); 3].map(|()| forwarder.clone());
        self.server.handle_signals(
            move || {
                signalled.note_signal();
                handle.shutdown();
            },
            move || {
                overdue.stop();
                format!("the output was not read in time, so {}", unprinted_at_signal())
            },
            move |server| {
                let access = access(server, any_community, &own_names)?;
                let certificates = access.mapped_certificates();
                reloaded.reconfigure(|change| {
                    certificates.iter().fold(
                        configure(change, &access, any_community),
                        ReceiverChange::certificates,
                    )
                })?;
                reconfigured.configure(access.forwards);
                Ok(())
            },
        )?;
        server::announce!(receiver);

        let count = self.count.map_or(usize::MAX, NonZeroUsize::get);
        let printer = self.output.notification_printer(self.timestamps, names);
        let outcome = print_all(&receiver, count, printer, &forwarder, &printed);
        receiver.shutdown();
        forwarder.drain();
        forwarder.stop();
        if outcome.is_err() {
            log::info(&format!("the output cannot be written, so {}", unprinted()));
        }
        let stats = receiver.stats();
        for (reason, count) in stats.drops() {
            // Most of these are SNMP with one fault, which the warnings have named.
            let reason = match reason {
                DropReason::Malformed => "it is malformed".into(),
                _ => reason.to_string(),
            };
            log::info(&format!("dropped {count} of {} messages: {reason}", stats.received()));
        }
        outcome
    }

    fn start(&self, names: &Names) -> Result<(NotificationReceiver, Arc<Forwarder>)> {
        let access = access(&self.server, self.any_community, names)?;
        let builder = NotificationReceiver::builder()
            .defer_acknowledgements(true)
            .accept_stale(self.accept_stale)
            .configure(|change| configure(change, &access, self.any_community));
        let receiver = server::build!(builder, self.server, access, Role::Listen);
        let forwarder = Forwarder::new(&receiver, self.output.names(names));
        forwarder.configure(access.forwards);
        Ok((receiver, forwarder.into()))
    }
}

/// Prints up to `count` notifications. All that it has are out before it waits for the next.
fn print_all(
    receiver: &NotificationReceiver,
    count: usize,
    mut printer: NotificationPrinter,
    forwarder: &Forwarder,
    printed: &Mutex<u64>,
) -> Result {
    // These wait until they are out, so that the sender repeats an inform that we could not print.
    let mut held: Vec<(Notification, Acknowledgement)> = Vec::new();
    let pass_on = |held: &mut Vec<(Notification, Acknowledgement)>, still_held: usize| {
        for (notification, acknowledgement) in held.drain(..held.len() - still_held) {
            forwarder.forward(notification, receiver);
            acknowledgement.send();
            *lock(printed) += 1;
        }
    };
    for _ in 0..count {
        let mut next = receiver.try_recv_unacknowledged();
        if next.is_none() {
            printer.flush()?;
            pass_on(&mut held, 0);
            next = wait_for_next(receiver);
        }
        let Some(next) = next else { break };
        printer.push(&next.0)?;
        held.push(next);
        pass_on(&mut held, printer.held_count());
    }
    printer.flush().map(|()| pass_on(&mut held, 0))
}

/// When traps follow each other closely, it lets more of them gather, since waking this thread and
/// writing cost more than a trap does. An inform starts no such pause, as its sender waits.
fn wait_for_next(receiver: &NotificationReceiver) -> Option<(Notification, Acknowledgement)> {
    let start = Instant::now();
    let next = receiver.recv_unacknowledged().ok()?;
    if next.0.kind() == NotificationKind::Trap {
        thread::sleep(GATHERING_TIME.saturating_sub(start.elapsed()));
    }
    Some(next)
}

fn access(server: &Server, any_community: bool, names: &Names) -> Result<Access> {
    let access = server.access(Role::Listen, false, names)?;
    if access.members.is_empty() && !any_community {
        Err(server::no_credentials())
    } else {
        Ok(access)
    }
}

fn configure(receiver: ReceiverChange, access: &Access, any_community: bool) -> ReceiverChange {
    let receiver = access.configure_receiver(receiver);
    if any_community { receiver.any_community() } else { receiver }
}
