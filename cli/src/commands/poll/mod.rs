//! `sansnmp poll`
//!
//! [`round`] asks each [`device`] once, [`blocking_pool`] does what would block it, and [`report`] prints
//! and counts. [`descriptor_budget`] keeps the connections within the limit on file descriptors.
//! [`failure`] gives each error its code. For `--rate`, [`timed_read`] reads counters with the device's
//! clock, and [`rates`] compares them with those of the round before.

pub(super) mod blocking_pool;
pub(super) mod descriptor_budget;
mod device;
mod failure;
mod rates;
mod report;
mod round;
mod timed_read;

use std::num::NonZeroU64;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use clap::Args;
use sansnmp_blocking::{Oid, UdpTransport, Version};

use self::device::{DATA_LOSSES, Device, Operation, Row};
use self::rates::History;
use self::report::Report;
use self::round::Rounds;
use crate::args::seconds;
use crate::exit::{Result, Stop};
use crate::oid_names::Names;
use crate::output::poll::PollOutput;
use crate::targets::{Entry, Fleet, ListFile, TargetAddr};
use crate::{log, signals};

/// How long a signal may go unnoticed.
const SIGNAL_DELAY: Duration = Duration::from_millis(100);

/// How long a 32-bit counter of octets takes to wrap at 1 Gbit/s.
const GIGABIT_WRAP: Duration = Duration::from_secs(34);

static IS_STOPPED: AtomicBool = AtomicBool::new(false);

const EXAMPLES: &str = "\
Examples:
  sansnmp poll --targets hosts.txt -c public sysUpTime.0
  sansnmp poll --targets fleet.csv --walk --interval 60 --format json ifInOctets
  sansnmp poll -c public 10.0.0.0/24 sysName.0
  sansnmp poll -c public --walk --interval 10 --rate switch.example ifHCInOctets";

/// Read the same OIDs from many devices
#[derive(Args)]
#[command(
    override_usage = "sansnmp poll [OPTIONS] --targets <FILE> <OID>...\n       \
                      sansnmp poll [OPTIONS] <TARGET> <OID>...",
    mut_arg("targets", |it| it.required(false)),
    after_help = EXAMPLES,
    after_long_help = format!("{EXAMPLES}\n\n{}", include_str!("help.txt")),
)]
pub struct Poll {
    /// The instances to read, or with --walk the subtrees. Without --targets, a target or a prefix comes first
    #[arg(value_name = "OID", required = true)]
    operands: Vec<String>,

    /// Walk each OID instead of sending a GET
    #[arg(long)]
    walk: bool,

    /// Repeat the poll at this interval until Ctrl-C, and add the time to each line
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    pub interval: Option<Duration>,

    /// Stop after this many rounds
    #[arg(long, value_name = "N", requires = "interval")]
    count: Option<NonZeroU64>,

    /// Print each counter as a rate per second since the round before
    #[arg(long, requires = "interval")]
    rate: bool,

    #[command(flatten)]
    fleet: Fleet,

    #[command(flatten)]
    output: PollOutput,
}

impl Poll {
    pub fn run(&self, names: &Names) -> Result {
        let (target, oids) = self.split_operands(names)?;
        let oids = names.parse_all(oids)?;
        if self.rate && self.interval > Some(GIGABIT_WRAP) && oids.iter().any(has_narrow_octets) {
            log::warn(
                "ifInOctets and ifOutOctets wrap in 34 s at 1 Gbit/s, so a busy link's rate will be \
                 too low; read ifHCInOctets and ifHCOutOctets, or lower --interval",
            );
        }
        let operations = if self.walk {
            oids.into_iter().map(Operation::Walk).collect()
        } else {
            vec![Operation::Get(oids.into())]
        };
        let Fleet { concurrency, per_device, .. } = self.fleet;
        let files = match target {
            Some(target) => vec![self.fleet.list.list_of(target)?],
            None => self.fleet.list.read_lists()?,
        };
        let entries = self.fleet.list.entries(&files)?;
        let [preferred, fallback] = self.fleet.list.sources();
        let socket = UdpTransport::bind(preferred).or_else(|_| UdpTransport::bind(fallback))?;
        let mut rounds = Rounds::new(socket, operations, concurrency, per_device, self.rate);
        let stop = || IS_STOPPED.store(true, Ordering::Relaxed);
        signals::on_stop(stop, || "the output was not read in time".into())?;
        let mut report = Report::start(&self.output, names, self.interval.is_some(), self.rate)?;
        let devices = entries.enumerate().map(|(number, (file, entry))| {
            let name = (files.len() > 1).then(|| file.path.display().to_string());
            let line = target.is_none().then_some(entry.line);
            self.device(Row { number, file: name, line }, file, entry)
        });
        let Some(interval) = self.interval else {
            // Only a single round has a bar. It is drawn by the thread that polls, which a stalled
            // terminal would stop for good.
            let (count, mut begun) = (|| Ok(self.fleet.list.entries(&files)?.count()), 0);
            report.show_progress(count)?;
            rounds.run(devices.inspect(|_| begun += 1), drop, &mut report)?;
            return report.finish(if is_stopped() { count()? } else { begun });
        };

        let mut devices: Vec<_> = devices.collect();
        let (total, mut due) = (devices.len(), Instant::now());
        loop {
            let mut kept = Vec::with_capacity(total);
            rounds.run(devices.into_iter(), |device| kept.push(device), &mut report)?;
            // In the list's order, each device is asked at about the same point of every round.
            kept.sort_unstable_by_key(|device| device.row.number);
            devices = kept;
            let is_last = self.count.is_some_and(|count| report.rounds >= count.get());
            if is_last || is_stopped() || !wait_for_next(&mut due, interval) {
                return report.finish(total);
            }
        }
    }

