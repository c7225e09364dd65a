//! What the user sees: results, progress, and the summary.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant, SystemTime};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use sansnmp_blocking::{Oid, VarBind};

use super::device::Device;
use super::failure;
use crate::exit::{Result, Stop};
use crate::log;
use crate::oid_names::Names;
use crate::output::poll::{Failure, Origin, PollOutput, PollPrinter, Rate, Reading};

/// How long a line may wait for others to share its write.
const LONGEST_HOLD: Duration = Duration::from_millis(10);

pub struct Report {
    printer: PollPrinter,
    /// When the lines that the printer holds must be written.
    flush_due: Option<Instant>,
    has_times: bool,
    /// There is none unless standard error is a terminal.
    bar: Option<ProgressBar>,
    shares_terminal: bool,
    started: Instant,
    pub rounds: u64,
    whole: u64,
    partial: u64,
    failed: u64,
    values: usize,
}

impl Report {
    pub fn start(
        output: &PollOutput,
        names: &Names,
        has_times: bool,
        has_rates: bool,
    ) -> Result<Self> {
        let printer = output.printer(names, has_times, has_rates);
        printer.print_heading()?;
        Ok(Self {
            printer,
            flush_due: None,
            has_times,
            bar: None,
            shares_terminal: io::stdout().is_terminal(),
            started: Instant::now(),
            rounds: 0,
            whole: 0,
            partial: 0,
            failed: 0,
            values: 0,
        })
    }

    /// Adds a progress bar, if it can be seen. Only then are the targets counted beforehand.
    pub fn show_progress(&mut self, count_targets: impl FnOnce() -> Result<usize>) -> Result {
        let screen = ProgressDrawTarget::stderr();
        if !screen.is_hidden() {
            let bar = ProgressBar::with_draw_target(Some(count_targets()? as u64), screen);
            let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} targets, {elapsed}");
            self.bar = Some(bar.with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar())));
        }
        Ok(())
    }

    pub fn begin_round(&mut self) {
        self.rounds += 1;
    }

    pub fn end_round(&mut self) -> Result {
        self.bar.iter().for_each(ProgressBar::finish_and_clear);
        self.flush()
    }

    pub fn flush(&mut self) -> Result {
        self.flush_due = None;
        self.printer.flush()
    }

    /// Writes the lines that have waited long enough. Returns how soon it must be called again.
    pub fn flush_if_due(&mut self) -> Result<Duration> {
        let Some(due) = self.flush_due else { return Ok(Duration::MAX) };
        match due.checked_duration_since(Instant::now()) {
            Some(left) => Ok(left),
            None => self.flush().map(|()| Duration::MAX),
        }
    }

    pub fn tick(&self) {
        self.bar.iter().for_each(ProgressBar::tick);
    }

    /// Prints `rows`, then the failure with the subtree that it is of. Returns how many were values.
    /// `rates` has one for each row, or is empty.
    pub fn print(
        &mut self,
        device: &Device,
        rows: &[VarBind],
        rates: &[Option<Rate>],
        failure: Option<(Option<&Oid>, Failure)>,
    ) -> Result<usize> {
        let time = self.has_times.then(|| humantime::format_rfc3339_millis(SystemTime::now()));
        let origin = Origin {
            time: time.map(|time| time.to_string()),
            target: device.label.as_deref(),
            file: device.row.file.as_deref(),
            line: device.row.line,
        };
        let mut values = 0;
        let readings = rows.iter().enumerate().map(|(at, row)| {
            if row.value.is_exception() {
                return Reading::Error(Some(&row.oid), failure::of_exception(&row.value));
            }
            values += 1;
            Reading::Value(row, rates.get(at).copied().flatten())
        });
        let readings = readings.chain(failure.map(|(oid, failure)| Reading::Error(oid, failure)));
        let (printer, context) = (&mut self.printer, device.context.as_deref());
        if let Some(bar) = self.bar.as_ref().filter(|_| self.shares_terminal) {
            let print = || printer.push(&origin, context, readings).and_then(|()| printer.flush());
            bar.suspend(print)?;
        } else {
            printer.push(&origin, context, readings)?;
            self.flush_due.get_or_insert_with(|| Instant::now() + LONGEST_HOLD);
        }
        self.values += values;
        Ok(values)
    }

    pub fn count_device(&mut self, has_values: bool, has_errors: bool) {
        match (has_values, has_errors) {
            (_, false) => self.whole += 1,
            (true, true) => self.partial += 1,
            (false, true) => self.failed += 1,
        }
        self.bar.iter().for_each(|bar| bar.inc(1));
    }

    pub fn finish(self, targets: usize) -> Result {
        let targets = targets as u64;
        let Self { rounds, whole, partial, failed, values, .. } = self;
        let unfinished = match targets * rounds - whole - partial - failed {
            0 => String::new(),
            count => format!(", {count} interrupted"),
        };
        let repeats =
            if self.has_times { format!(", {}", counted(rounds, "round")) } else { String::new() };
        let summary = format!(
            "{}{repeats}: {whole} answered, {partial} in part, {failed} failed{unfinished}; \
             {} in {:.1} s",
            counted(targets, "target"),
            counted(values as u64, "value"),
            self.started.elapsed().as_secs_f64(),
        );
        if whole < targets * rounds {
            return Err(Stop::Failed(summary));
        }
        log::info(&summary);
        Ok(())
    }
}

fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}
