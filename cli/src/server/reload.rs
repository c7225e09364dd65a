//! Stopping a server at a signal, or with `--reload` having it read its files again.

use std::sync::mpsc;
use std::thread;

use super::Server;
use crate::exit::{Result, Stop};
use crate::{log, signals};

impl Server {
    /// Handles the signals as [`signals::on_stop`] does, except that with `--reload` SIGHUP calls
    /// `reload` with flags that have read no file yet.
    pub fn handle_signals(
        &self,
        stop: impl FnOnce() + Send + 'static,
        unfinished: impl FnOnce() -> String + Send + 'static,
        mut reload: impl FnMut(&Self) -> Result + Send + 'static,
    ) -> Result {
        if !self.reload {
            return signals::on_stop(stop, unfinished);
        } else if cfg!(not(unix)) {
            log::warn("--reload has no effect, since this system has no SIGHUP");
        }
        // A signal that comes during a reload causes one more, however many come.
        let ((hangups, waiting), mut flags) = (mpsc::sync_channel(1), self.clone());
        let serve = move || {
            for () in waiting {
                flags.certificates.forget_files();
                match reload(&flags).map_err(Stop::into_message) {
                    Ok(()) => log::info("reloaded the configuration"),
                    Err(why) => {
                        log::warn(&format!("{why}; the last good configuration stays in force"))
                    }
                }
            }
        };
        // A file that cannot be read at once must not delay a signal to stop.
        let failed = |error| Stop::Failed(format!("cannot start a thread: {error}"));
        thread::Builder::new().spawn(serve).map_err(failed)?;
        signals::on_stop_or_hangup(stop, unfinished, move || _ = hangups.try_send(()))
    }
}
