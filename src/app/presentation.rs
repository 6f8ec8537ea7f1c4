//! How a store's times, money and advice are shown.

use std::sync::Arc;

use crate::cases::{Offer, Recommendation, offers, recommendations};
use crate::model::{Case, Money, Zone};
use crate::settings::Settings;

/// What it takes to show times, money and advice as this store's users expect them.
#[derive(Clone, Debug)]
pub struct Presentation {
    pub zone: Zone,
    pub(super) settings: Arc<Settings>,
}

impl Presentation {
    pub(super) fn settings(&self) -> &Settings {
        &self.settings
    }

    pub fn currency(&self) -> &str {
        &self.settings.global.money.currency
    }

    /// Writes an amount with its currency, as in `1,204.50 USD`.
    pub fn money(&self, amount: Money) -> String {
        format!("{} {}", amount.rounded(), self.currency()).trim_end().to_owned()
    }

    pub fn offers(&self, case: &Case) -> Vec<Offer> {
        offers(case, &self.settings.global)
    }

    pub fn recommendations(&self, case: &Case) -> Vec<Recommendation> {
        recommendations(case, &self.settings.global)
    }
}
