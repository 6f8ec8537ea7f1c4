//! The simulator's source of chance.
//!
//! A seed gives the same network only while the draws keep their order, their number and their
//! types: a range of `u64` takes other bits from the generator than the same range of `i32`.

use rand::RngExt;

pub type SimRng = rand_pcg::Pcg64Mcg;

pub fn pick<T: Clone>(rng: &mut SimRng, choices: &[T]) -> T {
    choices[rng.random_range(0..choices.len())].clone()
}

/// Draws from the exponential distribution, which the gaps between calls and their lengths follow.
pub fn exponential(rng: &mut SimRng, mean: f64) -> f64 {
    -mean * (1.0 - rng.random::<f64>()).ln()
}
