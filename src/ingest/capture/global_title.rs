//! The digits of an SCCP address.

use phonenumber::metadata::DATABASE;

use super::bcd::{bcd, bcd_with_parity};

const MAX_E164_DIGITS: usize = 15;
/// A title of ten digits may be a North American number or a MIN, which have no country code.
const MAX_NATIONAL_DIGITS: usize = 10;

#[derive(Default)]
pub struct GlobalTitle {
    pub digits: String,
    /// It ends in a zero, and neither the address nor the numbering plan says whether that is a digit.
    pub may_have_filler: bool,
}

impl GlobalTitle {
    /// An ANSI address has its top bit set, and puts its flags and fields the other way round.
    pub fn of(address: &[u8]) -> Option<Self> {
        let (indicator, rest) = address.split_first()?;
        let form = indicator >> 2 & 0x0f;
        let is_ansi = indicator & 0x80 != 0 && form <= 2;

        // The two lowest bits say whether a subsystem number and a point code come before the title.
        let low_bit = usize::from(indicator & 1);
        let high_bit = usize::from(indicator >> 1 & 1);
        let title_at = if is_ansi { low_bit + 3 * high_bit } else { 2 * low_bit + high_bit };
        let title = rest.get(title_at..)?;

        let digits = match (is_ansi, form, title) {
            (_, 2, [_, digits @ ..]) => return Some(Self::without_parity(digits)),
            (false, 1, [nature, digits @ ..]) => bcd_with_parity(digits, nature & 0x80 != 0),
            (true, 1, [_, scheme, digits @ ..])
            | (false, 3, [_, scheme, digits @ ..])
            | (false, 4, [_, scheme, _, digits @ ..]) => bcd_with_parity(digits, scheme & 0x0f == 1),
            _ => return None,
        };
        Some(Self { digits, may_have_filler: false })
    }

    /// A title with only a translation type has no flag for an odd length, and its filler is a zero.
    /// So `120255501420` is +1 202 555 0142, since North America has no number of that length.
    fn without_parity(packed: &[u8]) -> Self {
        let digits = bcd(packed);
        let could_be_padded = digits.len() == 2 * packed.len() && digits.len() > MAX_NATIONAL_DIGITS;
        let Some(shorter) = digits.strip_suffix('0').filter(|_| could_be_padded) else {
            return Self { digits, may_have_filler: false };
        };

        let is_padded = digits.len() > MAX_E164_DIGITS || (has_planned_length(shorter) && !has_planned_length(&digits));
        if is_padded {
            Self { digits: shorter.to_owned(), may_have_filler: false }
        } else {
            Self { digits, may_have_filler: true }
        }
    }
}

/// Whether an international number is as long as one of its country's mobile or fixed numbers.
fn has_planned_length(digits: &str) -> bool {
    (1..=3).any(|code_digits| {
        let code = digits.get(..code_digits).and_then(|code| code.parse::<u16>().ok());
        let plans = code.and_then(|code| DATABASE.by_code(&code)).unwrap_or_default();
        let ranges = plans.iter().flat_map(|plan| [plan.descriptors().mobile(), plan.descriptors().fixed_line()]);
        let mut lengths = ranges.flatten().flat_map(|range| range.possible_length());
        lengths.any(|length| code_digits + usize::from(*length) == digits.len())
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn ansi_title(digits: &str) -> GlobalTitle {
        let packed = hex::decode(digits).unwrap().into_iter().map(|byte| byte.rotate_left(4));
        let address: Vec<_> = [0x89, 8, 10].into_iter().chain(packed).collect();
        GlobalTitle::of(&address).unwrap()
    }

    #[test]
    fn a_last_zero_is_a_filler_only_where_the_number_cannot_be_so_long() {
        assert_eq!(ansi_title("131255501770").digits, "13125550177");
        assert_eq!(ansi_title("131255501700").digits, "13125550170");
        assert_eq!(ansi_title("13125550170f").digits, "13125550170");
        assert_eq!(ansi_title("336123456780").digits, "33612345678");
        assert_eq!(ansi_title("3101501234567890").digits, "310150123456789");

        assert_eq!(ansi_title("447700900100").digits, "447700900100");
        assert_eq!(ansi_title("3125550170").digits, "3125550170");
    }

    #[test]
    fn a_plan_with_both_lengths_leaves_the_doubt() {
        let title = ansi_title("491710760000");
        assert_eq!(title.digits, "491710760000");
        assert!(title.may_have_filler);
    }
}
