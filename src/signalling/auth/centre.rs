//! The procedures: what the centre answers for one mobile, and how its state moves on.

use subtle::ConstantTimeEq;

use super::cave::{Cave, Ssd, access_data};
use super::request::{AccessRequest, AuthRequest, Body, COUNT_MODULUS, Signature};
use crate::model::{
    AKey, Access, ActionStatus, DAY, FailureKind, MINUTE, Min, MobileState, Order, TaskReport, Timestamp, Word,
};
use crate::settings::{Authentication, Response};
use crate::signalling::Reply;

/// How long the report of an update may reasonably be on its way.
const REPORT_SECONDS: i64 = 30;

/// What it takes to compute as a mobile's handset does.
pub struct Secrets {
    pub min: Min,
    pub cave: Cave,
    pub key: AKey,
}

impl Secrets {
    fn ssd(&self, randssd: Option<u64>) -> Ssd {
        randssd.map(|randssd| self.cave.ssd(&self.key, randssd)).unwrap_or_default()
    }
}

/// News of an update or a challenge, for the actions that asked for it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Progress {
    pub of: Order,
    pub status: ActionStatus,
    pub words: &'static str,
}

/// The centre at work on one message.
pub struct Centre<'a> {
    settings: &'a Authentication,
    state: &'a mut MobileState,
    now: Timestamp,
    random: &'a mut dyn FnMut() -> u64,
    /// A mobile with no A-key has none. It can be denied, but not challenged.
    pub secrets: Option<&'a Secrets>,
    pub shares_ssd: bool,
    /// Whether the reply may carry an order.
    pub may_order: bool,
    pub decision: Decision,
}

/// What the centre has made of a message.
#[derive(Default)]
pub struct Decision {
    pub reply: Reply,
    pub denial: Option<&'static str>,
    pub failures: Vec<FailureKind>,
    pub progress: Vec<Progress>,
}

impl<'a> Centre<'a> {
    pub fn new(
        settings: &'a Authentication,
        state: &'a mut MobileState,
        now: Timestamp,
        random: &'a mut dyn FnMut() -> u64,
    ) -> Self {
        let mut centre = Self {
            settings,
            state,
            now,
            random,
            secrets: None,
            shares_ssd: false,
            may_order: true,
            decision: Decision::default(),
        };
        centre.time_out();
        centre
    }

    /// An order with no report goes back to waiting for the mobile. A late report still counts:
    /// a handset that took the new SSD has it, however slow the news.
    fn time_out(&mut self) {
        let limit = self.settings.timeout_minutes.0 * MINUTE;
        if let Some((order, _)) = self.state.outstanding.take_if(|(_, sent)| self.now - *sent >= limit) {
            self.state.is_in_doubt |= order != Order::Challenge;
            self.report_on_both(ActionStatus::Pending, "no report came in time; it waits for the mobile's next access");
        }
    }

    /// Takes a message that comes from the right ESN.
    pub fn handle(&mut self, request: &AuthRequest) {
        match request.body {
            Body::Access(access) => self.access(request.access, &request.digits, access),
            Body::BaseStationChallenge { randbs } => self.prove_network(randbs),
            Body::Status { ssd_update, unique_challenge, count_update } => {
                self.status(ssd_update, unique_challenge, count_update);
            }
            Body::Failure(kind) => self.fail(kind),
            Body::Feature => {}
        }
    }

