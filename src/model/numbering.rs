//! Turns numbers as switches and people write them into E.164.
//!
//! Digits with no plus can often be read in several ways. A reading that falls in an allocated range is preferred.
//! Failing that, it is enough to have the length and first digits of a country's plan, because the plans are always a
//! little out of date, and fraud favours unallocated ranges.

use std::cell::OnceCell;
use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use phonenumber::metadata::{DATABASE, Metadata};
use regex::Regex;

use super::Party;
use super::number_plans::{has_known_code, has_planned_shape, is_allocated};
use super::range_cache::RangeCache;

/// A country with a numbering plan, by its ISO 3166 code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Country(phonenumber::country::Id);

impl Country {
    fn plan(self) -> Option<&'static Metadata> {
        DATABASE.by_id(self.0.as_ref())
    }

    pub fn calling_code(self) -> Option<u16> {
        self.plan().map(Metadata::country_code)
    }
}

impl FromStr for Country {
    type Err = String;

    fn from_str(code: &str) -> Result<Self, String> {
        let id = code.trim().to_ascii_uppercase().parse();
        id.map(Self).map_err(|_| "not a two-letter ISO 3166 country code, such as EC, GB or IN".into())
    }
}

impl fmt::Display for Country {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.as_ref())
    }
}

/// Switches often drop the plus. Shorter strings pass for foreign numbers by chance, and longer ones are IMSIs and
/// IMEIs.
const BARE_INTERNATIONAL_DIGITS: RangeInclusive<usize> = 11..=14;
/// A number that is dialled abroad may have any of these lengths, whatever its country's plan says.
const INTERNATIONAL_DIGITS: RangeInclusive<usize> = 8..=15;

/// Reads parties as they are dialled from one country.
///
/// The `phonenumber` crate supplies the plans. Its own parser takes microseconds for a number, so
/// the patterns are compiled here once, and only when a number without a plus first needs them.
pub struct Numbering {
    country: Option<Country>,
    home: OnceCell<Option<HomePlan>>,
    ranges: RangeCache,
}

/// The numbering plan of the store's own country.
struct HomePlan {
    code: String,
    /// This matches the digits that ask for another country, such as `00` or `011`.
    exit: Option<Regex>,
    /// This matches the national prefix, such as `0`.
    trunk: Option<Regex>,
    trunk_rewrite: String,
    trunk_digits: String,
}

impl HomePlan {
    fn new(plan: &Metadata) -> Self {
        let at_start = |pattern: &str| Regex::new(&format!("(?x)^(?:{pattern})")).ok();
        let trunk = plan.national_prefix_for_parsing().map(|p| p.as_str()).or(plan.national_prefix());
        Self {
            code: plan.country_code().to_string(),
            exit: plan.international_prefix().and_then(|p| at_start(p.as_str())),
            trunk: trunk.and_then(at_start),
            trunk_rewrite: plan.national_prefix_transform_rule().unwrap_or_default().to_owned(),
            trunk_digits: plan.national_prefix().unwrap_or_default().to_owned(),
        }
    }

    fn without_trunk(&self, digits: &str) -> Option<String> {
        let found = self.trunk.as_ref()?.captures(digits)?;
        let mut national = String::new();
        if found.iter().skip(1).last().flatten().is_some() {
            found.expand(&self.trunk_rewrite, &mut national);
        }
        national.push_str(&digits[found.get(0)?.end()..]);
        Some(national)
    }
}

impl Numbering {
    pub fn new(country: Option<Country>) -> Self {
        Self { country, home: OnceCell::new(), ranges: RangeCache::default() }
    }

    /// Gives the party in E.164 if it is a valid number, and otherwise as it came.
    pub fn party(&self, text: &str) -> Party {
        self.as_written(text).in_one_spelling()
    }

    /// The same as [`Numbering::party`], but keeps the digit that marks a Mexican or an Argentine mobile.
    pub fn as_written(&self, text: &str) -> Party {
        let as_it_came = Party::new(text);
        if as_it_came.0.number().is_some() && (as_it_came.0.has_plus() || !as_it_came.is_line()) {
            return as_it_came;
        }
        let read = |digits: &str| self.dialled(digits).unwrap_or_else(|| Party::new(digits));
        if let Some(party) = self.ranges.read(&as_it_came, read) {
            return party;
        }
        read_punctuated(text, |digits| self.dialled(digits))
    }

    /// Reads a party as release 0.1.0 did, by lengths alone. A row that it stored is recognised by this.
    pub fn former_party(&self, text: &str) -> Party {
        read_punctuated(text, |digits| self.by_shape(digits))
    }

    /// Whether the digits begin by asking for another country, as `00` does.
    pub fn has_exit_code(&self, digits: &str) -> bool {
        self.after_exit(digits).is_some()
    }

    pub fn is_exit_code(&self, digits: &str) -> bool {
        self.after_exit(digits) == Some("")
    }

