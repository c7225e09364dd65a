//! Stopping at a signal.

use std::fmt::Display;

use crate::exit::{Result, Stop};

pub enum Signal {
    Stop,
    #[cfg_attr(not(unix), expect(dead_code, reason = "only Unix has it"))]
    Hangup,
}

/// Has each signal of [`on_each`] call `stop`.
pub fn on_stop(mut stop: impl FnMut() + Send + 'static) -> Result {
    on_each(move |_| stop())
}

/// Has SIGINT, SIGTERM and SIGHUP call `handle`, but for a SIGHUP that is ignored, as under `nohup`.
/// A shell ignores SIGINT for whatever a script starts with `&`, and the script may still send it.
#[cfg(unix)]
pub fn on_each(handle: impl FnMut(Signal) + Send + 'static) -> Result {
    let heeded = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP]
        .into_iter()
        .filter(|&it| it != libc::SIGHUP || !is_ignored(it));
    let mut signals = signal_hook::iterator::Signals::new(heeded).map_err(failed)?;
    let name = |number| if number == libc::SIGHUP { Signal::Hangup } else { Signal::Stop };
    let wait = move || signals.forever().map(name).for_each(handle);
    std::thread::Builder::new().spawn(wait).map(drop).map_err(failed)
}

/// Has Ctrl-C and the closing of the console call `handle`.
#[cfg(not(unix))]
pub fn on_each(mut handle: impl FnMut(Signal) + Send + 'static) -> Result {
    ctrlc::set_handler(move || handle(Signal::Stop)).map_err(failed)
}

#[cfg(unix)]
#[expect(unsafe_code, reason = "std cannot read a signal's action")]
fn is_ignored(signal: libc::c_int) -> bool {
    // SAFETY: zeros are a valid `sigaction`, and with no new action the call only fills that in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

fn failed(error: impl Display) -> Stop {
    Stop::Failed(format!("cannot catch signals: {error}"))
}