    /// The target, if there is no list, and the OIDs.
    fn split_operands(&self, names: &Names) -> Result<(Option<&str>, &[String])> {
        if self.fleet.list.paths().next().is_some() {
            return Ok((None, &self.operands));
        }
        // If --targets was forgotten, the first OID must not go to the resolver as a host's name.
        let is_oid = |word: &str| {
            TargetAddr::parse(word, None).is_ok_and(|addr| addr.is_named())
                && names.mib().resolve(word).is_ok()
        };
        match &self.operands[..] {
            [target, oids @ ..] if !oids.is_empty() && !is_oid(target) => Ok((Some(target), oids)),
            _ => Err(Stop::usage(
                "give --targets FILE or a TARGET, and then the OIDs; \
                 write udp:HOST for a host that has the name of an object",
            )),
        }
    }

    fn device(&self, row: Row, file: &ListFile, Entry { target, .. }: Entry) -> Box<Device> {
        let label = target.as_ref().ok().map(|(addr, _)| addr.label());
        let is_named = target.as_ref().is_ok_and(|(addr, _)| addr.is_named());
        let (mut context, mut version) = (None, None);
        let builder = target.map_err(String::from).and_then(|(addr, cells)| {
            let named = cells.context.as_deref().or(self.fleet.list.credentials.context());
            let named = named.unwrap_or_default().to_owned();
            let (auth, route) = self.fleet.list.access(file, &addr, cells)?;
            version = Some(auth.version());
            context = (auth.version() == Version::V3).then_some(named);
            let builder = self.fleet.list.network.client(addr.address(), auth);
            Ok((builder.settings(self.fleet.settings()).recover(self.interval.is_some()), route))
        });
        Box::new(Device {
            row,
            label,
            context,
            is_named,
            builder,
            session: None,
            kept: None,
            unreported: DATA_LOSSES,
            history: History::new(version),
        })
    }
}

/// Whether `oid` is above or under ifInOctets or ifOutOctets.
fn has_narrow_octets(oid: &Oid) -> bool {
    [10, 16].into_iter().any(|column| {
        [1, 3, 6, 1, 2, 1, 2, 2, 1, column].iter().zip(oid.arcs()).all(|(one, other)| one == other)
    })
}

fn is_stopped() -> bool {
    IS_STOPPED.load(Ordering::Relaxed)
}

/// Sleeps until the next start that is still ahead. Returns false if a signal came first.
fn wait_for_next(due: &mut Instant, interval: Duration) -> bool {
    let took = due.elapsed();
    let missed = u32::try_from(took.as_nanos() / interval.as_nanos()).unwrap_or(u32::MAX);
    if missed > 0 {
        log::warn(&format!(
            "a round took {took:.1?}, so the next {missed} will be skipped; \
             raise --interval or --concurrency, or lower -t or -r"
        ));
    }
    *due += interval * missed.saturating_add(1);
    while let Some(left) = due.checked_duration_since(Instant::now()).filter(|_| !is_stopped()) {
        thread::sleep(left.min(SIGNAL_DELAY));
    }
    !is_stopped()
}
