//! `sansnmp poll`
//!
//! [`round`] asks each [`device`] once, [`workers`] does what would block it, and [`report`] prints
//! and counts.

mod device;
mod report;
mod round;
mod workers;

use std::num::{NonZeroU64, NonZeroUsize};
use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{io, process, thread};

use clap::Args;
use sansnmp_blocking::{Client, DEFAULT_MAX_REPETITIONS, DEFAULT_MAX_WALK_RESULTS, UdpTransport};

use self::device::{Device, Question};
use self::report::Report;
use self::round::Rounds;
use crate::args::certificates::CertificateFlags;
use crate::args::{Credentials, Network, seconds};
use crate::exit::{Result, Stop};
use crate::names::Names;
use crate::output::poll::PollOutput;
use crate::targets::{self, Entry, List, Shard};
use crate::{files, log, signals};

/// How long a signal may go unnoticed.
const SIGNAL_DELAY: Duration = Duration::from_millis(100);

static IS_STOPPED: AtomicBool = AtomicBool::new(false);

/// Read the same OIDs from many devices
#[derive(Args)]
#[command(after_help = "\
Examples:
  sansnmp poll --targets hosts.txt -c public sysUpTime.0
  sansnmp poll --targets fleet.csv --walk --interval 60 --format json ifInOctets

A CSV list has a header with host, and any of port, version, community, user, level, auth_protocol,
auth_password, priv_protocol, priv_password, context and engine_id. Flags fill in empty cells.")]
pub struct Poll {
    /// One target a line, or CSV with a header; - is standard input
    #[arg(long, value_name = "FILE")]
    targets: PathBuf,

    /// The instances to read, or with --walk the subtrees
    #[arg(value_name = "OID", required = true)]
    oids: Vec<String>,

    /// Read everything under each OID
    #[arg(long)]
    walk: bool,

    /// How many rows a walk asks for at a time
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_REPETITIONS)]
    max_repetitions: u32,

    /// Fail a walk that has more rows than this
    #[arg(long, value_name = "N", default_value_t = DEFAULT_MAX_WALK_RESULTS)]
    max_results: usize,

    /// How many GETs or walks are under way at once, in all
    #[arg(long, value_name = "N", default_value = "512")]
    concurrency: NonZeroUsize,

    /// How many are under way at once to one address and port
    #[arg(long, value_name = "N", default_value = "1")]
    per_device: NonZeroUsize,

    /// Poll again this often, with the time on each line, until Ctrl-C
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    interval: Option<Duration>,

    /// Stop after this many rounds
    #[arg(long, value_name = "N", requires = "interval")]
    count: Option<NonZeroU64>,

    /// Poll only part K of N, by a hash of each target that never changes
    #[arg(long, value_name = "K/N")]
    shard: Option<Shard>,

    #[command(flatten)]
    credentials: Credentials,

    #[command(flatten)]
    network: Network,

    #[command(flatten)]
    certificates: CertificateFlags,

    #[command(flatten)]
    output: PollOutput,
}

impl Poll {
    pub fn run(&self, names: &Names) -> Result {
        let oids = names.parse_all(&self.oids)?;
        let questions = if self.walk {
            oids.into_iter().map(Question::Walk).collect()
        } else {
            vec![Question::Get(oids.into())]
        };
        if self.certificates.are_given() {
            self.certificates.load()?;
        }
        let text = self.read_list()?;
        if self.certificates.are_given()
            && !self.list(&text)?.any(|it| it.target.is_ok_and(|it| it.0.is_secure()))
        {
            self.certificates.refuse()?;
        }
        let total = self.entries(&text)?.count();
        let mut rounds = Rounds::new(self.socket()?, questions, self.concurrency, self.per_device);
        signals::on_stop(|| {
            // The second signal is for when a full pipe keeps the first from being seen.
            if IS_STOPPED.swap(true, Ordering::Relaxed) {
                process::exit(1);
            }
        })?;
        let mut report = Report::start(&self.output, names, total, self.interval.is_some())?;
        let devices = self.entries(&text)?.map(|entry| self.device(entry));
        let Some(interval) = self.interval else {
            rounds.run(devices, drop, &mut report)?;
            return report.finish();
        };

        let mut devices: Vec<_> = devices.collect();
        let mut due = Instant::now();
        loop {
            let mut kept = Vec::with_capacity(total);
            rounds.run(devices.into_iter(), |device| kept.push(device), &mut report)?;
            // In the list's order, each device is asked at about the same point of every round.
            kept.sort_unstable_by_key(|device| device.line);
            devices = kept;
            let is_last = self.count.is_some_and(|count| report.rounds() >= count.get());
            if is_last || is_stopped() || !wait_for_next(&mut due, interval) {
                return report.finish();
            }
        }
    }

