//! What the user sees: results, progress, and the summary.

use std::io::{self, IsTerminal};
use std::time::{Instant, SystemTime};

use indicatif::{ProgressBar, ProgressStyle};
use sansnmp_blocking::{Oid, VarBind};

use super::device::Device;
use super::failure;
use crate::exit::{Result, Stop};
use crate::log;
use crate::oid_names::Names;
use crate::output::poll::{Failure, Origin, PollOutput, PollPrinter, Rate, Reading};

pub struct Report<'a> {
    printer: PollPrinter<'a>,
    targets: u64,
    has_times: bool,
    /// It draws nothing unless standard error is a terminal.
    bar: ProgressBar,
    shares_terminal: bool,
    started: Instant,
    pub rounds: u64,
    whole: u64,
    partial: u64,
    failed: u64,
    values: usize,
}

impl<'a> Report<'a> {
    pub fn start(
        output: &'a PollOutput,
        names: &Names,
        targets: usize,
        has_times: bool,
        has_rates: bool,
    ) -> Result<Self> {
        let printer = output.printer(names, has_times, has_rates);
        printer.print_heading()?;
        Ok(Self {
            printer,
            targets: targets as u64,
            has_times,
            bar: ProgressBar::hidden(),
            shares_terminal: io::stdout().is_terminal(),
            started: Instant::now(),
            rounds: 0,
            whole: 0,
            partial: 0,
            failed: 0,
            values: 0,
        })
    }

    pub fn begin_round(&mut self) {
        self.rounds += 1;
        // The bar is drawn by the thread that polls, which a stalled terminal would stop for good.
        if self.has_times {
            return;
        }
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} targets, {elapsed}");
        self.bar = ProgressBar::new(self.targets)
            .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    }

    pub fn end_round(&self) {
        self.bar.finish_and_clear();
    }

    pub fn tick(&self) {
        self.bar.tick();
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
        let print = || {
            let print_one =
                |reading| self.printer.print(&origin, device.context.as_deref(), &reading);
            for (at, row) in rows.iter().enumerate() {
                print_one(match row.value.is_exception() {
                    true => Reading::Error(Some(&row.oid), failure::of_exception(&row.value)),
                    false => Reading::Value(row, rates.get(at).copied().flatten()),
                })?;
            }
            failure.map_or(Ok(()), |(oid, failure)| print_one(Reading::Error(oid, failure)))
        };
        if self.shares_terminal { self.bar.suspend(print) } else { print() }?;
        let values = rows.iter().filter(|row| !row.value.is_exception()).count();
        self.values += values;
        Ok(values)
    }

    pub fn count_device(&mut self, has_values: bool, has_errors: bool) {
        match (has_values, has_errors) {
            (_, false) => self.whole += 1,
            (true, true) => self.partial += 1,
            (false, true) => self.failed += 1,
        }
        self.bar.inc(1);
    }

    pub fn finish(self) -> Result {
        let Self { targets, rounds, whole, partial, failed, values, .. } = self;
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
