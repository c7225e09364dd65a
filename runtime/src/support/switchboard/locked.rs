//! The guard that wakes callers only once the lock is free.

use std::ops::{Deref, DerefMut};
use std::sync::{Mutex, MutexGuard};
use std::task::Waker;

use super::{Front, Switchboard};
use crate::support::lock;

/// A locked [`Switchboard`]. Releasing it wakes those for whom something has come.
pub struct Locked<'a, S: Front> {
    // Fields drop in order, so the lock is free before a waker runs code that may want it.
    board: MutexGuard<'a, Switchboard<S>>,
    woken: WakeOnDrop,
}

#[derive(Debug)]
struct WakeOnDrop(Vec<Waker>);

impl Drop for WakeOnDrop {
    fn drop(&mut self) {
        self.0.drain(..).for_each(Waker::wake);
    }
}

impl<'a, S: Front> Locked<'a, S> {
    pub fn new(board: &'a Mutex<Switchboard<S>>) -> Self {
        Self { board: lock(board), woken: WakeOnDrop(Vec::new()) }
    }
}

impl<S: Front> Drop for Locked<'_, S> {
    fn drop(&mut self) {
        self.board.deliver();
        if !self.board.woken.is_empty() {
            self.woken.0 = std::mem::take(&mut self.board.woken);
        }
    }
}

impl<S: Front> Deref for Locked<'_, S> {
    type Target = Switchboard<S>;

    fn deref(&self) -> &Switchboard<S> {
        &self.board
    }
}

impl<S: Front> DerefMut for Locked<'_, S> {
    fn deref_mut(&mut self) -> &mut Switchboard<S> {
        &mut self.board
    }
}