    /// The file's text, in which at least one line is a target.
    fn read_list(&self) -> Result<Vec<u8>> {
        let text = if self.targets.as_os_str() == "-" {
            files::read_from(Ok(io::stdin()), "standard input", targets::MAX_MEBIBYTES)?
        } else {
            files::read(&self.targets, targets::MAX_MEBIBYTES)?
        };
        let mut first_problem = None;
        let has_target = self.list(&text)?.any(|entry| {
            let Device { line, builder, .. } = self.device(entry);
            builder.map_err(|problem| _ = first_problem.get_or_insert((line, problem))).is_ok()
        });
        match first_problem {
            _ if has_target => Ok(text),
            Some((line, problem)) => Err(self.wrong_line(line, &problem)),
            None => Err(Stop::wrong_call(format!("{} has no targets", self.targets.display()))),
        }
    }

    fn list<'a>(&self, text: &'a [u8]) -> Result<List<'a>> {
        List::new(text).map_err(|(line, problem)| self.wrong_line(line, &problem))
    }

    fn wrong_line(&self, line: usize, problem: &str) -> Stop {
        let file = self.targets.display();
        Stop::wrong_call(format!("{file} has no usable target; line {line}: {problem}"))
    }

    fn entries(&self, text: &[u8]) -> Result<impl Iterator<Item = Entry>> {
        Ok(self.list(text)?.filter(|entry| self.shard.is_none_or(|shard| shard.has(entry))))
    }

    fn device(&self, Entry { line, target }: Entry) -> Device {
        let (place, cells) = match target {
            Ok(target) => target,
            Err(problem) => return Device::new(line, None, Err(problem.into())),
        };
        let auth = match place.is_secure() {
            true => Ok(self.credentials.tsm_in(cells.context.as_deref())),
            false => self.credentials.auth_for(cells),
        };
        let builder = match auth.and_then(|it| Ok((it, self.certificates.route(place.protocol)?))) {
            Ok((auth, route)) => Ok((
                self.network
                    .apply(Client::builder(place.address(), auth))
                    .recover(self.interval.is_some())
                    .max_repetitions(self.max_repetitions)
                    .max_walk_results(self.max_results),
                route,
            )),
            Err(Stop::WrongCall(problem) | Stop::Failed(problem)) => Err(problem),
            Err(Stop::ClosedPipe) => Err(String::new()),
        };
        Device::new(line, Some(&place), builder)
    }

    fn socket(&self) -> Result<UdpTransport> {
        Ok(match self.network.source {
            Some(source) => UdpTransport::bind(source)?,
            None => UdpTransport::bind("[::]:0").or_else(|_| UdpTransport::bind("0.0.0.0:0"))?,
        })
    }
}

fn is_stopped() -> bool {
    IS_STOPPED.load(Ordering::Relaxed)
}

/// Sleeps until the next start that is still ahead. Returns false if a signal came first.
fn wait_for_next(due: &mut Instant, interval: Duration) -> bool {
    let took = due.elapsed();
    let missed = u32::try_from(took.as_nanos() / interval.as_nanos()).unwrap_or(u32::MAX);
    if missed > 0 {
        log::say(&format!(
            "warning: a round took {took:.1?}, so {missed} skipped; \
             raise --interval or --concurrency, or lower -t or -r"
        ));
    }
    *due += interval * missed.saturating_add(1);
    while let Some(left) = due.checked_duration_since(Instant::now()).filter(|_| !is_stopped()) {
        thread::sleep(left.min(SIGNAL_DELAY));
    }
    !is_stopped()
}
