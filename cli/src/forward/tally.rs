//! What became of one destination's notifications, and what the log says of it.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

/// A destination gets one warning for each reason in this time.
const WARNING_PERIOD: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reason {
    QueueFull,
    Failed,
    Untranslatable,
    Loop,
    Reload,
    Exit,
}

impl Reason {
    const fn text(self) -> &'static str {
        match self {
            Self::QueueFull => "the queue was full",
            Self::Failed => "delivery failed",
            Self::Untranslatable => "no message to this target can hold it",
            Self::Loop => "it seems to be in a forwarding loop",
            Self::Reload => "a reload removed the destination",
            Self::Exit => "time ran out at exit",
        }
    }
}

/// Why a notification did not reach a destination.
pub struct Loss {
    reason: Reason,
    detail: Option<String>,
}

impl Loss {
    pub fn new(reason: Reason, detail: impl ToString) -> Self {
        Self { reason, detail: Some(detail.to_string()) }
    }
}

impl From<Reason> for Loss {
    fn from(reason: Reason) -> Self {
        Self { reason, detail: None }
    }
}

#[derive(Default)]
pub struct Tally {
    pub delivered: u64,
    losses: BTreeMap<Reason, Losses>,
}

#[derive(Default)]
struct Losses {
    count: u64,
    /// The latest, unless a warning has covered it.
    unreported: Option<Loss>,
    warned_at: Option<Instant>,
}

impl Tally {
    pub fn lose(&mut self, count: usize, loss: Loss) {
        if count > 0 {
            let losses = self.losses.entry(loss.reason).or_default();
            losses.count += count as u64;
            losses.unreported = Some(loss);
        }
    }

    pub fn has_unreported(&self) -> bool {
        self.losses.values().any(|it| it.unreported.is_some())
    }

    /// The warnings that are due, which then count as given.
    pub fn take_warnings(&mut self, now: Instant) -> Vec<String> {
        let warning = |losses: &mut Losses| {
            let is_due = losses.warned_at.is_none_or(|at| now.duration_since(at) >= WARNING_PERIOD);
            let Loss { reason, detail } = losses.unreported.take_if(|_| is_due)?;
            losses.warned_at = Some(now);
            let detail = detail.map(|it| format!(": {it}")).unwrap_or_default();
            Some(format!("lost {} so far, since {}{detail}", losses.count, reason.text()))
        };
        self.losses.values_mut().filter_map(warning).collect()
    }

    pub fn totals(&self) -> String {
        let all = self.delivered + self.losses.values().map(|it| it.count).sum::<u64>();
        let losses = self.losses.iter();
        let losses = losses.map(|(why, it)| format!("; lost {}, since {}", it.count, why.text()));
        format!("passed on {} of {all}{}", self.delivered, losses.collect::<String>())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn losses_that_follow_a_warning_are_summed_up_in_the_next_period() {
        let (mut tally, start) = (Tally::default(), Instant::now());
        tally.lose(1, Reason::QueueFull.into());
        assert_eq!(tally.take_warnings(start), ["lost 1 so far, since the queue was full"]);
        tally.lose(4, Reason::QueueFull.into());
        assert!(tally.take_warnings(start + WARNING_PERIOD / 2).is_empty());
        let later = tally.take_warnings(start + WARNING_PERIOD);
        assert_eq!(later, ["lost 5 so far, since the queue was full"]);
        assert!(!tally.has_unreported());
    }
}