    /// Whether the digits begin with the national prefix. In a country that has none, any digits do.
    pub fn has_trunk_prefix(&self, digits: &str) -> bool {
        self.home().is_some_and(|home| digits.starts_with(&home.trunk_digits))
    }

    /// Whether the number has the calling code of the store's country.
    pub fn is_home(&self, number: &Party) -> bool {
        let home_code = self.home().and_then(|home| home.code.parse().ok());
        home_code.is_some() && number.calling_code() == home_code
    }

    /// Reads a network node's address. SS7 gives these in international form, with or without a plus.
    pub fn address(&self, text: &str) -> Option<Party> {
        let (_, digits) = dialled_digits(text.trim())?;
        let is_international = !digits.starts_with('0') && (digits.len() > 10 || international(&digits).is_some());

        let as_dialled = self.as_written(text);
        let address = if as_dialled.0.has_plus() && !is_international {
            as_dialled
        } else {
            e164(&[digits.trim_start_matches('0')])
        };
        address.0.number().is_some().then_some(address)
    }

    /// Reads the start of a number, and gives it as `+` and digits. Bare digits begin with the country code.
    pub fn prefix(&self, text: &str) -> Option<Party> {
        let (plus, digits) = dialled_digits(text.trim_end_matches(['*', '%', 'x', 'X']))?;
        let prefix = match (plus, self.after_exit(&digits), self.home()) {
            (false, Some(abroad), _) => e164(&[abroad]),
            (false, None, Some(home)) if digits.starts_with('0') => {
                e164(&[&home.code, digits.strip_prefix(&home.trunk_digits).unwrap_or(&digits)])
            }
            _ => e164(&[&digits]),
        };
        prefix.0.number().is_some().then_some(prefix)
    }

    /// Whether these digits ask for another country, be they a valid number or not.
    pub fn is_dialled_abroad(&self, dialled: &str) -> bool {
        let international = dialled.strip_prefix('+').or_else(|| self.after_exit(dialled));
        international.is_some_and(|digits| self.home().is_none_or(|home| !digits.starts_with(&home.code)))
    }

    fn home(&self) -> Option<&HomePlan> {
        self.home.get_or_init(|| self.country?.plan().map(HomePlan::new)).as_ref()
    }

    fn after_exit<'a>(&self, digits: &'a str) -> Option<&'a str> {
        let exit = self.home().and_then(|home| home.exit.as_ref()?.find(digits));
        exit.map(|exit| &digits[exit.end()..]).or_else(|| digits.strip_prefix("00"))
    }

    fn dialled(&self, digits: &str) -> Option<Party> {
        if let Some(abroad) = self.after_exit(digits).and_then(international) {
            return Some(abroad);
        }
        let mut readings = self.national_readings(digits).into_iter().chain(bare_international(digits));
        readings
            .find(is_allocated)
            .or_else(|| bare_international(digits).filter(|_| !self.begins_as_national(digits)))
            .or_else(|| self.by_shape(digits))
            .or_else(|| of_any_length(self.after_exit(digits)?))
    }

    fn begins_as_national(&self, digits: &str) -> bool {
        self.has_trunk_prefix(digits) || self.home().is_some_and(|home| digits.starts_with(&home.code))
    }

    /// Digits that begin with the country's code may include it, or be a national number that happens to begin so.
    fn national_readings(&self, digits: &str) -> Vec<Party> {
        let Some(home) = self.home() else { return Vec::new() };
        let without_trunk = home.without_trunk(digits);
        let nationals = [digits.strip_prefix(&home.code), without_trunk.as_deref(), Some(digits)];
        nationals.into_iter().flatten().map(|national| e164(&[&home.code, national])).collect()
    }

    fn by_shape(&self, digits: &str) -> Option<Party> {
        if let Some(abroad) = self.after_exit(digits).and_then(international) {
            return Some(abroad);
        }
        let mut readings = self.national_readings(digits);
        readings.retain(has_planned_shape);

        // The digits as they stand may be a better number than they are without their first ones.
        let as_they_stand = self.home().map(|home| e164(&[&home.code, digits])).filter(is_allocated);
        let after_code = e164(&[digits]);
        if as_they_stand.is_some() && !is_allocated(&after_code) {
            readings.retain(|reading| *reading != after_code);
        }
        readings.into_iter().next().or_else(|| bare_international(digits))
    }
}

/// Reads a number that may have spaces, hyphens and brackets. `read` is given its digits, unless it has a plus.
fn read_punctuated(text: &str, read: impl Fn(&str) -> Option<Party>) -> Party {
    let number = match dialled_digits(text) {
        Some((_, digits)) if digits.len() < Party::MIN_DIGITS as usize => None,
        Some((true, digits)) => Some(e164(&[&digits])),
        Some((false, digits)) => read(&digits),
        None => None,
    };
    number.unwrap_or_else(|| Party::new(text))
}

