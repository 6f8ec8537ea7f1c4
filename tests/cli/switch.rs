//! A switch on a running `centinela gateway`.

use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdout, Command, Stdio};
use std::time::Duration;

use serde_json::{Value, json};

use crate::handset::{Handset, hex};
use crate::support::Desk;

type Crashes = Box<dyn FnMut() -> Option<(Duration, Command)>>;

pub struct Switch {
    gateway: Child,
    replies: BufReader<ChildStdout>,
    /// Added to every message, such as a `time` or a `cell`.
    pub context: Value,
    rand: u32,
    /// Gives, for each message, how long the gateway has before it is killed, and what starts it again.
    pub crashes: Option<Crashes>,
}

impl Desk {
    pub fn provision(&self, min: &str) -> Handset {
        let handset = Handset::new(min, 0xc442_f56b_e9e1_7158 ^ min.parse::<u64>().unwrap());
        self.feed(&format!("ac add {min} --esn {:08X}", handset.esn), &handset.key_digits()).ends(0);
        handset
    }

    pub fn switch(&self) -> Switch {
        let mut gateway = self.spawn("gateway");
        Switch {
            replies: BufReader::new(gateway.stdout.take().unwrap()),
            gateway,
            context: json!({}),
            rand: 1,
            crashes: None,
        }
    }

    /// A switch, and a handset on it that has had its first SSD update.
    pub fn in_service(&self, min: &str) -> (Switch, Handset) {
        let mut handset = self.provision(min);
        let mut switch = self.switch();
        assert_eq!(switch.call(&mut handset, "0980000001"), None);
        assert_ne!(handset.ssd, 0);
        (switch, handset)
    }
}

impl Switch {
    pub fn line(&mut self, line: &[u8]) -> Value {
        self.gateway.stdin.as_mut().unwrap().write_all(&[line, b"\n"].concat()).unwrap();
        let mut reply = String::new();
        let crash = self.crashes.as_mut().and_then(|crashes| crashes());
        if let Some((delay, _)) = &crash {
            std::thread::sleep(*delay);
            self.gateway.kill().and_then(|()| self.gateway.wait()).unwrap();
        }
        self.replies.read_line(&mut reply).unwrap();
        if let Some((_, mut again)) = crash {
            self.gateway = again.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
            self.replies = BufReader::new(self.gateway.stdout.take().unwrap());
            // Its start-up is waited for, so that the next kill falls in a message's handling.
            let crashes = self.crashes.take();
            self.line(b"{}");
            self.crashes = crashes;
            if reply.is_empty() {
                return self.line(line);
            }
        }
        serde_json::from_str(&reply).unwrap()
    }

    pub fn send(&mut self, mut message: Value) -> Value {
        message.as_object_mut().unwrap().extend(self.context.as_object().unwrap().clone());
        self.line(message.to_string().as_bytes())
    }

    pub fn poll(&mut self) -> Vec<Value> {
        self.send(json!({ "op": "POLL" }))["directives"].as_array().unwrap().clone()
    }

    /// The AUTHREQ alone.
    pub fn ask(&mut self, handset: &Handset, access: &str, digits: &str) -> Value {
        self.rand = self.rand.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        self.send(handset.request(access, digits, self.rand))
    }

    /// A call, with whatever the centre orders. Gives why it was denied.
    pub fn call(&mut self, handset: &mut Handset, digits: &str) -> Option<String> {
        let reply = self.ask(handset, "origination", digits);
        assert_eq!(reply.get("error"), None);
        let verdict = self.obey(handset, &reply).map(|report| self.send(report)).unwrap_or_default();
        reply.get("deny").or(verdict.get("deny")).map(|reason| reason.as_str().unwrap().to_owned())
    }

    /// Takes the handset through its orders, and gives the ASREPORT that would follow.
    pub fn obey(&mut self, handset: &mut Handset, orders: &Value) -> Option<Value> {
        let (mut report, (min2, min1)) = (json!({}), handset.min_parts());
        let outcome = |passed| Value::from(if passed { "successful" } else { "failed" });
        if let Some(randssd) = hex(orders, "randssd") {
            let ssd = handset.next_ssd(randssd);
            let proof = self.send(handset.message("BSCHALL", json!({ "randbs": "55667788" })));
            let is_trusted = hex(&proof, "authbs") == Some(handset.sign(ssd, 0x5566_7788, min1).into());
            (handset.ssd, report["ssd_update"]) = (if is_trusted { ssd } else { handset.ssd }, outcome(is_trusted));
        }
        if let Some(randu) = hex(orders, "randu") {
            let authu = handset.sign(handset.ssd, (randu as u32) << 8 | min2 & 0xff, min1);
            report["unique_challenge"] = outcome(hex(orders, "authu") == Some(authu.into()));
        }
        (report != json!({})).then(|| handset.message("ASREPORT", report))
    }

    /// Pages the handset with the one directive that is waiting.
    pub fn direct(&mut self, handset: &mut Handset) -> Value {
        let [directive] = self.poll().try_into().unwrap();
        let report = self.obey(handset, &directive).unwrap();
        self.send(report);
        directive
    }
}

/// Without warning, as in a crash.
impl Drop for Switch {
    fn drop(&mut self) {
        self.gateway.kill().and_then(|()| self.gateway.wait()).unwrap();
    }
}
