//! Compiles the C side: the drivers for net-snmp's library, and the allocation counter.

fn main() {
    cc::Build::new()
        .files(["src/peers/netsnmp.c", "src/peers/netsnmp_fleets.c", "src/allocations.c"])
        .opt_level(2)
        .compile("shim");
    println!("cargo::rustc-link-lib=netsnmp");
    println!("cargo::rerun-if-changed=src/peers/netsnmp.c");
    println!("cargo::rerun-if-changed=src/peers/netsnmp_fleets.c");
    println!("cargo::rerun-if-changed=src/allocations.c");
}
