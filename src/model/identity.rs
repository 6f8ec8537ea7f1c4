//! Who and where: parties, handsets, SIMs and cells, each a type of its own.

use std::fmt;

use super::Ident;

macro_rules! identifier {
    ($(#[$doc:meta])* $name:ident) => {
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize, serde::Deserialize)]
        pub struct $name(pub Ident);

        impl $name {
            /// Takes the text as it is.
            #[inline]
            pub fn new(text: &str) -> Self {
                Self(Ident::new(text))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

identifier! {
    /// One end of a call: an E.164 number, or an extension, short code or name as it came.
    /// [`Numbering::party`](super::Numbering::party) makes one from what a switch wrote.
    Party
}
identifier! {
    /// A handset: an IMEI, ESN or MEID.
    Device
}
identifier! {
    /// A SIM.
    Imsi
}
identifier! {
    /// A radio cell.
    CellId
}

impl Party {
    /// Anything shorter is an extension or a short code.
    pub const MIN_DIGITS: u32 = 7;

    /// Whether this is a telephone line, and not an extension, a short code or a name.
    pub fn is_line(&self) -> bool {
        self.0.number().is_some_and(|(value, digits)| value != 0 && digits >= Self::MIN_DIGITS)
    }

    /// Whether this is a line, or digits that are too many for one because a carrier's prefix is before them.
    pub fn is_line_or_longer(&self) -> bool {
        const MAX_DIGITS: usize = 15;
        let is_longer = |text: String| text.len() > MAX_DIGITS && text.bytes().all(|byte| byte.is_ascii_digit());
        self.is_line() || (self.0.number().is_none() && is_longer(self.to_string()))
    }

    /// Whether this is a number that is too short for a line, as an extension is.
    pub fn is_short(&self) -> bool {
        !self.0.has_plus() && self.0.number().is_some_and(|(_, digits)| digits < Self::MIN_DIGITS)
    }

    /// Gives the one form in which a line is known. A Mexican mobile is also written with a 1 after its country code,
    /// and an Argentine one with a 9.
    #[inline(always)]
    #[must_use]
    pub fn in_one_spelling(self) -> Self {
        self.in_current_plan().without_mobile_digit(549)
    }

    /// Drops only Mexico's 1, which was abolished in 2019. Argentina's 9 is still dialled, and sets the price.
    #[inline(always)]
    #[must_use]
    pub fn in_current_plan(self) -> Self {
        self.without_mobile_digit(521)
    }

    /// `marked_code` is a country code of two digits and the digit that marks a mobile. Ten digits follow it.
    #[inline(always)]
    fn without_mobile_digit(mut self, marked_code: u64) -> Self {
        const NATIONAL: u64 = 10_000_000_000;
        if let Ident::Packed { prefix: [b'+', 0, ..], digits: digits @ 13, value } = &mut self.0
            && *value / NATIONAL == marked_code
        {
            *digits = 12;
            *value = marked_code / 10 * NATIONAL + *value % NATIONAL;
        }
        self
    }

    /// Gives an Argentine number as it is dialled to reach a mobile.
    pub fn as_argentine_mobile(&self) -> Option<Self> {
        if self.calling_code() != Some(54) {
            return None;
        }
        Some(Self::new(&self.to_string().replacen("+54", "+549", 1)))
    }

    pub fn starts_with(&self, prefix: &Party) -> bool {
        prefix.0.number().is_some_and(|(value, digits)| self.0.leading(digits) == Some(value))
    }

    /// The country calling code of an E.164 number.
    #[inline]
    pub fn calling_code(&self) -> Option<u16> {
        if !self.0.has_plus() {
            return None;
        }
        // E.164 codes are prefix-free, so the first digits settle the length.
        let length = match self.0.leading(2)? {
            10..=19 | 70..=79 => 1,
            20 | 27 | 30..=34 | 36 | 39..=41 | 43..=49 | 51..=58 | 60..=66 | 81 | 82 | 84 | 86 | 90..=95 | 98 => 2,
            _ => 3,
        };
        self.0.leading(length).map(|code| code as u16)
    }

    /// Gives the calling code. For the Caribbean countries that share code 1, the area code follows it.
    pub fn destination(&self) -> Option<u16> {
        const CARIBBEAN: [u16; 21] = [
            1242, 1246, 1264, 1268, 1284, 1345, 1441, 1473, 1649, 1658, 1664, 1721, 1758, 1767, 1784, 1809, 1829, 1849,
            1868, 1869, 1876,
        ];
        let code = self.calling_code()?;
        if code != 1 {
            return Some(code);
        }
        let with_area = self.0.leading(4).map(|digits| digits as u16);
        Some(with_area.filter(|area| CARIBBEAN.contains(area)).unwrap_or(code))
    }
}

impl Imsi {
    pub fn is_plausible(&self) -> bool {
        !self.0.has_plus() && self.0.number().is_some_and(|(_, digits)| (6..=15).contains(&digits))
    }

    /// Gives the country code and the first two digits of the network code.
    pub fn network(&self) -> Option<u32> {
        self.0.leading(5).map(|code| code as u32)
    }
}

impl Device {
    /// Gives the one form in which a handset is compared, however a system wrote it.
    ///
    /// An IMEI also travels without its check digit, with 0 in its place, or with two digits of software version. An
    /// ESN may be decimal. ESNs and MEIDs come in either letter case, and any of them may have separators.
    #[inline]
    pub fn handset(&self) -> Device {
        match self.0 {
            // Nearly every device is a whole IMEI already.
            Ident::Packed { prefix: [0, ..], digits: 15, value } if value % 10 != 0 => self.clone(),
            _ => self.rewritten(),
        }
    }

    fn rewritten(&self) -> Device {
        match self.0.number() {
            Some((value, 14)) => Self::imei(value),
            Some((value, 15)) if value % 10 == 0 => Self::imei(value / 10),
            Some((value, 16)) => Self::imei(value / 100),
            Some((_, 11)) => {
                self.to_string().parse::<super::Esn>().map_or_else(|_| self.clone(), |esn| Self::new(&esn.to_string()))
            }
            Some(_) => self.clone(),
            None => {
                let mut text = self.to_string().to_ascii_uppercase();
                text.retain(|c| !matches!(c, ' ' | '-' | ':' | '.' | '/'));
                let bare = Self::new(text.strip_prefix("0X").unwrap_or(&text));
                if bare.0.number().is_some() { bare.handset() } else { bare }
            }
        }
    }

    /// Makes the IMEI whose first 14 digits are `body`.
    pub fn imei(body: u64) -> Device {
        // Luhn's sum: the digits of twice every second digit, and the rest as they are.
        const DOUBLED: [u64; 10] = [0, 2, 4, 6, 8, 1, 3, 5, 7, 9];
        let pairs = (0..7).map(|place| body / 100u64.pow(place) % 100);
        let sum: u64 = pairs.map(|pair| pair / 10 + DOUBLED[(pair % 10) as usize]).sum();
        let value = body * 10 + (10 - sum % 10) % 10;
        Device(Ident::Packed { prefix: [0; Ident::PREFIX], digits: 15, value })
    }

    /// Whether two lines that show this identity can be taken to share one handset. Switches write
    /// placeholders such as all zeros, and unrelated phones share pseudo-ESNs (`80` and six digits).
    pub fn is_distinctive(&self) -> bool {
        let text = self.handset().to_string();
        let body = &text.as_bytes()[..text.len().min(14)];
        let placeholder = body.windows(2).all(|pair| pair[0] == pair[1]);
        let pseudo_esn = text.len() == 8 && text.starts_with("80");
        text.len() >= 8 && !placeholder && !pseudo_esn
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_form_of_an_imei_is_one_handset() {
        for form in ["49015420323751", "490154203237510", "4901542032375107", "49-015420-323751-8"] {
            assert_eq!(Device::new(form).handset(), Device::new("490154203237518"), "{form}");
        }
        assert_eq!(Device::new("23010485759").handset(), Device::new("E69FFFFF"));
        assert_eq!(Device::new("0xe69fffff").handset(), Device::new("E69FFFFF"));
    }

    #[test]
    fn placeholders_and_pseudo_esns_join_nobody() {
        for shared in ["000000000000000", "111111111111111", "8051f1ab", "0", "unknown"] {
            assert!(!Device::new(shared).is_distinctive(), "{shared}");
        }
        assert!(Device::new("490154203237518").is_distinctive());
    }

    #[test]
    fn calling_codes_agree_with_the_numbering_plans() {
        for plan in phonenumber::metadata::DATABASE.iter() {
            let number = Party::new(&format!("+{}55501234", plan.country_code()));
            assert_eq!(number.calling_code(), Some(plan.country_code()), "{}", plan.id());
        }
    }
}
