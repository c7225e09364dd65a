//! Running contenders in turn, and printing what each cost.

use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use crate::peers::servers::Server;

unsafe extern "C" {
    pub safe fn count_allocations(on: i32) -> u64;
    pub safe fn heap_in_use() -> usize;
}

/// One way of doing the work.
pub struct Contender<'a> {
    pub name: &'static str,
    /// Does it that many times, and checks every answer.
    pub work: Box<dyn FnMut(usize) + 'a>,
    /// The process whose cost is wanted, if it is not this one.
    server: Option<&'a Server>,
}

impl<'a> Contender<'a> {
    pub fn new(name: &'static str, work: impl FnMut(usize) + 'a) -> Self {
        Self { name, work: Box::new(work), server: None }
    }

    pub fn each(name: &'static str, mut once: impl FnMut() + 'a) -> Self {
        Self::new(name, move |count| (0..count).for_each(|_| once()))
    }

    pub fn served_by(self, server: &'a Server) -> Self {
        Self { server: Some(server), ..self }
    }

    fn pid(&self) -> u32 {
        self.server.map_or(std::process::id(), Server::pid)
    }

    /// The CPU time and the time on the clock, in microseconds for each operation.
    fn time(&mut self, count: usize) -> [f64; 2] {
        let (cpu, clock) = (cpu_time(self.pid()), Instant::now());
        (self.work)(count);
        [cpu_time(self.pid()) - cpu, clock.elapsed()]
            .map(|time| time.as_secs_f64() * 1e6 / count as f64)
    }

    fn allocations(&mut self, count: usize) -> Option<f64> {
        let switch = |on| {
            self.server
                .map_or_else(|| Some(count_allocations(on)), |server| server.count_allocations(on))
        };
        switch(1)?;
        (self.work)(count);
        Some(switch(0)? as f64 / count as f64)
    }

    /// strace slows each call, so batches fill more here than in the timed rounds.
    fn system_calls(&mut self, count: usize) -> Option<f64> {
        if env::var("BENCH_SYSCALLS").is_ok_and(|value| value == "0") {
            return None;
        }
        let (pid, report) =
            (self.pid(), env::temp_dir().join(format!("sansnmp-bench-{}", std::process::id())));
        let mut strace = Command::new("strace")
            .args(["-fcq", "-U", "calls", "-p", &pid.to_string(), "-o"])
            .arg(&report)
            .stderr(Stdio::null())
            .spawn()
            .ok()?;
        thread::sleep(Duration::from_millis(200));
        (self.work)(count);
        // SAFETY: a system call that signals the process just started.
        unsafe { libc::kill(strace.id() as _, libc::SIGINT) };
        strace.wait().ok()?;
        let summary = fs::read_to_string(&report).ok()?;
        fs::remove_file(report).ok()?;
        let total = summary
            .lines()
            .find(|line| line.ends_with("total"))?
            .split_whitespace()
            .next()?
            .parse::<f64>()
            .ok()?;
        // Waking from the sleep and sending the signal are this function's own.
        Some((total - if self.server.is_none() { 2.0 } else { 0.0 }).max(0.0) / count as f64)
    }
}

/// User and system time of all the threads of a process.
pub fn cpu_time(pid: u32) -> Duration {
    let (mut clock, mut time) = (0, libc::timespec { tv_sec: 0, tv_nsec: 0 });
    // SAFETY: system calls that fill in the two locals.
    assert!(unsafe {
        libc::clock_getcpuclockid(pid as _, &mut clock) == 0
            && libc::clock_gettime(clock, &mut time) == 0
    });
    Duration::new(time.tv_sec as u64, time.tv_nsec as u32)
}

/// A figure of a process's status in /proc, such as `VmHWM`, in MiB.
pub fn memory(pid: u32, field: &str) -> f64 {
    let status = fs::read_to_string(format!("/proc/{pid}/status")).unwrap();
    let line = status.lines().find(|line| line.starts_with(field)).unwrap();
    line.split_whitespace().nth(1).unwrap().parse::<f64>().unwrap() / 1024.0
}

/// What this program prints when it is started with these `words`.
pub fn in_own_process(words: &[&str]) -> String {
    let mut command = Command::new(env::current_exe().unwrap());
    let output = command.args(words).stderr(Stdio::inherit()).output().unwrap();
    assert!(output.status.success());
    String::from_utf8(output.stdout).unwrap()
}

pub fn rounds() -> usize {
    env::var("BENCH_ROUNDS").map_or(15, |rounds| rounds.parse().expect("BENCH_ROUNDS is a number"))
}

pub fn median(mut figures: Vec<f64>) -> f64 {
    figures.sort_by(f64::total_cmp);
    figures[figures.len() / 2]
}

/// Runs `count` operations of each contender in turn, round after round, and prints the medians.
/// The ratios are to the first.
pub fn compare(count: usize, mut contenders: Vec<Contender<'_>>) {
    if let Ok(only) = env::var("BENCH_ONLY") {
        contenders.retain(|contender| contender.name == only);
    }
    let mut times = vec![Vec::new(); contenders.len()];
    for round in 0..=rounds() {
        for (contender, times) in contenders.iter_mut().zip(&mut times) {
            let time = contender.time(count);
            // The first round warms up.
            times.extend((round > 0).then_some(time));
        }
    }
    println!(
        "| | CPU, µs | ratio | elapsed, µs | allocations | system calls |\n| --- | ---: | ---: | ---: | ---: | ---: |"
    );
    let mut first = None;
    for (contender, times) in contenders.iter_mut().zip(times) {
        let [cpu, elapsed] =
            [0, 1].map(|which| median(times.iter().map(|time| time[which]).collect()));
        let ratio = cpu / *first.get_or_insert(cpu);
        let counts = [contender.allocations(count), contender.system_calls(count.min(2000))];
        let [allocations, calls] =
            counts.map(|figure| figure.map_or("-".into(), |figure| format!("{figure:.1}")));
        println!(
            "| {} | {cpu:.2} | {ratio:.2} | {elapsed:.2} | {allocations} | {calls} |",
            contender.name
        );
    }
}

/// Runs `work`, and the threads and processes that it starts, first on one core and then on any.
///
/// With one request at a time, the second includes waking a sleeping core, which on a virtual
/// machine can cost several times the request.
pub fn on_one_core_then_any(work: fn()) {
    const SIZE: usize = size_of::<libc::cpu_set_t>();
    // SAFETY: system calls on this thread's own affinity, given sets of that size.
    unsafe {
        let (mut any, mut one): (libc::cpu_set_t, libc::cpu_set_t) = std::mem::zeroed();
        libc::sched_getaffinity(0, SIZE, &mut any);
        libc::CPU_SET(libc::sched_getcpu() as usize, &mut one);
        for (cores, title) in [(one, "Both ends on one core:"), (any, "\nOn any core:")] {
            assert_eq!(libc::sched_setaffinity(0, SIZE, &cores), 0);
            println!("{title}\n");
            work();
        }
    }
}
