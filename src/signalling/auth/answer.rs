//! ANSI-41 messages: fetching a mobile, letting the centre answer, and keeping what came of it.

use anyhow::Result;

use crate::actions::Actor;
use crate::actions::orders::settle_by_success;
use crate::model::text::same_letters;
use crate::model::{
    Access, Action, ActionSpec, ActionStatus, CentreEvent, Device, Event, Exchange, FailureKind, FailureReport,
    ListKind, Mobile, MobileState, Order, Party, Procedure, Qualification, SuccessReport, TaskReport, Timestamp,
};
use crate::signalling::aliases::with_pushes;
use crate::signalling::auth::cave::{Cave, USUAL_AAV};
use crate::signalling::auth::{
    AuthRequest, Body, Centre, PIN_LOCK, Progress, ROAMER_VERIFICATION, Restrictions, Secrets,
};
use crate::signalling::{Message, Reply, Session};

/// A mobile while one message is answered.
pub struct Visit {
    pub mobile: Mobile,
    pub state: MobileState,
    pub is_provisioned: bool,
    pub line: Party,
    pub actions: Vec<Action>,
    pub time: Timestamp,
}

impl Visit {
    pub fn count_updates(&self) -> impl Iterator<Item = &Action> {
        self.actions.iter().filter(|action| action.spec == ActionSpec::UpdateCount)
    }
    pub fn measures(&self) -> Vec<ActionSpec> {
        let in_force = |action: &&Action| {
            action.status == ActionStatus::Active && action.expires.is_none_or(|end| end > self.time)
        };
        self.actions.iter().filter(in_force).map(|action| action.spec.clone()).collect()
    }
}

