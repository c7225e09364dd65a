//! From two samples to a rate.

use sansnmp_core::Instant;
use sansnmp_core::value::Sample;

#[test]
fn a_rate_is_by_the_clock_of_the_device_and_across_a_wrap() {
    let rate = |from, to| Sample::counter32(to, 1200).rate_since(&Sample::counter32(from, 1000));
    assert_eq!([rate(10, 30), rate(5, 5), rate(u32::MAX - 9, 10)], [10.0, 0.0, 10.0].map(Some));
    let wrapped = Sample::counter64(10, 200).rate_since(&Sample::counter64(u64::MAX - 9, 0));
    assert_eq!(wrapped, Some(10.0));
}

#[test]
fn there_is_none_across_a_restart_or_a_discontinuity() {
    let before = Sample::counter64(1000, 500).discontinuity(0);
    assert_eq!(Sample::counter64(2000, 600).discontinuity(0).rate_since(&before), Some(1000.0));
    for after in [
        Sample::counter64(2000, 400).discontinuity(0),
        Sample::counter64(2000, 500).discontinuity(0),
        Sample::counter64(2000, 600).discontinuity(550),
        Sample::counter64(999, 600).discontinuity(0),
        Sample::counter32(2000, 600).discontinuity(0),
    ] {
        assert_eq!(after.rate_since(&before), None, "{after:?}");
    }
}

#[test]
fn our_own_clock_tells_a_restart_from_a_wrap_of_the_uptime() {
    let at = |seconds: u64, count, uptime| {
        Sample::counter32(count, uptime).taken_at(Instant::from_millis(seconds * 1000))
    };
    assert_eq!(at(60, 600, 3000).rate_since(&at(0, 0, u32::MAX - 2999)), Some(10.0));
    // It restarted in between, and has been up for longer than before.
    assert_eq!(at(300, 600, 12_000).rate_since(&at(0, 900, 6000)), None);
}
