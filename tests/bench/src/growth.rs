//! Running jobs at several sizes, and printing how their cost grows.

use crate::measure::{median, rounds};

/// A name, and what does the job at a size, checks it and gives its cost.
pub type Job<'a> = (&'static str, Box<dyn FnMut(usize) -> f64 + 'a>);

/// Runs each job at each size in turn, round after round, and prints the medians.
pub fn print_growth(title: &str, sizes: [usize; 3], mut jobs: Vec<Job<'_>>) {
    let mut costs = vec![[const { Vec::new() }; 3]; jobs.len()];
    for round in 0..=rounds() {
        for ((_, job), costs) in jobs.iter_mut().zip(&mut costs) {
            for (size, costs) in sizes.into_iter().zip(costs) {
                let cost = job(size);
                // The first round warms up.
                costs.extend((round > 0).then_some(cost));
            }
        }
    }
    let [small, medium, large] = sizes;
    println!("| {title} | {small} | {medium} | {large} | growth |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    for ((name, _), costs) in jobs.iter().zip(costs) {
        let [small, medium, large] = costs.map(median);
        println!("| {name} | {small:.2} | {medium:.2} | {large:.2} | {:.1} |", large / small);
    }
    println!();
}
