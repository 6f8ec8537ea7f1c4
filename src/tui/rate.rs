//! Records a second, from how the store's count grows.

use std::collections::VecDeque;
use std::time::{Duration, Instant};

const WINDOW: Duration = Duration::from_secs(10);

#[derive(Default)]
pub struct Rate(VecDeque<(Instant, u64)>);

impl Rate {
    pub fn note(&mut self, records: u64) {
        self.0.retain(|(time, _)| time.elapsed() < WINDOW);
        self.0.push_back((Instant::now(), records));
    }

    pub fn per_second(&self) -> u64 {
        let Some(((since, first), (_, last))) =
            self.0.iter().find(|(time, _)| time.elapsed() < WINDOW).zip(self.0.back())
        else {
            return 0;
        };
        (last.saturating_sub(*first) as f64 / since.elapsed().as_secs_f64().max(1.0)).round() as u64
    }
}