    /// Answers AUTHREQ.
    fn access(&mut self, access: Access, dialled: &str, request: AccessRequest) {
        self.state.last_access = Some((access, self.now));
        let Some(secrets) = self.secrets else {
            self.decision.reply.put("authenticated", false);
            return;
        };

        let has_zero_ssd = self.state.randssd.is_none();
        self.state.wants_update |= has_zero_ssd || self.is_ssd_old();
        self.state.is_unproven = !has_zero_ssd || self.state.is_contested;

        let is_signed_kind = matches!(access, Access::Registration | Access::Origination | Access::Termination);
        if has_zero_ssd && self.state.is_locked_out {
            // The failures may all be a clone's, so the true handset keeps a way back.
            self.state.authdir_due = self.state.outstanding.is_none();
            self.decision.denial = Some("ssd-update-lockout");
        } else if has_zero_ssd && !(is_signed_kind && self.state.is_contested) {
            self.order(Order::Update);
        } else if !is_signed_kind {
            self.order(Order::Challenge);
        } else {
            // Only an origination signs its digits.
            let dialled = if access == Access::Origination { dialled } else { "" };
            self.verify(secrets, access_data(secrets.min, dialled), request);
        }
    }

    fn is_ssd_old(&self) -> bool {
        let interval = self.settings.update_days.0 * DAY;
        interval > 0 && self.state.ssd_updated.is_some_and(|updated| self.now - updated >= interval)
    }

    /// Checks an access's AUTHR, which signs `data`.
    fn verify(&mut self, secrets: &Secrets, data: u32, request: AccessRequest) {
        let Some(Signature { rand, authr }) = request.signature else {
            self.fail(FailureKind::MissingParameters);
            return;
        };
        let is_signed_by = |ssd: &Ssd| bool::from(secrets.cave.authr(ssd, rand, data).ct_eq(&authr));

        let current = secrets.ssd(self.state.randssd);
        if !is_signed_by(&current) {
            let fits_pending = self.state.pending.is_some() && is_signed_by(&secrets.ssd(self.state.pending));
            self.mismatch(fits_pending);
            return;
        }
        self.authenticated(request.count, &current);

        // Anybody can work out the keys of a zero SSD.
        if request.wants_call_keys && self.decision.denial.is_none() && self.state.randssd.is_some() {
            let keys = secrets.cave.call_keys(&current, rand, data);
            self.decision.reply.put_secret("cmea_key", hex::encode_upper(keys.cmea));
            self.decision.reply.put_secret("voice_privacy_mask", hex::encode_upper(keys.voice_privacy_mask));
        }
    }

    /// Follows a right AUTHR. A lockout does not apply here, since the failures may all be a clone's.
    fn authenticated(&mut self, count: Option<u8>, current: &Ssd) {
        // A serving system that holds the SSD keeps the count too.
        if let Some(count) = count.filter(|_| !self.state.is_shared) {
            // One ahead is a handset that obeyed the last order to step it, unreported.
            if self.state.count.is_some_and(|expected| count.wrapping_sub(expected) % COUNT_MODULUS > 1) {
                self.fail(FailureKind::CountMismatch);
                return;
            }
            self.state.count = Some(count);
            if self.settings.update_count && self.may_order && !self.state.wants_update {
                self.decision.reply.put("update_count", true);
            }
        }

        self.state.access_failures = 0;
        self.state.is_unproven = self.state.randssd.is_none();
        if self.state.wants_update {
            self.order(Order::Update);
        } else if self.state.wants_challenge {
            self.order(Order::Challenge);
        } else {
            self.share(current);
        }
    }

    /// Follows a wrong AUTHR. It may be right under the SSD that is on offer.
    fn mismatch(&mut self, fits_pending: bool) {
        match self.state.outstanding {
            _ if fits_pending && self.state.is_in_doubt => self.order(Order::Probe),
            // The handset has the new SSD, and its report is still on the way.
            Some((Order::Update, sent)) if fits_pending && self.now - sent < REPORT_SECONDS => {
                self.decision.denial = Some("process-collision");
            }
            Some((Order::Update | Order::Probe, _)) if fits_pending => self.order(Order::Probe),
            _ => self.fail(FailureKind::AuthrMismatch),
        }
        // A handset that has lost step can be reached only by a directive.
        if self.decision.denial.is_some()
            && self.state.wants_update
            && self.state.randssd.is_some()
            && self.state.outstanding.is_none()
        {
            self.state.authdir_due = true;
        }
    }

