//! What the blocking adapter shares with the async front end. None of it is public API.

#![allow(missing_debug_implementations)]

pub mod address;
pub mod agent;
mod client_api;
pub mod notification;
pub mod park;
pub mod server;
pub mod shape;
pub mod switchboard;
pub mod tcp;

use std::sync::{Mutex, MutexGuard, PoisonError};

/// Locks `mutex`. Whatever panicked while holding it has left nothing that cannot be used.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
