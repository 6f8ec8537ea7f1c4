//! Reads dialled digits as the number that they reach.

use super::spelling::bare;
use crate::model::{
    Country, Numbering, Party, RangeCache, dialled_digits, has_planned_shape, is_allocated, of_any_length,
};
use crate::settings::CallSettings;

/// The digits that most PBXs take as a request for an outside line.
const OUTSIDE_LINE_DIGITS: [char; 3] = ['9', '0', '8'];
/// The codes that withhold or show the caller id for one call.
const CALLER_ID_CODES: [&str; 4] = ["*67", "*82", "#31#", "*31#"];
/// Carrier codes begin with `1` or `01`, and are this long: `141`, `1050`, `01013`, `1010288`.
const CARRIER_CODE_DIGITS: [usize; 5] = [3, 4, 5, 6, 7];
/// The codes of the satellite and global networks, whose numbers have almost any length.
const NON_GEOGRAPHIC_CODES: [u16; 6] = [870, 878, 881, 882, 883, 979];
/// Hardly any country's numbers are shorter than this with their code.
const USUAL_INTERNATIONAL_DIGITS: u32 = 10;
/// Bare digits of these lengths are too long for a national number, and too short for an IMSI.
const LONG_DIGITS: [usize; 3] = [12, 13, 14];

/// Who dialled. `912025550140` is Washington from an extension in the United States, and Pune from a carrier.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialler {
    Extension,
    Line,
}

impl Dialler {
    pub fn of(caller: Option<&Party>) -> Self {
        if caller.is_some_and(Party::is_short) { Self::Extension } else { Self::Line }
    }
}

pub struct DialPlan {
    pub numbering: Numbering,
    /// The operator's own prefixes, the longest first.
    prefixes: Vec<String>,
    from_extensions: RangeCache,
    from_lines: RangeCache,
}

impl DialPlan {
    pub fn new(country: Option<Country>) -> Self {
        Self {
            numbering: Numbering::new(country),
            prefixes: Vec::new(),
            from_extensions: RangeCache::default(),
            from_lines: RangeCache::default(),
        }
    }

    #[must_use]
    pub fn with_settings(self, settings: &CallSettings) -> Self {
        let mut prefixes: Vec<_> = settings.dial_prefixes.iter().map(|prefix| prefix.0.clone()).collect();
        prefixes.sort_by_key(|prefix| std::cmp::Reverse(prefix.len()));
        Self { prefixes, ..self }
    }

    /// Reads a party that nobody dialled, such as a caller.
    pub fn party(&self, text: &str) -> Party {
        if is_digits(text) { self.numbering.party(text) } else { self.numbering.party(&bare(text)) }
    }

    /// Reads what was dialled. Digits that reach no number stay as they came.
    pub fn dialled(&self, text: &str, dialler: Dialler) -> Party {
        if is_digits(text) {
            return self.dialled_number(text, dialler);
        }
        let text = bare(text);
        let number = self.with_signs(&text, dialler).filter(|number| number.0.has_plus());
        number.unwrap_or_else(|| self.numbering.as_written(&text).in_current_plan())
    }

    /// Reads a dial string that has `*`, `#` or separators.
    fn with_signs(&self, text: &str, dialler: Dialler) -> Option<Party> {
        let text = text.trim_end_matches('#');
        let own_codes = self.prefixes.iter().map(String::as_str).filter(|prefix| !is_digits(prefix));
        let after_code = own_codes.chain(CALLER_ID_CODES).find_map(|code| text.strip_prefix(code));
        // A carrier's technical prefix ends in `#`.
        let after_technical_prefix = || text.split_once('#').filter(|(prefix, _)| is_digits(prefix));
        let number = after_code.or_else(|| Some(after_technical_prefix()?.1)).unwrap_or(text);

        match dialled_digits(number)? {
            (true, _) => Some(self.numbering.as_written(number).in_current_plan()),
            (false, digits) => Some(self.dialled_number(&digits, dialler)),
        }
    }

    fn dialled_number(&self, digits: &str, dialler: Dialler) -> Party {
        let as_it_came = Party::new(digits);
        if digits.len() < Party::MIN_DIGITS as usize {
            return as_it_came;
        }
        let ranges = match dialler {
            Dialler::Extension => &self.from_extensions,
            Dialler::Line => &self.from_lines,
        };
        let read = |digits: &str| self.read(digits, dialler).in_current_plan();
        ranges.read(&as_it_came, read).unwrap_or_else(|| read(digits))
    }