    /// Takes a failure that the centre found, or that an AFREPORT gave.
    pub fn fail(&mut self, kind: FailureKind) {
        self.decision.failures.push(kind);
        // An AUTHR that was worked out from another RAND cannot be checked, so the access has proved nothing.
        if kind == FailureKind::RandcMismatch {
            self.state.is_unproven = self.settings.deny_unanswered_randc;
        }
        self.state.access_failures = self.state.access_failures.saturating_add(1);
        match self.settings.responses.get(&kind).copied().unwrap_or(Response::Allow) {
            Response::Deny => self.decision.denial = Some(kind.word()),
            Response::Challenge => self.order(Order::Challenge),
            Response::SsdUpdate => self.order(Order::Update),
            Response::Allow => {}
        }
    }

    /// Answers BSCHALL.
    fn prove_network(&mut self, randbs: u32) {
        let Some((secrets, pending)) = self.secrets.zip(self.state.pending) else {
            self.decision.reply.put("error", "no SSD update is in progress for this mobile");
            return;
        };
        let authbs = secrets.cave.authbs(&secrets.ssd(Some(pending)), secrets.min, randbs);
        self.decision.reply.put_secret("authbs", format!("{authbs:05X}"));
    }

    /// Takes an ASREPORT.
    fn status(&mut self, update: Option<TaskReport>, challenge: Option<TaskReport>, count: Option<TaskReport>) {
        use TaskReport::{Failed, NoResponse, NotAttempted, Successful};
        if count == Some(Successful) {
            self.state.count = self.state.count.map(|count| (count + 1) % COUNT_MODULUS);
        }

        let asked = self.state.outstanding.take_if(|_| update.or(challenge).is_some()).map(|(order, _)| order);
        match (update, challenge) {
            (Some(Failed), _) => self.update_failed(FailureKind::SsdUpdateFailed),
            // A handset can claim success. Only the challenge under the new SSD proves it.
            (Some(Successful), Some(Failed)) => self.update_failed(FailureKind::UniqueChallengeFailed),
            (Some(Successful), None | Some(Successful)) => self.updated(),
            (None, Some(Successful)) if asked == Some(Order::Probe) => self.updated(),
            (Some(Successful | NoResponse), _) => {
                self.state.is_in_doubt = self.state.pending.is_some();
                self.unanswered(if update == Some(NoResponse) { Some(FailureKind::SsdUpdateNoResponse) } else { None });
            }
            (_, Some(Successful)) => {
                self.state.is_in_doubt |= update.is_none() && asked == Some(Order::Update);
                self.state.access_failures = 0;
                self.challenged(ActionStatus::Succeeded, "the handset answered the challenge");
            }
            (_, Some(Failed)) => {
                self.challenged(ActionStatus::Failed, "the handset that answered does not hold the SSD");
                self.fail(FailureKind::UniqueChallengeFailed);
            }
            (_, Some(NoResponse)) => self.unanswered(Some(FailureKind::UniqueChallengeNoResponse)),
            (Some(NotAttempted), _) | (None, Some(NotAttempted)) => self.unanswered(None),
            (None, None) => {}
        }
    }

    fn updated(&mut self) {
        let Some(pending) = self.state.pending else { return };
        self.report(Order::Update, ActionStatus::Succeeded, "the handset took the new SSD");
        self.challenged(ActionStatus::Succeeded, "the handset answered the challenge under its new SSD");

        let state = &mut *self.state;
        state.randssd = Some(pending);
        state.ssd_updated = Some(self.now);
        state.pending = None;
        state.count = None;
        state.wants_update = false;
        state.is_in_doubt = false;
        state.is_locked_out = false;
        state.is_revoked = false;
        state.authdir_due = false;
        state.update_failures = 0;
        state.access_failures = 0;

        if let Some(secrets) = self.secrets {
            self.share(&secrets.ssd(Some(pending)));
        }
    }

