//! What the device has to show.

use sansnmp_core::agent::{ReadOnlyRows, System, TextCell};
use sansnmp_core::{Row, arcs};

pub const SYSTEM: System<'_> = System::DEFAULT
    .description("sansnmp on a Cortex-M3")
    .object_id(&[1, 3, 6, 1, 4, 1, 32473, 1])
    .name("lm3s6965evb");

pub const fn location() -> TextCell<'static, 64> {
    TextCell::new(arcs!("sysLocation"), "on the bench")
}

#[derive(Row)]
#[snmp(mib = "SENSOR-MIB.txt")]
pub struct Sensor {
    #[snmp(index)]
    sensor_index: u32,
    sensor_name: &'static str,
    sensor_reading: i32,
}

/// The emulated board has no sensors to read.
static SENSORS: [Sensor; 3] = [
    Sensor { sensor_index: 1, sensor_name: "inlet", sensor_reading: 215 },
    Sensor { sensor_index: 2, sensor_name: "outlet", sensor_reading: 287 },
    Sensor { sensor_index: 3, sensor_name: "cpu", sensor_reading: 412 },
];

pub const fn sensors() -> ReadOnlyRows<impl Fn() -> &'static [Sensor]> {
    ReadOnlyRows::new(|| &SENSORS[..])
}
