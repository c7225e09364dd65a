//! The core's codec and managers, with no socket and in simulated time.

/// Makes tests of each scenario: for each manager, and for a lone request. `D` is the driver's type.
macro_rules! on_both_managers {
    ($(fn $name:ident<$driver:ident>() $body:block)+) => {
        $(fn $name<$driver: crate::device_faults::Managing>() $body)+

        mod heapless {
            $(#[test] fn $name() { super::$name::<sansnmp_tests::device::Single>() })+
        }

        mod fleet {
            $(#[test] fn $name() { super::$name::<sansnmp_tests::device::Many>() })+
        }

        mod alone {
            $(#[test] fn $name() { super::$name::<sansnmp_tests::device::Alone>() })+
        }
    };
}

mod capacity;
mod data_loss;
mod deadlines;
mod device_faults;
mod dispatch;
mod engines;
mod fast_path;
mod fleet;
mod framing;
mod hints;
mod key_jobs;
mod long_uptime;
mod parallel;
mod prefixes;
mod properties;
mod rasn_codec;
mod requests;
mod retries;
mod setup;
mod small_device;
mod tables;
mod usm;
mod vectors;
mod walk_ends;
mod walks;
