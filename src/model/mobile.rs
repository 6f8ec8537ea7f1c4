//! A mobile as the authentication centre knows it.

use std::fmt;
use std::str::FromStr;

use sha1::{Digest, Sha1};
use zeroize::ZeroizeOnDrop;

use super::word::words;
use super::{Access, Numbering, Party, Timestamp};

/// A mobile identification number: ten digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Min(pub i64);

impl Min {
    /// Gives digit `place` from the left, as the radio sends it: 0 counts as ten.
    fn digit(self, place: u32) -> u32 {
        match self.0 / 10i64.pow(9 - place) % 10 {
            0 => 10,
            digit => digit as u32,
        }
    }

    fn three_digits(self, from: u32) -> u32 {
        100 * self.digit(from) + 10 * self.digit(from + 1) + self.digit(from + 2) - 111
    }

    /// Gives MIN1: the last seven digits, in 24 bits.
    pub fn min1(self) -> u32 {
        self.three_digits(3) << 14 | self.digit(6) << 10 | self.three_digits(7)
    }

    /// Gives MIN2: the first three digits, in 10 bits.
    pub fn min2(self) -> u32 {
        self.three_digits(0)
    }

    /// Reads the MIN as a national number, which may be shorter than ten digits and padded with zeros.
    pub fn as_party(self, numbering: &Numbering) -> Party {
        let padded = numbering.party(&self.to_string());
        if padded.0.has_plus() {
            return padded;
        }
        let unpadded = numbering.party(&self.0.to_string());
        if unpadded.0.has_plus() { unpadded } else { padded }
    }
}

/// Reads ten digits, or a telephone number, whose national digits are then padded to ten.
impl FromStr for Min {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const REFUSAL: &str = "is not a MIN; write its ten digits";
        let number = Party::new(&text.replace([' ', '-', '(', ')'], ""));
        let (value, digits) = number.0.number().ok_or(REFUSAL)?;
        let code_digits = number.calling_code().map_or(0, |code| code.checked_ilog10().unwrap_or(0) + 1);
        let national_digits = digits.saturating_sub(code_digits);

        // Only a country code shows that a short number is whole.
        let min_digits = if code_digits > 0 { 7 } else { 9 };
        if !(min_digits..=10).contains(&national_digits) {
            return Err(REFUSAL);
        }
        Ok(Self((value % 10u64.pow(national_digits)).cast_signed()))
    }
}

impl fmt::Display for Min {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:010}", self.0)
    }
}

/// An electronic serial number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Esn(pub u32);

impl Esn {
    /// Reads an ESN as signalling writes it, in hexadecimal of any length. An MEID gives its pseudo-ESN.
    pub fn from_hex(text: &str) -> Result<Self, &'static str> {
        const REFUSAL: &str = "is not an ESN; write 8 hexadecimal digits, or an MEID's 14";
        let digits = text.strip_prefix("0x").or(text.strip_prefix("0X")).unwrap_or(text);
        let value = u64::from_str_radix(digits, 16).map_err(|_| REFUSAL)?;
        match u32::try_from(value) {
            Ok(esn) => Ok(Self(esn)),
            Err(_) if digits.len() >= 14 && value >> 56 == 0 => Ok(Self::pseudo(value)),
            Err(_) => Err(REFUSAL),
        }
    }

    /// Makes an MEID's pseudo-ESN: `80`, then the end of the SHA-1 of its seven bytes.
    pub fn pseudo(meid: u64) -> Self {
        let digest = Sha1::digest(&meid.to_be_bytes()[1..]);
        Self(u32::from_be_bytes([0x80, digest[17], digest[18], digest[19]]))
    }

    /// Writes the maker's 8 bits as three digits, then the serial's 24 as eight.
    pub fn decimal(self) -> String {
        format!("{:03}{:08}", self.0 >> 24, self.0 & 0xff_ffff)
    }
}

