//! Running a program for a notification.

use std::io::{self, Read, Write};
use std::path::PathBuf;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver};
use std::time::{Duration, Instant};
use std::{env, thread};

/// How much of the end of a program's standard error is kept, to explain a failure.
const KEPT_ERROR_BYTES: usize = 300;

/// How long a failure waits for that, since a process that the program left behind may hold the pipe.
const ERROR_WAIT: Duration = Duration::from_millis(250);

/// Such a process also keeps one of our threads and descriptors. While this many are kept, standard
/// error is discarded unread.
const MAX_ERROR_READERS: usize = 8;

pub struct Program {
    pub path: PathBuf,
    pub arguments: Vec<String>,
    timeout: Duration,
    /// Each thread that reads a standard error holds a clone.
    readers: Arc<()>,
}

impl Program {
    pub const DEFAULT_TIMEOUT: Duration = Duration::from_secs(10);

    pub fn new(path: PathBuf, arguments: Vec<String>, timeout: Duration) -> Self {
        Self { path, arguments, timeout, readers: Arc::default() }
    }

    /// Runs it to its end with `input` on standard input. It is killed if it takes too long, or once
    /// `is_cancelled`. The error says why it did not succeed.
    pub fn run(&self, input: String, is_cancelled: impl Fn() -> bool) -> Result<(), String> {
        let mut child = self.command().spawn().map_err(|it| format!("cannot run it: {it}"))?;
        let ended = serve_pipes(&mut child, input, self.readers.clone())
            .map_err(|error| format!("cannot start a thread: {error}"))
            .and_then(|errors| Ok((self.wait(&mut child, is_cancelled)?, errors)));
        let (status, errors) = ended.inspect_err(|_| {
            kill(&mut child);
            _ = child.wait();
        })?;
        if status.success() {
            return Ok(());
        }
        let errors = errors.recv_timeout(ERROR_WAIT).unwrap_or_default();
        Err(match String::from_utf8_lossy(&errors).trim().lines().next_back() {
            Some(line) => format!("it ended with {status}, and said: {line}"),
            None => format!("it ended with {status}"),
        })
    }

    fn command(&self) -> Command {
        let mut command = Command::new(&self.path);
        command.args(&self.arguments);
        let can_read = Arc::strong_count(&self.readers) <= MAX_ERROR_READERS;
        let errors = if can_read { Stdio::piped() } else { Stdio::null() };
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(errors);
        // These hold our community and passwords.
        for (name, _) in env::vars_os() {
            if name.as_encoded_bytes().starts_with(b"SANSNMP_") {
                command.env_remove(name);
            }
        }
        // In a group of its own it can be killed with its children, and Ctrl-C lets it finish.
        #[cfg(unix)]
        std::os::unix::process::CommandExt::process_group(&mut command, 0);
        command
    }

    fn wait(
        &self,
        child: &mut Child,
        is_cancelled: impl Fn() -> bool,
    ) -> Result<ExitStatus, String> {
        let start = Instant::now();
        loop {
            let status = child.try_wait().map_err(|it| format!("cannot wait for it: {it}"))?;
            if let Some(status) = status {
                return Ok(status);
            } else if start.elapsed() >= self.timeout || is_cancelled() {
                return Err(format!("it was killed after {} s", self.timeout.as_secs_f64()));
            }
            // std cannot wait with a timeout. This notices the end of a quick program quickly.
            let pause = start.elapsed() / 8;
            thread::sleep(pause.clamp(Duration::from_micros(200), Duration::from_millis(10)));
        }
    }
}

/// Writes `input`, and collects the end of standard error. Each has a thread, since a program may
/// leave either pipe blocked.
fn serve_pipes(child: &mut Child, input: String, reader: Arc<()>) -> io::Result<Receiver<Vec<u8>>> {
    let (stdin, stderr) = (child.stdin.take(), child.stderr.take());
    let (sender, errors) = mpsc::channel();
    // A program need not read its input: its exit status says whether it succeeded.
    thread::Builder::new().spawn(move || stdin.map(|mut it| it.write_all(input.as_bytes())))?;
    thread::Builder::new().spawn(move || {
        _ = stderr.map(|it| sender.send(last_bytes(it)));
        drop(reader);
    })?;
    Ok(errors)
}

fn last_bytes(mut pipe: impl Read) -> Vec<u8> {
    let mut kept = Vec::new();
    while let Ok(1..) = pipe.by_ref().take(8192).read_to_end(&mut kept) {
        kept.drain(..kept.len().saturating_sub(KEPT_ERROR_BYTES));
    }
    kept
}

#[cfg_attr(unix, expect(unsafe_code, reason = "std cannot signal a process group"))]
fn kill(child: &mut Child) {
    #[cfg(unix)]
    if let Ok(group) = libc::pid_t::try_from(child.id()) {
        // SAFETY: the call takes no pointer. The child has not been reaped, so the ID is still its own.
        unsafe { libc::killpg(group, libc::SIGKILL) };
    }
    // It may have left its group.
    _ = child.kill();
}
