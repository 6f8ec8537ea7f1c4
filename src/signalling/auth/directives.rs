//! The directives that the gateway collects when it polls.

use anyhow::Result;
use serde_json::Value;

use super::answer::Visit;
use crate::model::{ActionSpec, Exchange, MINUTE, Mobile, SYSTEM, Suspended, Timestamp};
use crate::signalling::auth::{Centre, Secrets};
use crate::signalling::{Reply, Session};

/// The rest wait for the next poll.
const MAX_POLLED: u32 = 1000;

impl Session<'_> {
    /// POLL: the directives that are waiting, each given once.
    pub fn poll(&mut self, time: Timestamp) -> Result<Reply> {
        self.actor(SYSTEM, time).expire()?;
        let overdue = time - self.cache.settings.global.authentication.timeout_minutes.0 * MINUTE;
        let mut directives = Vec::new();
        let mut fault = None;
        for min in self.tx.mobiles_to_poll(overdue, MAX_POLLED)? {
            let Some(found) = self.tx.mobile(min)? else { continue };
            let mut visit = self.visit(found, true, time)?;
            let secrets = self.secrets(&visit.mobile).unwrap_or_else(|cause| {
                fault = Some(cause);
                None
            });
            for (op, orders) in
                [("AUTHDIR", self.authdir(&mut visit, secrets.as_ref())?), ("QUALDIR", self.qualdir(&mut visit)?)]
            {
                if !orders.is_empty() {
                    directives.push(self.address(&visit, op, orders)?);
                }
            }
            self.tx.save_state(min, &visit.state)?;
        }
        let mut reply = Reply::default().with("directives", directives);
        if let Some(cause) = fault {
            reply.put("error", cause);
        }
        Ok(reply)
    }

    /// Without the mobile's secrets it stays due.
    fn authdir(&mut self, visit: &mut Visit, secrets: Option<&Secrets>) -> Result<Reply> {
        let settings = &self.cache.settings.global.authentication;
        let is_due = visit.state.authdir_due;
        let mut random = self.keys.random()?;
        let mut centre = Centre::new(settings, &mut visit.state, visit.time, &mut random);
        centre.secrets = secrets;
        centre.shares_ssd = visit.mobile.shares_ssd.unwrap_or(settings.share_ssd);
        if is_due && secrets.is_some() {
            centre.direct();
        }
        let Centre { mut reply, progress, .. } = centre;
        drop(random);
        if is_due && secrets.is_some() {
            self.order_count_update(visit, &mut reply)?;
        }
        self.advance(visit, &progress)?;
        Ok(reply)
    }

    fn qualdir(&self, visit: &mut Visit) -> Result<Reply> {
        if !std::mem::take(&mut visit.state.qualdir_due) {
            return Ok(Reply::default());
        }
        visit.state.told = self.qualification(visit)?;
        let measures = visit.measures();
        let is_suspended = |service: &Suspended| {
            [*service, Suspended::Line].iter().any(|&service| measures.contains(&ActionSpec::Suspend { service }))
        };
        let services: Vec<_> = [Suspended::Sms, Suspended::Data]
            .into_iter()
            .filter(is_suspended)
            .map(|service| service.to_string())
            .collect();
        Ok(Reply::default()
            .with("origination_indicator", visit.state.told.origination_indicator())
            .with("termination_denied", visit.state.told.denies_termination)
            .with("suspended_services", services))
    }

    fn address(&self, visit: &Visit, op: &'static str, orders: Reply) -> Result<Value> {
        let Mobile { min, esn, .. } = visit.mobile;
        let mut directive = Reply::default().with("op", op).with("min", min.to_string()).with("esn", esn.to_string());
        self.tx.route_in(min, min)?.into_iter().for_each(|route| directive.put("hlr", route.hlr));
        directive.extend(orders);
        let mut shown = directive.without_secrets();
        shown.shift_remove("op");
        self.tx
            .add_exchange(&visit.line, &Exchange { time: visit.time, op: op.into(), request: None, reply: shown })?;
        Ok(directive.into_json())
    }
}