    fn read(&self, digits: &str, dialler: Dialler) -> Party {
        let plain = self.numbering.as_written(digits);
        let after_own_prefix = self.prefixes.iter().filter_map(|prefix| digits.strip_prefix(prefix.as_str()));
        let by_own_prefix =
            after_own_prefix.map(|rest| self.numbering.as_written(rest)).find(|number| number.0.has_plus());
        // A prefix of `0` must not turn a number that is whole as it stands into a worse one.
        if let Some(number) = by_own_prefix.filter(|number| is_allocated(number) || !is_allocated(&plain)) {
            return number;
        }

        if self.is_beyond_doubt(digits, &plain, dialler) {
            return plain;
        }
        if let Some(number) = after_usual_prefixes(digits).find_map(|rest| self.dialled_in_full(rest)) {
            return number;
        }
        if plain.0.has_plus() && (dialler == Dialler::Line || self.numbering.is_home(&plain)) {
            return plain;
        }

        // What is left is a national number with no trunk prefix or in a new range, or a foreign one of odd length.
        let national = digits.strip_prefix(OUTSIDE_LINE_DIGITS).map(|rest| self.numbering.as_written(rest));
        match national.filter(|number| self.numbering.is_home(number) && has_planned_shape(number)) {
            Some(number) if is_allocated(&number) || !is_allocated(&plain) && !self.numbering.has_exit_code(digits) => {
                number
            }
            _ if plain.0.has_plus() => plain,
            _ => self.after_carrier_s_prefix(digits).or_else(|| long_foreign_number(digits, dialler)).unwrap_or(plain),
        }
    }

    /// Looks for an exit code and a foreign number at the end of digits that are too many for any number.
    fn after_carrier_s_prefix(&self, digits: &str) -> Option<Party> {
        const MAX_NUMBER_DIGITS: usize = 15;
        const MAX_PREFIX_DIGITS: usize = 12;
        if digits.len() <= MAX_NUMBER_DIGITS {
            return None;
        }
        let endings = (1..=MAX_PREFIX_DIGITS).filter_map(|length| digits.get(length..));
        let mut numbers =
            endings.filter(|rest| self.numbering.has_exit_code(rest)).map(|rest| self.numbering.as_written(rest));
        numbers.find(|number| is_allocated(number) || is_non_geographic(number))
    }

    /// Whether `plain`, which is the digits read as they stand, is so good that no prefix need be looked for.
    fn is_beyond_doubt(&self, digits: &str, plain: &Party, dialler: Dialler) -> bool {
        if self.numbering.has_exit_code(digits) {
            // `0` for an outside line and `0` for a national call look like the exit code `00`.
            let is_long = plain.0.number().is_some_and(|(_, length)| length >= USUAL_INTERNATIONAL_DIGITS);
            return is_allocated(plain) || is_non_geographic(plain) || (is_long && has_planned_shape(plain));
        }
        // An extension dials the exit code to reach another country.
        is_allocated(plain) && (dialler == Dialler::Line || self.numbering.is_home(plain))
    }

    /// Reads digits that begin with the exit code or the trunk prefix, and so say what kind of number they are.
    fn dialled_in_full(&self, digits: &str) -> Option<Party> {
        let number = self.numbering.as_written(digits);
        let is_in_full = if self.numbering.has_exit_code(digits) {
            number.0.has_plus()
        } else {
            self.numbering.has_trunk_prefix(digits) && self.numbering.is_home(&number) && is_allocated(&number)
        };
        is_in_full.then_some(number)
    }
}