/// Reads what a label prints: an ESN in 8 hexadecimal or 11 decimal digits, or an MEID in 14 or 18.
impl FromStr for Esn {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        const REFUSAL: &str = "is not an ESN; write 8 hexadecimal digits or 11 decimal, or an MEID's 14 or 18";
        let text = text.replace([' ', '-', ':'], "");
        let is_decimal = matches!(text.len(), 11 | 18) && text.bytes().all(|byte| byte.is_ascii_digit());
        if !is_decimal {
            return Self::from_hex(&text).map_err(|_| REFUSAL);
        }

        let (maker, serial) = text.split_at(text.len() - 8);
        match (maker.parse::<u32>(), serial.parse::<u32>()) {
            (Ok(maker @ ..256), Ok(serial @ ..0x100_0000)) if text.len() == 11 => Ok(Self(maker << 24 | serial)),
            (Ok(maker), Ok(serial @ ..0x100_0000)) if text.len() == 18 => {
                Ok(Self::pseudo(u64::from(maker) << 24 | u64::from(serial)))
            }
            _ => Err(REFUSAL),
        }
    }
}

impl fmt::Display for Esn {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:08X}", self.0)
    }
}

/// A handset's root secret. It has no `Debug` or `Display`, so that it cannot be printed by mistake.
#[derive(Clone, ZeroizeOnDrop)]
pub struct AKey(pub u64);

/// A secret as the store holds it: encrypted with the key file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Sealed(pub Vec<u8>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Mobile {
    pub min: Min,
    pub esn: Esn,
    /// The authentication algorithm version.
    pub aav: u8,
    /// The MIN read as a number. The subscriber file may map it to another.
    pub party: Party,
    pub a_key: Option<Sealed>,
    pub pin: Option<Sealed>,
    /// Whether its SSD goes to the serving system. With none, the settings decide.
    pub shares_ssd: Option<bool>,
}

words! {
    /// What the authentication report counts besides failures.
    CentreEvent {
        RoamerDenied = "roamer-verification-denied",
        RoamerReinstated = "roamer-reinstated",
        PinLockDenied = "pin-lock-denied",
        LockedByPin = "locked-by-pin",
        UnlockedByPin = "unlocked-by-pin",
        WrongPin = "wrong-pin",
        PinBlocked = "pin-blocked",
        AccessWithoutKey = "access-with-no-a-key",
    }
}
words! {
    /// What the centre has told the network to do, and waits to hear about.
    Order {
        Update = "ssd-update",
        Challenge = "unique-challenge",
        /// This is a challenge under the pending SSD, for when the report of its update never came.
        Probe = "pending-ssd-challenge",
    }
}
words! {
    SsdStatus { Initial = "initial", Pending = "pending", Idle = "idle" }
}

/// What changes as a mobile uses the network.
///
/// An SSD is never stored. It follows from the A-key and a RANDSSD, which is no secret.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct MobileState {
    /// The RANDSSD of the current SSD. Without one, the SSD is zero.
    pub randssd: Option<u64>,
    pub ssd_updated: Option<Timestamp>,
    /// Whether a clone may hold its last key. Its AUTHR is then checked even under a zero SSD.
    pub is_contested: bool,
    pub wants_update: bool,
    /// The RANDSSD on offer. It stays the same until an update succeeds, so that a clone's failure
    /// cannot spoil the update that the true handset is in the middle of.
    pub pending: Option<u64>,
    /// Whether the handset may have taken the pending SSD without the centre hearing of it.
    pub is_in_doubt: bool,
    pub wants_challenge: bool,
    /// Whether the last access had no valid AUTHR, and so rests on the order that it was given.
    pub is_unproven: bool,
    /// The order whose report is awaited.
    pub outstanding: Option<(Order, Timestamp)>,
    /// How many updates have failed since the last successful one.
    pub update_failures: u32,
    pub is_locked_out: bool,
    /// How many accesses have failed since the last successful one.
    pub access_failures: u32,
    pub last_access: Option<(Access, Timestamp)>,
    /// The call history count.
    pub count: Option<u8>,
    /// Whether a serving system holds its SSD.
    pub is_shared: bool,
    /// Whether sharing its SSD is forbidden until the next update.
    pub is_revoked: bool,
    pub market: Option<String>,
    /// Whether its PIN has lifted the lock of the market that it is in.
    pub is_unlocked_here: bool,
    pub pin_failures: u32,
    /// The restrictions that the network was last told.
    pub told: Qualification,
    /// Whether an AuthenticationDirective is to go out at the next poll.
    pub authdir_due: bool,
    /// Whether a QualificationDirective is to go out at the next poll.
    pub qualdir_due: bool,
}

