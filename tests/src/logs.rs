//! Records what the library logs, on every thread of the test program.

use std::fmt::{Debug, Write};
use std::sync::{Mutex, Once, OnceLock};

use tracing::field::Field;
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

static LINES: Mutex<Vec<String>> = Mutex::new(Vec::new());

type Watched = (&'static str, Box<dyn Fn() + Send + Sync>);

static WATCHED: OnceLock<Watched> = OnceLock::new();

/// Starts recording, for the rest of the program.
pub fn record() {
    static START: Once = Once::new();
    START.call_once(|| {
        tracing::subscriber::set_global_default(Recorder).expect("there is no other subscriber");
    });
}

/// Starts recording, and runs `act` on each thread that logs `text`. A program can do so once.
pub fn watch(text: &'static str, act: impl Fn() + Send + Sync + 'static) {
    assert!(WATCHED.set((text, Box::new(act))).is_ok());
    record();
}

/// The events and spans that contain `text`, each as `LEVEL target name=value ... `.
pub fn containing(text: &str) -> Vec<String> {
    LINES.lock().unwrap().iter().filter(|line| line.contains(text)).cloned().collect()
}

struct Recorder;

fn keep(metadata: &Metadata<'_>, visit: impl FnOnce(&mut dyn tracing::field::Visit)) {
    let mut line = format!("{} {} ", metadata.level(), metadata.target());
    visit(&mut |field: &Field, value: &dyn Debug| write!(line, "{field}={value:?} ").unwrap());
    WATCHED.get().iter().filter(|(text, _)| line.contains(text)).for_each(|(_, act)| act());
    LINES.lock().unwrap().push(line);
}

impl Subscriber for Recorder {
    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target().starts_with("sansnmp")
    }

    fn event(&self, event: &Event<'_>) {
        keep(event.metadata(), |visitor| event.record(visitor));
    }

    fn new_span(&self, span: &Attributes<'_>) -> Id {
        keep(span.metadata(), |visitor| span.record(visitor));
        Id::from_u64(1)
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}
