//! What the names of a PBX's channels, contexts and trunks say of a call.

use crate::model::{Party, Side};

/// A channel or a context with one of these in its name faces the public network.
const TRUNK_WORDS: [&str; 9] =
    ["trunk", "troncal", "tronco", "gateway", "pstn", "provider", "carrier", "external", "operadora"];
/// The contexts that trunks usually ring into.
const INCOMING_CONTEXTS: [&str; 9] =
    ["from-did", "ext-did", "incoming", "inbound", "entrant", "public", "from-outside", "from-dahdi", "from-zaptel"];
/// The contexts that extensions usually dial from. Incoming calls pass through these too, once they are forwarded.
const OUTGOING_CONTEXTS: [&str; 5] = ["from-internal", "outbound", "outgoing", "salient", "dlpn_"];

/// One of Asterisk's or FreeSWITCH's channels, such as `PJSIP/201-0000001a` or `sofia/internal/201@pbx`.
#[derive(Clone, Copy)]
pub struct Channel<'a>(pub &'a str);

/// Half of a Local channel, which Asterisk makes to send a call through its dial plan again.
pub struct LocalHalf<'a> {
    /// The name that both halves share.
    pub name: &'a str,
    /// What the second half dials.
    pub target: &'a str,
    pub is_second: bool,
}

impl<'a> Channel<'a> {
    /// Whether it begins as a channel does, and is not some other kind of channel, such as a shop's.
    pub fn has_technology(self) -> bool {
        const TECHNOLOGIES: [&str; 9] = ["SIP", "PJSIP", "IAX2", "DAHDI", "Zap", "SCCP", "Local", "sofia", "Dongle"];
        let technology = self.0.split_once('/').map(|(technology, _)| technology);
        technology.is_some_and(|technology| TECHNOLOGIES.iter().any(|known| known.eq_ignore_ascii_case(technology)))
    }

    /// Makes `SIP/trunk` of `SIP/trunk-0000002a`.
    pub fn without_serial(self) -> &'a str {
        self.0.rsplit_once('-').map_or(self.0, |(peer, _)| peer)
    }

    /// Reads `Local/RG-600-0991234567#@from-internal-0000001a;1`, whose target is `0991234567`.
    pub fn local_half(self) -> Option<LocalHalf<'a>> {
        let rest = self.0.strip_prefix("Local/")?;
        let (name, half) = rest.rsplit_once([';', ',']).unwrap_or((rest, "1"));
        let extension = name.split('@').next()?;
        let target = extension.rsplit('-').next()?.trim_end_matches('#');
        Some(LocalHalf { name, target, is_second: half.starts_with('2') })
    }

    /// The extension whose telephone this is, if the channel is named after one.
    pub fn extension(self) -> Option<Party> {
        let (technology, rest) = self.0.split_once('/')?;
        let peer = match technology.to_ascii_uppercase().as_str() {
            "SIP" | "PJSIP" | "IAX2" | "SCCP" => Channel(rest).without_serial(),
            "SOFIA" => rest.strip_prefix("internal/")?.trim_start_matches("sip:").split('@').next()?,
            _ => return None,
        };
        // A single digit is a port.
        Some(Party::new(peer)).filter(|extension| extension.is_short() && peer.len() > 1)
    }

    /// `trunks` has the operator's own names for their trunks.
    pub fn side(self, trunks: &[String]) -> Side {
        if self.0.starts_with("Local/") {
            Side::Unknown
        } else if names_a_trunk(self.0, trunks) || self.0.starts_with("DAHDI/i") {
            Side::Outside
        } else if self.extension().is_some() {
            Side::Inside
        } else {
            Side::Unknown
        }
    }
}

/// The side of a CUCM device or an Avaya party: `SEP0019AA000001` and `E201` are telephones, and `T9001` is a trunk.
pub fn device_side(device: &str, trunks: &[String]) -> Side {
    let is_numbered = |letter: char| device.strip_prefix(letter).is_some_and(|rest| rest.parse::<u32>().is_ok());
    if ["SEP", "CSF", "TCT", "BOT"].iter().any(|kind| device.starts_with(kind)) || is_numbered('E') {
        Side::Inside
    } else if is_numbered('T') {
        Side::Outside
    } else {
        Channel(device).side(trunks)
    }
}

/// The side that calls in this context come from.
pub fn context_side(context: &str, trunks: &[String]) -> Side {
    let context = context.to_ascii_lowercase();
    let has_any = |words: &[&str]| words.iter().any(|word| context.contains(word));
    // `from-trunk` takes calls from a trunk, and `to-trunk` sends them to one.
    let is_from_trunk = context.starts_with("from") && has_any(&TRUNK_WORDS);
    if is_from_trunk || has_any(&INCOMING_CONTEXTS) || trunks.iter().any(|name| name.eq_ignore_ascii_case(&context)) {
        Side::Outside
    } else if has_any(&OUTGOING_CONTEXTS) {
        Side::Inside
    } else {
        Side::Unknown
    }
}

fn names_a_trunk(channel: &str, trunks: &[String]) -> bool {
    let lower = channel.to_ascii_lowercase();
    let is_own = |name: &String| {
        let mut parts = Channel(channel).without_serial().split('/').chain([channel]);
        parts.any(|part| part.eq_ignore_ascii_case(name))
    };
    TRUNK_WORDS.iter().any(|word| lower.contains(word)) || trunks.iter().any(is_own)
}

/// Gives the number in the argument of a `Dial` or a `bridge` to one channel, such as `PJSIP/0991234567@trunk,300`.
pub fn dialled_in(dial_string: &str) -> Option<&str> {
    let channel = dial_string.split(',').next().filter(|channel| !channel.contains('&'))?;
    if channel.starts_with("sofia/internal/") {
        return None;
    }
    let is_number = |part: &&str| Party::new(part.trim_end_matches('#')).is_line_or_longer();
    // The first part is the technology. A peer may be named by digits too, and comes before the number.
    let (_, parts) = channel.split_once('/')?;
    match parts.rsplit_once('/') {
        Some((_, last)) => last.trim_start_matches("sip:").split('@').next().filter(is_number),
        None => parts.split_once('@').map(|(number, _)| number).filter(is_number),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_channel_shows_its_side() {
        let trunks = ["claro".to_owned()];
        for (channel, side) in [
            ("PJSIP/201-0000001a", Side::Inside),
            ("sofia/internal/1002@pbx", Side::Inside),
            ("SIP/Troncal_1-0000001b", Side::Outside),
            ("SIP/claro-0000001b", Side::Outside),
            ("sofia/external/0991234567@192.0.2.1", Side::Outside),
            ("SIP/ana-0000001b", Side::Unknown),
            ("DAHDI/1-1", Side::Unknown),
            ("Local/201@from-trunk-0000001a;2", Side::Unknown),
        ] {
            assert_eq!(Channel(channel).side(&trunks), side, "{channel}");
        }
    }

    #[test]
    fn a_dial_string_shows_where_the_call_went() {
        assert_eq!(dialled_in("PJSIP/0991234567@trunk,300,Tt"), Some("0991234567"));
        assert_eq!(dialled_in("SIP/5550001234/0088216555001,30"), Some("0088216555001"));
        for no_one_number in ["SIP/5550001234,30", "PJSIP/201", "SIP/t/0991234567&SIP/201", "201@default,u"] {
            assert_eq!(dialled_in(no_one_number), None, "{no_one_number}");
        }
    }
}
