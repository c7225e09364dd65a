//! One key change on every device of a list.

use std::collections::{BTreeMap, HashSet};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver};

use sansnmp_blocking::users::{KeyChange, KeyOutcome, User};
use sansnmp_blocking::{ClientBuilder, UdpTransport};

use crate::client::{Route, Session, with_client};
use crate::commands::poll::blocking_pool::Workers;
use crate::commands::poll::descriptor_budget::with_retries;
use crate::descriptor_limit::DescriptorLimit;
use crate::exit::{Result, Stop};
use crate::output::key_state::{self, KeyReport, KeyState};
use crate::output::poll::{Format, Origin};
use crate::targets::{DeviceList, Entry, ListFile};
use crate::{log, signals};

static IS_STOPPED: AtomicBool = AtomicBool::new(false);

pub struct Options {
    pub concurrency: usize,
    pub allows_unverified: bool,
    pub format: Format,
}

/// Where a device is listed, and what it is called.
struct Place {
    label: Option<String>,
    file: Option<String>,
    line: usize,
}

/// How to connect, or what is wrong with the row.
type Access = std::result::Result<(ClientBuilder, Route), String>;

struct Run {
    user: User,
    change: KeyChange,
    format: Format,
    socket: UdpTransport,
    workers: Workers<(Place, KeyReport)>,
    results: Receiver<(Place, KeyReport)>,
    in_progress: usize,
    counts: BTreeMap<KeyState, usize>,
    has_lost_output: bool,
}

pub fn change_keys(list: &DeviceList, user: User, change: KeyChange, options: Options) -> Result {
    list.prefix_refusal.set(Some("keys are not changed on a whole prefix; list each device"));
    let files = list.read_lists()?;
    let total = list.entries(&files)?.count();
    let [preferred, fallback] = list.sources();
    let socket = UdpTransport::bind(preferred).or_else(|_| UdpTransport::bind(fallback))?;
    let stop = || IS_STOPPED.store(true, Ordering::Relaxed);
    signals::on_stop(stop, || "the keys of the devices in progress are unknown".into())?;
    let concurrency = options.concurrency.min(DescriptorLimit::measure().connections());
    let (sender, results) = mpsc::channel();
    let mut run = Run {
        user,
        change,
        format: options.format,
        socket,
        workers: Workers::new(sender),
        results,
        in_progress: 0,
        counts: BTreeMap::new(),
        has_lost_output: key_state::print_heading(options.format).is_err(),
    };

    // Two changes to one device must not overlap, so a repeated address waits until the rest are done.
    let (mut addresses, mut repeated) = (HashSet::new(), HashSet::new());
    for (number, (file, entry)) in list.entries(&files)?.enumerate() {
        if entry.target.as_ref().is_ok_and(|(addr, _)| !addresses.insert(addr.address())) {
            repeated.insert(number);
        } else if run.make_room(concurrency) {
            run.start(device(list, file, files.len(), entry));
        }
    }
    for (number, (file, entry)) in list.entries(&files)?.enumerate() {
        if repeated.contains(&number) && run.make_room(1) {
            let (place, mut access) = device(list, file, files.len(), entry);
            if options.allows_unverified {
                access = Err("an earlier row has this address, and an unverified change must not \
                              be made twice"
                    .into());
            }
            run.start((place, access));
        }
    }
    run.make_room(1);
    run.finish(total)
}

fn device(list: &DeviceList, file: &ListFile, files: usize, entry: Entry) -> (Place, Access) {
    let place = Place {
        label: entry.target.as_ref().ok().map(|(addr, _)| addr.label()),
        file: (files > 1).then(|| file.path.display().to_string()),
        line: entry.line,
    };
    let access = entry.target.map_err(String::from).and_then(|(addr, cells)| {
        let (auth, route) = list.access(file, &addr, cells)?;
        Ok((list.network.client(addr.address(), auth), route))
    });
    (place, access)
}

impl Run {
    /// Waits until fewer than `limit` devices are in progress, and says whether to start another.
    fn make_room(&mut self, limit: usize) -> bool {
        while self.in_progress >= limit.max(1)
            && let Ok((place, report)) = self.results.recv()
        {
            self.in_progress -= 1;
            self.print(&place, &report);
        }
        !self.has_lost_output && !IS_STOPPED.load(Ordering::Relaxed)
    }

    fn start(&mut self, (place, access): (Place, Access)) {
        let (builder, route) = match access {
            Ok(access) => access,
            Err(problem) => return self.print(&place, &KeyReport::not_asked(problem)),
        };
        let (user, change, socket) = (self.user.clone(), self.change.clone(), self.socket.clone());
        self.in_progress += 1;
        self.workers.run(move || {
            let session = with_retries(|| match route {
                Route::Udp => builder.clone().build_with(&socket).map(Session::Udp),
                _ => route.connect(builder.clone()),
            });
            let outcome: sansnmp_blocking::Result<KeyOutcome> = session
                .and_then(|it| with_client!(it, client => client.change_keys(user, &change)));
            (place, KeyReport::of(outcome))
        });
    }

    fn print(&mut self, Place { label, file, line }: &Place, report: &KeyReport) {
        *self.counts.entry(report.state).or_default() += 1;
        let origin = Origin {
            time: None,
            target: label.as_deref(),
            file: file.as_deref(),
            line: Some(*line),
        };
        self.has_lost_output |= report.print(&origin, self.format).is_err();
    }

    /// Unlike other commands, this one fails if its reader has gone, since it then leaves devices out.
    fn finish(self, total: usize) -> Result {
        let count = |state| self.counts.get(&state).copied().unwrap_or(0);
        let mut parts: Vec<_> =
            self.counts.iter().map(|(state, count)| format!("{count} {}", state.name())).collect();
        let left_out = total - self.counts.values().sum::<usize>();
        parts.extend((left_out > 0).then(|| format!("{left_out} not started")));
        let plural = if total == 1 { "" } else { "s" };
        let mut summary = format!("{total} target{plural}: {}", parts.join(", "));
        if self.has_lost_output {
            summary += "; the output could not be written";
        }
        if count(KeyState::New) + count(KeyState::Unverified) < total || self.has_lost_output {
            return Err(Stop::Failed(summary));
        }
        log::info(&summary);
        Ok(())
    }
}
