//! Turns numbers as switches and people write them into E.164.
//!
//! A number counts as valid when it has the length and first digits of its country's plan. The
//! stricter test, that its range is allocated, would split one line into two spellings whenever
//! the plans are out of date, and fraud favours unallocated ranges.

use std::cell::{OnceCell, RefCell};
use std::fmt;
use std::rc::Rc;
use std::str::FromStr;

use foldhash::HashMap;
use phonenumber::metadata::{DATABASE, Descriptor, Metadata};
use regex::Regex;

use super::{Ident, Party};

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

/// Numbers that differ only in their last four digits are read by one decision.
const RANGE: u64 = 10_000;
const MAX_RANGES: usize = 200_000;

/// Reads parties as they are dialled from one country.
///
/// The `phonenumber` crate supplies the plans. Its own parser takes microseconds for a number, so
/// the patterns are compiled here once, and only when a number without a plus first needs them.
pub struct Numbering {
    country: Option<Country>,
    home: OnceCell<Option<HomePlan>>,
    /// The patterns of a valid national number, for each calling code that has been met.
    shapes: RefCell<HashMap<u16, Rc<[Regex]>>>,
    /// The first number of each range in E.164, if all the range's numbers read alike.
    ranges: RefCell<HashMap<DialledRange, Option<Party>>>,
}

/// Numbers of one length that differ only in their last four digits.
#[derive(PartialEq, Eq, Hash)]
struct DialledRange {
    digits: u32,
    first: u64,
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
    allocated: Vec<Regex>,
}

impl HomePlan {
    fn new(plan: &Metadata) -> Self {
        let at_start = |pattern: &str| Regex::new(&format!("(?x)^(?:{pattern})")).ok();
        let trunk = plan.national_prefix_for_parsing().map(|p| p.as_str()).or(plan.national_prefix());
        let ranges = [plan.descriptors().mobile(), plan.descriptors().fixed_line()];
        Self {
            code: plan.country_code().to_string(),
            exit: plan.international_prefix().and_then(|p| at_start(p.as_str())),
            trunk: trunk.and_then(at_start),
            trunk_rewrite: plan.national_prefix_transform_rule().unwrap_or_default().to_owned(),
            trunk_digits: plan.national_prefix().unwrap_or_default().to_owned(),
            allocated: ranges.into_iter().flatten().filter_map(whole_number_pattern).collect(),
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

fn whole_number_pattern(range: &Descriptor) -> Option<Regex> {
    Regex::new(&format!("(?x)^(?:{})$", range.national_number().as_str())).ok()
}

impl Numbering {
    pub fn new(country: Option<Country>) -> Self {
        Self { country, home: OnceCell::new(), shapes: RefCell::default(), ranges: RefCell::default() }
    }

    /// Gives the party in E.164 if it is a valid number, and otherwise as it came.
    pub fn party(&self, text: &str) -> Party {
        let as_it_came = Party::new(text);
        if as_it_came.0.number().is_some() && (as_it_came.0.has_plus() || !as_it_came.is_line()) {
            return as_it_came;
        }
        if let Some(number) = as_it_came.0.number().and_then(|(value, digits)| self.in_known_range(value, digits)) {
            return number;
        }
        let Some((plus, digits)) = dialled_digits(text) else { return as_it_came };
        if digits.len() < Party::MIN_DIGITS as usize {
            return as_it_came;
        }
        let number = if plus { Some(e164(&[&digits])) } else { self.dialled(&digits) };
        number.unwrap_or(as_it_came)
    }

    /// Reads a number by what was decided for its range. Matching the plans takes over a microsecond, which is longer
    /// than all else that a record costs.
    fn in_known_range(&self, value: u64, digits: u32) -> Option<Party> {
        let mut ranges = self.ranges.borrow_mut();
        if ranges.len() >= MAX_RANGES {
            ranges.clear();
        }

        let first = value - value % RANGE;
        let first_number =
            ranges.entry(DialledRange { digits, first }).or_insert_with(|| self.read_range(first, digits));
        number_after(first_number.as_ref()?, value - first)
    }

    /// Reads a range's first number, if numbers from all over the range read in the same way.
    fn read_range(&self, first: u64, digits: u32) -> Option<Party> {
        let read = |value: u64| self.dialled(&format!("{value:0width$}", width = digits as usize));
        let number = read(first)?;
        let reads_alike =
            [1111, 5555, RANGE - 1].into_iter().all(|step| read(first + step) == number_after(&number, step));
        reads_alike.then_some(number)
    }

    /// Reads a network node's address. SS7 gives these in international form, with or without a plus.
    pub fn address(&self, text: &str) -> Option<Party> {
        let (_, digits) = dialled_digits(text.trim())?;
        let is_international = !digits.starts_with('0') && (digits.len() > 10 || self.international(&digits).is_some());

        let as_dialled = self.party(text);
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
        if let Some(abroad) = self.after_exit(digits).and_then(|rest| self.international(rest)) {
            return Some(abroad);
        }
        // Switches often drop the plus. Shorter strings pass for foreign numbers by chance, and
        // longer ones are IMSIs and IMEIs.
        let bare_international = || self.international(digits).filter(|_| (11..=14).contains(&digits.len()));
        let Some(home) = self.home() else { return bare_international() };

        // Digits that begin with the country's code may include it, or be a national number that happens to begin so.
        let national = |rest: &str| self.valid(e164(&[&home.code, rest]));
        let after_code = digits.strip_prefix(&home.code);
        let allocated = |rest: &str| home.allocated.iter().any(|range| range.is_match(rest));
        after_code
            .filter(|rest| allocated(rest) || !allocated(digits))
            .and_then(national)
            .or_else(|| national(&home.without_trunk(digits)?))
            .or_else(|| national(digits))
            .or_else(bare_international)
    }

    fn international(&self, digits: &str) -> Option<Party> {
        self.valid(e164(&[digits])).filter(|_| !digits.starts_with('0'))
    }

    fn valid(&self, number: Party) -> Option<Party> {
        let code = number.calling_code()?;
        let shapes = Rc::clone(self.shapes.borrow_mut().entry(code).or_insert_with(|| {
            let plans = DATABASE.by_code(&code).unwrap_or_default();
            plans.iter().filter_map(|plan| whole_number_pattern(plan.descriptors().general())).collect()
        }));

        let text = number.to_string();
        let code_length = code.checked_ilog10()? as usize + 1;
        let national = text.get("+".len() + code_length..)?;
        shapes.iter().any(|shape| shape.is_match(national)).then_some(number)
    }
}

/// Gives the number that comes `step` after this one.
fn number_after(number: &Party, step: u64) -> Option<Party> {
    let Ident::Packed { prefix, digits, value } = number.0 else { return None };
    Some(Party(Ident::Packed { prefix, digits, value: value + step }))
}

fn e164(parts: &[&str]) -> Party {
    Party::new(&format!("+{}", parts.concat()))
}

/// Says whether a text has a plus, and gives its digits, if all else in it is separators.
fn dialled_digits(text: &str) -> Option<(bool, String)> {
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
            ("AR", "0111523456789", "+5491123456789"),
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