fn international(digits: &str) -> Option<Party> {
    let number = e164(&[digits]).in_current_plan();
    let is_valid = !digits.starts_with('0') && has_planned_shape(&number);
    is_valid.then_some(number)
}

fn bare_international(digits: &str) -> Option<Party> {
    international(digits).filter(|_| BARE_INTERNATIONAL_DIGITS.contains(&digits.len()))
}

/// Hijacked ranges are often longer or shorter than their country's plan allows, and must not lose their country.
pub fn of_any_length(digits: &str) -> Option<Party> {
    let number = e164(&[digits]);
    let is_credible = INTERNATIONAL_DIGITS.contains(&digits.len()) && !digits.starts_with('0');
    (is_credible && has_known_code(&number)).then_some(number)
}

fn e164(parts: &[&str]) -> Party {
    Party::new(&format!("+{}", parts.concat()))
}

/// Says whether a text has a plus, and gives its digits, if all else in it is separators.
pub fn dialled_digits(text: &str) -> Option<(bool, String)> {
    let text = text.strip_prefix("tel:").unwrap_or(text);
    let plus = text.trim_start_matches('(').starts_with('+');
    let mut digits = if plus { text.replacen('+', "", 1).replacen("(0)", "", 1) } else { text.to_owned() };
    digits.retain(|c| !matches!(c, ' ' | '\u{a0}' | '-' | '.' | '(' | ')'));

    let is_ip_address = text.bytes().filter(|&byte| byte == b'.').count() == 3;
    let is_number = !is_ip_address && !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then_some((plus, digits))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn read(country: &str, text: &str) -> String {
        Numbering::new(country.parse().ok()).party(text).to_string()
    }

    #[test]
    fn every_spelling_of_a_number_is_one_party() {
        for text in ["0991234567", "991234567", "593991234567", "00593991234567", "+593 99 123-4567", "(099) 123 4567"]
        {
            assert_eq!(read("EC", text), "+593991234567", "{text}");
        }
    }

    #[test]
    fn each_country_has_its_own_habits() {
        for (country, text, number) in [
            ("US", "2025550123", "+12025550123"),
            ("US", "1 202 555 0123", "+12025550123"),
            ("US", "011442079460111", "+442079460111"),
            ("GB", "02079460111", "+442079460111"),
            ("GB", "+44 (0)20 7946 0111", "+442079460111"),
            ("IN", "9170000002", "+919170000002"),
            ("IN", "919170000002", "+919170000002"),
            ("IT", "0236618300", "+390236618300"),
            ("DE", "015123456789", "+4915123456789"),
            ("DE", "4915123456789", "+4915123456789"),
            ("AR", "0111523456789", "+541123456789"),
            ("AR", "+54 9 11 2345 6789", "+541123456789"),
            ("MX", "+5215512345678", "+525512345678"),
            ("MX", "5215512345678", "+525512345678"),
            ("EC", "18765550123", "+18765550123"),
            ("EC", "17675550123", "+17675550123"),
            ("EC", "1800123456", "+5931800123456"),
            ("EC", "008829912345678", "+8829912345678"),
            ("GB", "0025261000", "+25261000"),
            ("ES", "612345678", "+34612345678"),
            ("EC", "442079460111", "+442079460111"),
            ("none", "00442079460111", "+442079460111"),
        ] {
            assert_eq!(read(country, text), number, "{text} in {country}");
        }
    }

    #[test]
    fn other_parties_stay_as_they_came() {
        for text in [
            "1002",
            "911",
            "*21#",
            "s",
            "MyBank",
            "sip:ana@example.org",
            "0000000000",
            "192.168.10.200",
            "350288370302694",
        ] {
            assert_eq!(read("EC", text), text);
        }
        assert_eq!(read("DE", "30123"), "30123");
        assert_eq!(read("none", "0991234567"), "0991234567");
    }

    #[test]
    fn prefixes_become_international() {
        let numbering = Numbering::new("GB".parse().ok());
        for (text, prefix) in [("+882", "+882"), ("00882", "+882"), ("882*", "+882"), ("0909", "+44909")] {
            assert_eq!(numbering.prefix(text), Some(Party::new(prefix)), "{text}");
        }
        assert_eq!(numbering.prefix("premium"), None);
    }

    proptest::proptest! {
        #![proptest_config(crate::testing::seeded())]
        #[test]
        fn a_range_reads_as_its_numbers_do_one_by_one(digits in "(0|00|09|593|44|00683|6)[0-9]{4,10}") {
            thread_local!(static NUMBERINGS: [Numbering; 3] = ["EC", "GB", "ES"].map(|code| Numbering::new(code.parse().ok())));
            NUMBERINGS.with(|numberings| {
                for numbering in numberings.iter().filter(|_| digits.len() >= 7 && Party::new(&digits).is_line()) {
                    assert_eq!(numbering.party(&digits), numbering.dialled(&digits).unwrap_or(Party::new(&digits)));
                }
            });
        }
    }
}