impl Session<'_> {
    pub fn visit(
        &self,
        (mobile, state): (Mobile, MobileState),
        is_provisioned: bool,
        time: Timestamp,
    ) -> Result<Visit> {
        let line = self.tx.line_of(&mobile.party)?;
        Ok(Visit { actions: self.tx.live_actions(&line)?, mobile, state, is_provisioned, line, time })
    }

    /// The inner error is the key file's, and concerns this message alone.
    pub fn secrets(&mut self, mobile: &Mobile) -> Result<Option<Secrets>, String> {
        let Some(sealed) = &mobile.a_key else { return Ok(None) };
        let key = self
            .keys
            .vault(self.tx)
            .and_then(|vault| vault.open_key(sealed, mobile.esn))
            .map_err(|error| format!("{error:#}"))?;
        Ok(Some(Secrets { min: mobile.min, cave: Cave { esn: mobile.esn, aav: mobile.aav }, key }))
    }

    pub fn restrictions<T>(
        &self,
        visit: &Visit,
        market: Option<&str>,
        ask: impl FnOnce(&Restrictions) -> T,
    ) -> Result<T> {
        let settings = &self.cache.settings.global.restrictions;
        let measures = visit.measures();
        let place_matters =
            !(measures.is_empty() && settings.pin_markets.is_empty() && settings.verify_markets.is_empty());
        let subscriber = if place_matters && market.is_some() { self.tx.subscriber(&visit.line)? } else { None };
        let is_home = |here: &&str| {
            subscriber.as_ref().and_then(|line| line.home_market()).is_some_and(|home| same_letters(home, here))
        };
        let is_unlocked = visit.state.is_unlocked_here && market == visit.state.market.as_deref();
        let locks_by_itself = visit.mobile.pin.is_some() && !is_unlocked;
        Ok(ask(&Restrictions {
            settings,
            measures: &measures,
            roaming_in: market.filter(|here| !is_home(here)),
            locks_by_itself,
        }))
    }

    pub fn qualification(&self, visit: &Visit) -> Result<Qualification> {
        self.restrictions(visit, visit.state.market.as_deref(), |restrictions| restrictions.qualification())
    }

    pub fn for_mobile(&mut self, message: &Message, request: &AuthRequest) -> Result<Reply> {
        let found = self.tx.mobile(request.min)?;
        let is_provisioned = found.is_some();
        let stranger = || {
            let party = request.min.as_party(&self.cache.numbering);
            (
                Mobile {
                    min: request.min,
                    esn: request.esn,
                    aav: USUAL_AAV,
                    party,
                    a_key: None,
                    pin: None,
                    shares_ssd: None,
                },
                MobileState::default(),
            )
        };
        let mut visit = self.visit(found.unwrap_or_else(stranger), is_provisioned, message.time)?;
        let (mut reply, failures) = match request.body {
            Body::Feature if request.esn == visit.mobile.esn => (self.feature(&mut visit, request)?, Vec::new()),
            _ => self.authenticate(&mut visit, request)?,
        };

        let is_notable = !failures.is_empty() || reply.has("deny") || matches!(request.body, Body::Feature);
        if is_notable || !visit.actions.is_empty() || self.watched.contains(&visit.line) {
            let exchange = Exchange {
                time: message.time,
                op: message.op.into(),
                request: Some(message.shown.clone()),
                reply: reply.without_secrets(),
            };
            self.tx.add_exchange(&visit.line, &exchange)?;
        }
        if let Body::Status { ssd_update, unique_challenge, .. } = request.body
            && !visit.is_provisioned
            && let Some(procedure) = Procedure::from_status_report(ssd_update, unique_challenge)
        {
            settle_by_success(
                self.tx,
                &SuccessReport { time: message.time, subscriber: visit.line.clone(), procedure },
            )?;
        }
        // A registration shows which handset has the line. One that did not prove itself may be a clone.
        let has_registered = matches!(request.body, Body::Access(_)) && request.access == Access::Registration;
        let is_trusted = visit.is_provisioned && failures.is_empty() && !visit.state.is_unproven;
        if has_registered && is_trusted && !reply.has("deny") && !reply.has("error") {
            let handset = Device::new(&request.esn.to_string());
            reply = with_pushes(reply, &self.phone_book_if_new(&visit.line, &handset)?);
        }
        for kind in failures {
            let subscriber = visit.line.clone();
            let device = Some(Device::new(&request.esn.to_string()));
            self.events.push(Event::Failure(FailureReport {
                time: message.time,
                subscriber,
                device,
                kind,
                access: request.access,
                cell: request.cell.clone(),
                serial: self.keys.random()?().cast_signed(),
            }));
        }
        if visit.is_provisioned {
            visit.state.qualdir_due |= self.qualification(&visit)? != visit.state.told;
            self.tx.save_state(request.min, &visit.state)?;
        }
        Ok(reply)
    }

    pub fn market(&self, visit: &Visit, request: &AuthRequest) -> Option<String> {
        let cell = request.cell.as_ref().and_then(|cell| self.cache.reference.cells.get(cell));
        cell.and_then(|cell| cell.market.as_ref()).or(request.msc.as_ref()).or(visit.state.market.as_ref()).cloned()
    }

    pub fn authenticate(&mut self, visit: &mut Visit, request: &AuthRequest) -> Result<(Reply, Vec<FailureKind>)> {
        let cache = self.cache;
        let market = self.market(visit, request);
        let settings = &cache.settings.global.authentication;
        let is_access = matches!(request.body, Body::Access(_));
        let dials = request.access != Access::Termination
            && request.access != Access::Registration
            && !request.digits.is_empty();
        let is_emergency = dials && cache.settings.rules(None).unauthorized.is_emergency(&Party::new(&request.digits));
        let secrets = match self.secrets(&visit.mobile) {
            Ok(secrets) => secrets,
            Err(_) if is_emergency => None,
            Err(cause) => return Ok((Reply::error(cause), Vec::new())),
        };
        let is_unknown = is_access
            && !visit.is_provisioned
            && settings.deny_unknown_min
            && self.tx.subscriber(&visit.line)?.is_none();
        let is_listed = || {
            [(ListKind::Device, &Device::new(&request.esn.to_string()).0), (ListKind::Number, &visit.line.0)]
                .iter()
                .any(|(kind, value)| cache.reference.lists.blocks(*kind, value, visit.time))
        };
        let is_suspended = is_access
            && cache.reference.home.has_subscribers
            && self.tx.is_suspended_on_file(&visit.line, visit.time)?;
        let restricted = self.restrictions(visit, market.as_deref(), |limits| {
            limits.denial(request.access, &request.digits, &cache.numbering)
        })?;
        let bar = restricted
            .or(is_suspended.then_some("suspended"))
            .or_else(|| is_listed().then_some("blacklisted"))
            .or(is_unknown.then_some("unknown-min"))
            .filter(|_| is_access);

        let mut random = self.keys.random()?;
        let mut centre = Centre::new(settings, &mut visit.state, visit.time, &mut random);
        centre.secrets = secrets.as_ref();
        centre.shares_ssd = visit.mobile.shares_ssd.unwrap_or(settings.share_ssd);
        centre.may_order = bar.is_none() && !is_emergency;
        match request.body {
            _ if is_unknown || request.esn != visit.mobile.esn => centre.fail(FailureKind::MinEsnMismatch),
            Body::Access(access) => centre.access(request.access, &request.digits, access),
            Body::BaseStationChallenge { randbs } => centre.prove_network(randbs),
            Body::Status { ssd_update, unique_challenge, count_update } => {
                centre.status(ssd_update, unique_challenge, count_update);
            }
            Body::Failure(kind) => centre.fail(kind),
            Body::Feature => {}
        }
        let Centre { mut reply, denial, failures, progress, may_order, .. } = centre;
        drop(random);
        self.advance(visit, &progress)?;
        match request.body {
            Body::Status { count_update: Some(report), .. } if request.esn == visit.mobile.esn => {
                self.count_update_reported(visit, report)?;
            }
            // Only a handset that has just proved itself is told to step, or the clone would be the one in step.
            Body::Access(_) if may_order && denial.is_none() && failures.is_empty() && !visit.state.is_unproven => {
                self.order_count_update(visit, &mut reply)?;
            }
            _ => {}
        }
        // A clone's whereabouts are not the mobile's.
        if is_access && failures.is_empty() && visit.state.market != market {
            visit.state.market = market;
            visit.state.is_unlocked_here = false;
        }

        let denial = if is_unknown { bar } else { denial.or(bar) };
        let event = match denial.filter(|_| !is_emergency) {
            Some(ROAMER_VERIFICATION) => Some(CentreEvent::RoamerDenied),
            Some(PIN_LOCK) => Some(CentreEvent::PinLockDenied),
            None if is_access && secrets.is_none() => Some(CentreEvent::AccessWithoutKey),
            _ => None,
        };
        if let Some(event) = event {
            self.tx.count_centre_event(event, visit.time)?;
        }
        let reply = match (denial, &request.body) {
            _ if is_emergency => reply.with("emergency", true),
            (Some(reason), Body::BaseStationChallenge { .. }) => Reply::error(reason),
            (Some(reason), Body::Feature) => Reply::default().with("result", "unsuccessful").with("reason", reason),
            (Some(reason), _) => Reply::default().with("deny", reason),
            (None, _) => reply,
        };
        Ok((reply, failures))
    }

    /// Tells the actions that asked for an update or a challenge how it is going.
    pub fn advance(&self, visit: &Visit, progress: &[Progress]) -> Result<()> {
        for Progress { of, status, words } in progress {
            let is_update = *of == Order::Update;
            let is_over = *status == ActionStatus::Succeeded || (*status == ActionStatus::Failed && !is_update);
            let is_about = |action: &&Action| match action.spec {
                ActionSpec::SsdUpdate | ActionSpec::NewAKey => is_update,
                ActionSpec::UniqueChallenge => !is_update,
                _ => false,
            };
            for action in visit.actions.iter().filter(is_about) {
                self.tx.advance_action(action.id, *status, words, is_over.then_some(visit.time))?;
            }
        }
        Ok(())
    }

    /// Adds the order to step COUNT if an action asks for it. An SSD update sets COUNT afresh, so it goes first.
    pub fn order_count_update(&self, visit: &Visit, reply: &mut Reply) -> Result<()> {
        for action in visit.count_updates().filter(|_| !visit.state.wants_update) {
            reply.put("update_count", true);
            self.tx.advance_action(
                action.id,
                ActionStatus::Sent,
                "the network has the order, and has not reported yet",
                None,
            )?;
        }
        Ok(())
    }

    pub fn count_update_reported(&self, visit: &Visit, report: TaskReport) -> Result<()> {
        let (status, progress, finished) = match report {
            TaskReport::Successful => (ActionStatus::Succeeded, "the handset stepped its COUNT", Some(visit.time)),
            TaskReport::Failed => (ActionStatus::Failed, "the network could not step the COUNT", Some(visit.time)),
            TaskReport::NoResponse | TaskReport::NotAttempted => {
                (ActionStatus::Pending, "the mobile was not reached; it waits for its next access", None)
            }
        };
        for action in visit.count_updates().filter(|action| action.status == ActionStatus::Sent) {
            self.tx.advance_action(action.id, status, progress, finished)?;
        }
        Ok(())
    }

    pub fn actor(&self, by: &'static str, now: Timestamp) -> Actor<'_> {
        Actor { now, ..Actor::with_settings(self.tx, by, &self.cache.settings) }
    }
}
