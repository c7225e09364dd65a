//! The configuration store, driven through `StoreAgent` with packets and no sockets.
//!
//! The same modules are compiled once for each kind of storage. Objects are named through the
//! built-in MIB table, so every test also checks that the store serves them at the right OIDs.

#![allow(clippy::duplicate_mod)]

mod capacity;
mod messages;
mod notifier;

#[path = "."]
mod fixed_rows {
    type Rows = sansnmp_core::agent::store::FixedRows<8192, 8>;
    const SYSTEM: fn() -> sansnmp_core::agent::System<'static> =
        || sansnmp_core::agent::System::DEFAULT;

    mod access;
    mod device;
    mod edits;
    mod many_rows;
    mod snapshots;
    mod tables;
    mod targets;
    mod users;
    mod views;
}

#[path = "."]
mod growable_rows {
    type Rows = sansnmp_core::agent::store::GrowableRows;
    const SYSTEM: fn() -> sansnmp_core::agent::SystemConfig = Default::default;

    mod access;
    mod device;
    mod edits;
    mod many_rows;
    mod snapshots;
    mod tables;
    mod targets;
    mod users;
    mod views;
}
