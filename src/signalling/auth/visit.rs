//! A mobile and its line, while one message about it is answered.

use anyhow::Result;

use super::cave::{Cave, USUAL_AAV};
use super::centre::Secrets;
use super::request::AuthRequest;
use super::restrictions::Restrictions;
use crate::actions::Actor;
use crate::model::text::same_letters;
use crate::model::{Action, ActionSpec, ActionStatus, Mobile, MobileState, Party, Qualification, Timestamp};
use crate::reference::ReferenceCache;
use crate::signalling::{KeyRing, Session};
use crate::store::WriteTx;

pub struct Visit<'a> {
    pub tx: &'a WriteTx<'a>,
    pub cache: &'a ReferenceCache,
    pub mobile: Mobile,
    pub state: MobileState,
    /// Whether this centre holds the mobile. If it does not, nothing of the state is saved.
    pub is_provisioned: bool,
    pub line: Party,
    /// The line's live actions.
    pub actions: Vec<Action>,
    pub time: Timestamp,
}

impl<'a> Visit<'a> {
    pub fn new(session: &Session<'a>, mobile: Mobile, state: MobileState, time: Timestamp) -> Result<Self> {
        let Session { tx, cache, .. } = *session;
        let line = tx.reference().line_of(&mobile.party)?;
        Ok(Self { tx, cache, actions: tx.actions().live_on(&line)?, mobile, state, is_provisioned: true, line, time })
    }

    /// A MIN that is not provisioned is taken for a mobile with no A-key, which can still be restricted.
    pub fn for_request(session: &Session<'a>, request: &AuthRequest, time: Timestamp) -> Result<Self> {
        let AuthRequest { min, esn, .. } = *request;
        if let Some((mobile, state)) = session.tx.mobiles().get(min)? {
            return Self::new(session, mobile, state, time);
        }

        let party = min.as_party(&session.cache.numbering);
        let stranger = Mobile { min, esn, aav: USUAL_AAV, party, a_key: None, pin: None, shares_ssd: None };
        Ok(Self { is_provisioned: false, ..Self::new(session, stranger, MobileState::default(), time)? })
    }

    /// Opens the mobile's A-key, if it has one. An error is the key file's, and concerns this message alone.
    pub fn secrets(&self, keys: &mut KeyRing) -> Result<Option<Secrets>> {
        let Mobile { min, esn, aav, .. } = self.mobile;
        let Some(sealed) = &self.mobile.a_key else { return Ok(None) };
        let key = keys.vault(self.tx)?.open_key(sealed, esn)?;
        Ok(Some(Secrets { min, cave: Cave { esn, aav }, key }))
    }

    pub fn shares_ssd(&self) -> bool {
        self.mobile.shares_ssd.unwrap_or(self.cache.settings.global.authentication.share_ssd)
    }

    /// Gives the market that a request comes from: its cell's, or else its MSC, or else the one last known.
    pub fn market_of(&self, request: &AuthRequest) -> Option<String> {
        let cell = request.cell.as_ref().and_then(|cell| self.cache.reference.cells.get(cell));
        let of_cell = cell.and_then(|cell| cell.market.as_ref());
        of_cell.or(request.msc.as_ref()).or(self.state.market.as_ref()).cloned()
    }

    pub fn specs_in_force(&self) -> Vec<ActionSpec> {
        let is_in_force = |action: &&Action| {
            action.status == ActionStatus::Active && action.expires.is_none_or(|end| end > self.time)
        };
        self.actions.iter().filter(is_in_force).map(|action| action.spec.clone()).collect()
    }

    /// Gathers what restricts the mobile in `market`.
    pub fn restrictions<'m>(&'m self, market: Option<&'m str>) -> Result<Restrictions<'m>> {
        let settings = &self.cache.settings.global.restrictions;
        let in_force = self.specs_in_force();

        // The subscriber file is read only if something depends on where the mobile is.
        let place_matters =
            !(in_force.is_empty() && settings.pin_markets.is_empty() && settings.verify_markets.is_empty());
        let is_at_home = match market {
            Some(here) if place_matters => self.is_home_market(here)?,
            _ => false,
        };
        let is_unlocked = self.state.is_unlocked_here && market == self.state.market.as_deref();

        Ok(Restrictions {
            settings,
            in_force,
            roaming_in: if is_at_home { None } else { market },
            locks_by_itself: self.mobile.pin.is_some() && !is_unlocked,
        })
    }

    fn is_home_market(&self, market: &str) -> Result<bool> {
        let Some(subscriber) = self.tx.reference().subscriber(&self.line)? else { return Ok(false) };
        Ok(subscriber.home_market().is_some_and(|home| same_letters(home, market)))
    }

    /// Gives what the mobile may do in the market where it was last seen.
    pub fn qualification(&self) -> Result<Qualification> {
        Ok(self.restrictions(self.state.market.as_deref())?.qualification())
    }

    /// Gives an actor whose clock is the message's time.
    pub fn actor(&self, by: &'static str) -> Actor<'a> {
        Actor { now: self.time, ..Actor::with_settings(self.tx, by, &self.cache.settings) }
    }
}