fn is_digits(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

fn is_non_geographic(number: &Party) -> bool {
    number.calling_code().is_some_and(|code| NON_GEOGRAPHIC_CODES.contains(&code))
}

/// Gives what would be left of the digits without an outside line's digit, a carrier code, or both.
fn after_usual_prefixes(digits: &str) -> impl Iterator<Item = &str> {
    let after_outside_line = digits.strip_prefix(OUTSIDE_LINE_DIGITS);
    let with_carrier_code = [Some(digits), after_outside_line].into_iter().flatten().filter(|digits| {
        digits.starts_with("10") || digits.starts_with("010") || (digits.starts_with('1') && digits.len() > 12)
    });
    let after_carrier_code =
        with_carrier_code.flat_map(|digits| CARRIER_CODE_DIGITS.into_iter().filter_map(|length| digits.get(length..)));
    after_outside_line.into_iter().chain(after_carrier_code)
}

/// Reads bare digits that fit no plan, but are long and begin with a country's code.
fn long_foreign_number(digits: &str, dialler: Dialler) -> Option<Party> {
    let number = of_any_length(digits)?;
    // From an extension, these more likely ask for an outside line than for Russia or Turkey.
    let may_have_prefix = dialler == Dialler::Extension && digits.starts_with(['7', '8', '9']);
    let is_long = LONG_DIGITS.contains(&digits.len()) && !may_have_prefix;
    let is_global = is_non_geographic(&number) && digits.len() > USUAL_INTERNATIONAL_DIGITS as usize;
    (is_long || is_global).then_some(number)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::settings::SettingsDocument;

    fn dialled(country: &str, text: &str, dialler: Dialler) -> String {
        DialPlan::new(country.parse().ok()).dialled(text, dialler).to_string()
    }

    #[test]
    fn the_usual_prefixes_need_no_setting() {
        for (country, text, number) in [
            ("US", "901188216555001", "+88216555001"),
            ("US", "801153225550123", "+53225550123"),
            ("US", "912025550177", "+12025550177"),
            ("US", "92025550177", "+12025550177"),
            ("US", "101028812025550177", "+12025550177"),
            ("US", "91010288011442079460111", "+442079460111"),
            ("US", "*6712025550177", "+12025550177"),
            ("US", "011442079460111#", "+442079460111"),
            ("US", "9 (202) 555-0177", "+12025550177"),
            ("GB", "902079460111", "+442079460111"),
            ("GB", "907700900123", "+447700900123"),
            ("GB", "14102079460111", "+442079460111"),
            ("GB", "90025261555012", "+25261555012"),
            ("EC", "90991234567", "+593991234567"),
            ("EC", "00991234567", "+593991234567"),
            ("EC", "00088216555001", "+88216555001"),
            ("EC", "7301#0088216555001", "+88216555001"),
            ("EC", "5566770088216555001", "+88216555001"),
            ("MX", "70445512345678", "70445512345678"),
            ("DE", "010130088216555001", "+88216555001"),
            ("DE", "00301234567", "+49301234567"),
            ("FR", "00612345678", "+33612345678"),
            ("ES", "0612345678", "+34612345678"),
            ("ES", "912345678", "+34912345678"),
            ("ES", "1050612345678", "+34612345678"),
            ("BR", "02111987654321", "+5511987654321"),
            ("AR", "0111523456789", "+5491123456789"),
            ("MX", "5215512345678", "+525512345678"),
        ] {
            assert_eq!(dialled(country, text, Dialler::Extension), number, "{text} in {country}");
        }
    }

    #[test]
    fn a_carrier_s_bare_digits_begin_with_a_country_code() {
        assert_eq!(dialled("US", "912025550177", Dialler::Line), "+912025550177");
        assert_eq!(dialled("US", "442079460111", Dialler::Extension), "+442079460111");
        assert_eq!(dialled("US", "901188216555001", Dialler::Line), "+88216555001");
    }

    #[test]
    fn a_number_of_odd_length_keeps_its_country() {
        for (text, number) in [
            ("00882995550123456", "+882995550123456"),
            ("8829955501234", "+8829955501234"),
            ("23222555012345", "+23222555012345"),
        ] {
            assert_eq!(dialled("EC", text, Dialler::Line), number);
        }
    }

    #[test]
    fn what_reaches_no_number_stays_as_it_came() {
        for text in [
            "1002",
            "911",
            "*21#",
            "*97",
            "s",
            "0000000000",
            "sip:ana@example.org",
            "350288370302694",
            "*011447700900123",
        ] {
            assert_eq!(dialled("EC", text, Dialler::Extension), text);
        }
    }

    #[test]
    fn an_operator_can_state_their_own_prefixes() {
        let document = SettingsDocument::parse("[calls]\ndial_prefixes = [\"7\", \"7755\", \"*4\"]").unwrap();
        let plan = DialPlan::new("EC".parse().ok()).with_settings(&document.into_settings().global.calls);
        for text in ["70088216555001", "77550088216555001", "*40088216555001", "0088216555001"] {
            assert_eq!(plan.dialled(text, Dialler::Line), Party::new("+88216555001"), "{text}");
        }
        assert_eq!(plan.dialled("7001", Dialler::Extension), Party::new("7001"));
    }
}
