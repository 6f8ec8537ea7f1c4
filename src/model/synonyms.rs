//! The other words that switches and people use for the same values.

use super::{Access, CallStatus, Direction, FailureKind, Feature, LineStatus, Service, Severity, TaskReport, Word};

/// The other names of a [`Word`], in lower case and with nothing between their parts.
pub trait Synonyms: Word {
    fn synonym(squeezed: &str) -> Option<Self>;

    /// Reads any of its names, in any letter case and with any separators.
    #[inline]
    fn from_synonym(text: &str) -> Result<Self, String> {
        Self::from_word(text).map_or_else(|| Self::from_other_name(text), Ok)
    }

    fn from_other_name(text: &str) -> Result<Self, String> {
        let squeeze = |text: &str| {
            text.chars()
                .filter(|c| c.is_alphanumeric())
                .flat_map(char::to_lowercase)
                .collect::<compact_str::CompactString>()
        };
        let squeezed = squeeze(text);
        Self::synonym(&squeezed)
            .or_else(|| Self::ALL.iter().copied().find(|value| squeeze(value.word()) == squeezed))
            .ok_or_else(|| format!("is not known; write one of {}", Self::choices()))
    }
}

macro_rules! synonyms {
    ($($type:ty { $($variant:ident = $($name:literal)|+),* $(,)? })+) => {$(
        impl Synonyms for $type {
            fn synonym(squeezed: &str) -> Option<Self> {
                match squeezed {
                    $($($name)|+ => Some(Self::$variant),)*
                    _ => None,
                }
            }
        }
    )+};
}

synonyms! {
    Service {
        Voice = "voice" | "call" | "voz" | "llamada" | "volte" | "vowifi" | "video" | "moc" | "mtc" | "telephony",
        Sms = "sms" | "text" | "mms" | "message" | "mensaje" | "smsmo" | "smsmt",
        Data = "data" | "gprs" | "datos" | "internet" | "lte" | "packet",
        Topup = "topup" | "recharge" | "refill" | "recarga",
    }
    Direction {
        Out = "out" | "o" | "mo" | "moc" | "outgoing" | "outbound" | "originating" | "originated" | "saliente",
        In = "in" | "i" | "mt" | "mtc" | "incoming" | "inbound" | "terminating" | "terminated" | "entrante",
    }
    CallStatus {
        Answered = "answered" | "answer" | "connected" | "completed" | "ok" | "success" | "successful"
            | "delivered" | "contestada",
        NoAnswer = "noanswer" | "unanswered" | "notanswered" | "missed" | "cancel" | "cancelled" | "canceled"
            | "noreply" | "nocontestada" | "nocontesta" | "perdida",
        Busy = "busy" | "userbusy" | "ocupado",
        Failed = "fail" | "failure" | "congestion" | "rejected" | "error" | "barred" | "fallida",
    }
    Feature {
        Waiting = "callwaiting" | "cw",
        ThreeWay = "3way" | "conference" | "multiparty",
        Forwarded = "forward" | "forwarding" | "callforwarding" | "cf" | "diverted",
        Partial = "intermediate",
    }
    Access {
        Unspecified = "0" | "1" | "6" | "9" | "noaccess" | "otasp" | "unknown",
        Flash = "2" | "flashrequest",
        Registration = "3" | "7" | "autonomousregistration" | "powerdownregistration",
        Origination = "4" | "callorigination",
        Termination = "5" | "8" | "pageresponse" | "smspageresponse",
    }
    TaskReport { NotAttempted = "1", NoResponse = "2", Successful = "3" | "success", Failed = "4" | "failure" }
    Severity {
        Low = "info" | "minor" | "baja",
        Medium = "warning" | "warn" | "moderate" | "unusual" | "media",
        High = "major" | "severe" | "alta",
        Critical = "crit" | "crítica" | "critica",
    }
    LineStatus {
        Active = "activo" | "activa" | "enabled",
        Suspended = "barred" | "blocked" | "inactive" | "disabled" | "terminated" | "disconnected"
            | "suspendido" | "suspendida",
    }
}

impl Synonyms for FailureKind {
    fn synonym(squeezed: &str) -> Option<Self> {
        match squeezed {
            "unspecifiedsecurityviolation" => Some(Self::Unspecified),
            "missingparameters" => Some(Self::MissingParameters),
            code => Self::from_code(code.parse().ok()?),
        }
    }
}