    fn update_failed(&mut self, kind: FailureKind) {
        if self.state.pending.is_some() {
            self.state.update_failures = self.state.update_failures.saturating_add(1);
            self.state.is_locked_out = i64::from(self.state.update_failures) >= self.settings.lockout_failures.0;
            self.report(
                Order::Update,
                ActionStatus::Failed,
                "a handset without the A-key answered; it is offered again after the next access",
            );
            self.challenged(ActionStatus::Failed, "the handset that answered does not hold the A-key");
        }
        self.fail(kind);
    }

    fn unanswered(&mut self, failure: Option<FailureKind>) {
        self.report_on_both(ActionStatus::Pending, "the mobile was not reached; it waits for its next access");
        let Some(kind) = failure else { return };
        self.fail(kind);
        // Silence is innocent, unless the answer was all that the access had to show.
        if self.state.is_unproven {
            self.decision.denial = Some(kind.word());
        }
    }

    fn challenged(&mut self, status: ActionStatus, words: &'static str) {
        self.report(Order::Challenge, status, words);
        self.state.wants_challenge = false;
    }

    /// Gives the orders that are waiting to go out unasked, in an AUTHDIR.
    pub fn direct(&mut self) {
        self.state.authdir_due = false;
        self.state.is_unproven = false;
        if self.state.is_shared && (self.state.is_revoked || !self.shares_ssd) {
            self.revoke();
        }
        if self.state.wants_update || self.state.wants_challenge {
            self.order(Order::Challenge);
        }
    }

    /// An update ends in a challenge, so one that is wanted takes a plain challenge's place.
    fn order(&mut self, order: Order) {
        let Some(secrets) = self.secrets.filter(|_| self.may_order) else { return };
        let needs_update = self.state.wants_update || self.state.randssd.is_none();
        let order = if order == Order::Challenge && needs_update { Order::Update } else { order };
        let ssd = match order {
            Order::Challenge => secrets.ssd(self.state.randssd),
            Order::Probe => secrets.ssd(self.state.pending),
            Order::Update => {
                // A RANDSSD has 56 bits.
                let randssd = *self.state.pending.get_or_insert_with(|| (self.random)() >> 8);
                self.state.wants_update = true;
                self.decision.reply.put("randssd", format!("{randssd:014X}"));
                secrets.ssd(Some(randssd))
            }
        };

        // A serving system that is given the new SSD makes its own challenge.
        if order == Order::Update && self.shares_ssd && !self.state.is_revoked {
            self.share(&ssd);
        } else {
            // A RANDU has 24 bits.
            let randu = (self.random)() as u32 >> 8;
            self.decision.reply.put("randu", format!("{randu:06X}"));
            self.decision.reply.put_secret("authu", format!("{:05X}", secrets.cave.authu(&ssd, secrets.min, randu)));
        }
        // Whoever had the last order may have obeyed it, and the next report will not say.
        self.state.is_in_doubt |= matches!(self.state.outstanding, Some((Order::Update | Order::Probe, _)));
        self.state.outstanding = Some((order, self.now));
        self.state.authdir_due = false;
        self.report_on_both(ActionStatus::Sent, "the network has the order, and has not reported yet");
    }

    fn share(&mut self, ssd: &Ssd) {
        if self.shares_ssd && !self.state.is_revoked && self.may_order {
            self.decision.reply.put_secret("ssd", format!("{:016X}{:016X}", ssd.a, ssd.b));
            self.state.is_shared = true;
        } else if self.state.is_shared && self.may_order {
            self.revoke();
        }
    }

    fn revoke(&mut self) {
        self.decision.reply.put("ssd_not_shared", true);
        self.state.is_shared = false;
    }

    fn report_on_both(&mut self, status: ActionStatus, words: &'static str) {
        self.report(Order::Update, status, words);
        self.report(Order::Challenge, status, words);
    }

    fn report(&mut self, of: Order, status: ActionStatus, words: &'static str) {
        let is_wanted = if of == Order::Update { self.state.wants_update } else { self.state.wants_challenge };
        if is_wanted {
            self.decision.progress.push(Progress { of, status, words });
        }
    }
}
