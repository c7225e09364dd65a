//! What the files of the suite share.

pub use std::sync::{Arc, Mutex};
use std::thread;

pub use super::adapter::snmp::agent::{Master, MasterState};
pub use super::adapter::snmp::*;
pub use super::adapter::{eventually, wait};

/// An agent that a thread is running.
pub struct Running(pub Agent);

pub fn run(builder: AgentBuilder) -> Running {
    let agent = wait(builder.build()).unwrap();
    let running = agent.clone();
    thread::spawn(move || wait(running.run()));
    Running(agent)
}

impl Running {
    #[track_caller]
    pub fn until_registered(&self) {
        eventually(|| self.0.master_state() == Some(MasterState::Registered));
    }

    #[track_caller]
    pub fn until_it_says(&self, text: &str) {
        eventually(|| self.0.master_state().unwrap().to_string().contains(text));
    }
}

impl Drop for Running {
    fn drop(&mut self) {
        self.0.shutdown();
    }
}

/// An async handler that notes each phase of a SET by its letter. It refuses 0, and fails to commit 13.
#[derive(Default)]
pub struct Diary(Mutex<String>);

impl Diary {
    pub fn read(&self) -> String {
        self.0.lock().unwrap().clone()
    }

    fn note<T: Send + 'static>(&self, letter: char, outcome: T) -> BoxFuture<'_, T> {
        self.0.lock().unwrap().push(letter);
        Box::pin(async {
            futures_lite::future::yield_now().await;
            outcome
        })
    }
}

impl MibHandler for Diary {
    fn get<'a>(&'a self, context: &'a RequestContext, _: &'a Oid) -> BoxFuture<'a, GetResult> {
        Box::pin(async { Value::OctetString(context.context_name.clone()).into() })
    }

    fn get_next<'a>(&'a self, _: &'a RequestContext, _: &'a Oid) -> BoxFuture<'a, GetNextResult> {
        Box::pin(async { GetNextResult::EndOfMibView })
    }

    fn test_set<'a>(&'a self, _: &'a RequestContext, _: &'a Oid, value: &'a Value) -> BoxFuture<'a, SetResult> {
        self.note('t', if *value == 0.into() { SetResult::WrongValue } else { SetResult::Ok })
    }

    fn commit_set<'a>(&'a self, _: &'a RequestContext, _: &'a Oid, value: &'a Value) -> BoxFuture<'a, SetResult> {
        self.note('c', if *value == 13.into() { SetResult::CommitFailed } else { SetResult::Ok })
    }

    fn undo_set<'a>(&'a self, _: &'a RequestContext, _: &'a Oid, _: &'a Value) -> BoxFuture<'a, ()> {
        self.note('u', ())
    }

    fn free_set<'a>(&'a self, _: &'a RequestContext, _: &'a Oid, _: &'a Value) -> BoxFuture<'a, ()> {
        self.note('f', ())
    }
}