impl MobileState {
    pub fn ssd_status(&self) -> SsdStatus {
        match (self.randssd, self.wants_update) {
            (None, _) => SsdStatus::Initial,
            (_, true) => SsdStatus::Pending,
            (_, false) => SsdStatus::Idle,
        }
    }

    /// Gives the state after a new A-key, which zeroes the handset's SSD. Restrictions stay.
    pub fn rekeyed(&self) -> Self {
        Self {
            is_contested: self.is_contested || self.randssd.is_some(),
            is_revoked: self.is_shared,
            is_shared: self.is_shared,
            authdir_due: self.is_shared,
            last_access: self.last_access,
            market: self.market.clone(),
            told: self.told,
            qualdir_due: self.qualdir_due,
            ..Self::default()
        }
    }
}

/// What a mobile may do, as a QUALDIR says it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Qualification {
    /// The calls that it may not make.
    pub lock: Option<super::Lock>,
    pub denies_termination: bool,
}

impl Qualification {
    /// The ANSI-41 OriginationIndicator.
    pub fn origination_indicator(self) -> u8 {
        match self.lock {
            Some(super::Lock::All) => 2,
            Some(super::Lock::Toll) => 3,
            Some(super::Lock::International) => 6,
            None => 7,
        }
    }
}

/// A manufacturer's key, waiting in the holding register for its handset to be given a MIN.
#[derive(Clone, Debug)]
pub struct HeldKey {
    pub esn: Esn,
    pub aav: u8,
    pub a_key: Sealed,
    pub added: Timestamp,
}

/// Which HLR serves a range of MINs.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    pub first: Min,
    pub last: Min,
    pub hlr: String,
}

/// One signalling message and its reply, with every secret left out.
#[derive(Clone, Debug, PartialEq)]
pub struct Exchange {
    pub time: Timestamp,
    pub op: String,
    /// A directive has no request, since the centre sends it unasked.
    pub request: Option<serde_json::Map<String, serde_json::Value>>,
    pub reply: serde_json::Map<String, serde_json::Value>,
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_min_is_split_as_the_radio_sends_it() {
        for (text, min2, min1) in
            [("202-555-0123", 0x0bf, 0x6f_280c), ("3214567890", 0x0d2, 0x56_5f15), ("+12025550123", 0x0bf, 0x6f_280c)]
        {
            let min: Min = text.parse().unwrap();
            assert_eq!((min.min2(), min.min1()), (min2, min1), "{text}");
        }
        assert_eq!("+593991234567".parse::<Min>().unwrap().to_string(), "0991234567");
        assert!(["12345678", "12345678901", "ana", "+", "+0"].iter().all(|text| text.parse::<Min>().is_err()));
    }

    #[test]
    fn a_padded_min_is_a_national_number() {
        let party = |country: &str, min: &str| {
            min.parse::<Min>().unwrap().as_party(&Numbering::new(country.parse().ok())).to_string()
        };
        assert_eq!(
            [party("EC", "0991234567"), party("ES", "0612345678"), party("EC", "7645950470")],
            ["+593991234567", "+34612345678", "7645950470"]
        );
    }

    #[test]
    fn an_esn_is_read_in_every_form() {
        for (text, esn) in [
            ("e69fffff", "E69FFFFF"),
            ("230 10485759", "E69FFFFF"),
            ("FF000001123456", "800737E1"),
            ("A0000000002329", "8051F1AB"),
            ("268435456000009001", "8051F1AB"),
        ] {
            assert_eq!(text.parse::<Esn>().unwrap().to_string(), esn);
        }
        assert_eq!(Esn(0x8007_37e1).decimal(), "12800473057");
        assert!(["3869245439", "99910485759", "ESN", ""].iter().all(|text| text.parse::<Esn>().is_err()));
    }
}
