//! Devices and systems that could make a manager lose data, give up too soon, or never recover.

mod endings;
mod ids;
mod names;
mod recovery;
mod sending;
mod waiting;
