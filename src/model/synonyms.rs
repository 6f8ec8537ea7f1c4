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
        // A cause may be followed by its code, as in `USER_BUSY [17]`.
        let name = text.split_once('[').map_or(text, |(name, _)| name);
        let squeezed = squeeze(if name.is_empty() { text } else { name });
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
        Sms = "sms" | "text" | "mms" | "message" | "mensaje" | "smsmo" | "smsmt" | "p2aout" | "p2pout" | "a2pin"
            | "p2pin",
        Data = "data" | "gprs" | "datos" | "internet" | "lte" | "packet",
        Topup = "topup" | "recharge" | "refill" | "recarga",
    }
    Direction {
        Out = "out" | "o" | "mo" | "moc" | "outgoing" | "outbound" | "originating" | "originated" | "dialed"
            | "dialled" | "placed" | "sent" | "outboundapi" | "outbounddial" | "outboundcall" | "outboundreply"
            | "trunkingterminating" | "saliente" | "salientes" | "salida" | "realizada" | "emitida" | "enviada"
            | "enviado" | "saída" | "saida" | "sainte" | "efetuada" | "originada" | "sortant" | "sortante" | "émis"
            | "ausgehend" | "abgehend" | "uscita" | "inuscita" | "uscente" | "uitgaand" | "egress" | "p2aout"
            // These are whole, so that their first word is not taken for the direction.
            | "missedout" | "missedoutgoing" | "missedoutbound" | "perdidasaliente",
        In = "in" | "i" | "mt" | "mtc" | "incoming" | "inbound" | "terminating" | "terminated" | "received" | "missed"
            | "trunkingoriginating" | "entrante" | "entrantes" | "entrada" | "recibida" | "recibido" | "perdida"
            | "recebida" | "entrant" | "reçu" | "eingehend" | "ankommend" | "inentrata" | "inkomend" | "ingress",
    }
    // A normal clearing is none of these, since it ends a call whether or not it was answered.
    CallStatus {
        Answered = "answered" | "answer" | "connected" | "completed" | "ok" | "success" | "successful" | "delivered"
            | "accepted" | "callaccepted" | "callconnected" | "callanswered" | "established" | "contestada"
            | "contestado" | "atendida" | "atendido" | "respondida" | "respondido" | "conectada" | "conectado"
            | "completada" | "completado" | "répondu" | "repondu" | "répondue" | "décroché" | "abouti" | "beantwortet"
            | "angenommen" | "verbunden" | "risposta" | "risposto",
        NoAnswer = "noanswer" | "unanswered" | "notanswered" | "missed" | "missedcall" | "cancel" | "cancelled"
            | "canceled" | "noreply" | "abandoned" | "abandon" | "voicemail" | "originatorcancel"
            | "nouserresponse" | "loserace" | "pickedoff" | "answeredelsewhere" | "requestterminated" | "nocontestada"
            | "nocontestado" | "nocontesta" | "norespondida" | "noatendida" | "sinrespuesta" | "sincontestar"
            | "perdida" | "perdido" | "cancelada" | "cancelado" | "abandonada" | "buzón" | "buzóndevoz"
            | "nãoatendida" | "naoatendida" | "nãoatendido" | "naoatendido" | "semresposta" | "manqué" | "manque"
            | "manquée" | "sansréponse" | "sansreponse" | "pasderéponse" | "nonrépondu" | "annulé" | "verpasst"
            | "unbeantwortet" | "nichtbeantwortet" | "nichtangenommen" | "keineantwort" | "abgebrochen"
            | "nonrisposta" | "senzarisposta" | "persa",
        Busy = "busy" | "userbusy" | "busyhere" | "linebusy" | "ocupado" | "ocupada" | "occupé" | "occupe" | "besetzt"
            | "occupato",
        Failed = "fail" | "failure" | "congestion" | "rejected" | "error" | "barred" | "declined" | "blocked"
            | "undelivered" | "unreachable" | "callfailed" | "callfailure" | "wrongnumber" | "restrictednumber"
            | "internalerror" | "internationaldisabled" | "internationalrestriction" | "chanunavail" | "fallida"
            | "fallido" | "congestión" | "rechazada" | "rechazado" | "bloqueada" | "falha" | "falhou" | "rejeitada"
            | "recusada" | "échec" | "echec" | "échoué" | "echoue" | "rejeté" | "refusé" | "fehlgeschlagen" | "fehler"
            | "abgelehnt" | "fallita"
            // These are FreeSWITCH's names for the causes with which a call is never set up.
            | "callrejected" | "unallocatednumber" | "noroutedestination" | "noroutetransitnet"
            | "invalidnumberformat" | "numberchanged" | "subscriberabsent" | "usernotregistered"
            | "normalcircuitcongestion" | "switchcongestion" | "incompatibledestination" | "outgoingcallbarred"
            | "incomingcallbarred" | "invalidgateway" | "gatewaydown",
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

impl Direction {
    /// Whether the word is a PBX's for a call between its own extensions.
    ///
    /// These are no synonyms of `out`, since a tariff's `local` says nothing of who called.
    pub fn is_internal(text: &str) -> bool {
        let words = ["internal", "local", "interna", "interno", "interne", "intern", "intercom"];
        words.iter().any(|word| word.eq_ignore_ascii_case(text))
    }

    /// Reads a column that holds nothing but directions. A call within a PBX is its caller's.
    #[inline]
    pub fn from_column(text: &str) -> Result<Self, String> {
        Self::from_synonym(text).or_else(|cause| if Self::is_internal(text) { Ok(Self::Out) } else { Err(cause) })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_status_is_known_in_other_languages_and_by_its_cause() {
        for (text, status) in [
            ("Call connected", CallStatus::Answered),
            ("RÉPONDU", CallStatus::Answered),
            ("NO CONTESTADO", CallStatus::NoAnswer),
            ("Não atendida", CallStatus::NoAnswer),
            ("USER_BUSY [17]", CallStatus::Busy),
            ("Fehlgeschlagen", CallStatus::Failed),
        ] {
            assert_eq!(CallStatus::from_synonym(text), Ok(status), "{text}");
        }
        assert!(CallStatus::from_synonym("NORMAL_CLEARING").is_err());
    }

    #[test]
    fn a_call_within_a_pbx_goes_out() {
        for text in ["Internal", "local", "Salida", "outbound-dial"] {
            assert_eq!(Direction::from_column(text), Ok(Direction::Out), "{text}");
        }
        for text in ["Received", "Entrada"] {
            assert_eq!(Direction::from_column(text), Ok(Direction::In), "{text}");
        }
        assert!(Direction::from_synonym("local").is_err());
    }
}
