//! Reads an amount of money that is more than plain digits, such as `1.6E-01`, `$0.35` or `1.204,50 €`.

use crate::model::Money;

const NOT_AN_AMOUNT: &str = "is not an amount; write it like 0.35";
const IN_DOUBT: &str = "could have a thousands mark or decimals; write it with a decimal point and no currency sign";

/// The signs of whole units. Those of cents and pence are left out, since they would be misread a hundredfold.
const SIGNS: &str = "$ US$ U$S R$ A$ AU$ C$ CA$ NZ$ HK$ MX$ S$ RD$ € £ ¥ ₹ ₽ ₺ ₩ ₦ ₱ ₪ ₴ ₡ ₲ ฿ S/ S/. Rs Rs. Bs Bs. kr kr. \
    zł Kč AED ARS AUD BDT BOB BRL CAD CHF CLP CNY COP CRC CZK DKK DOP EGP EUR GBP GHS GTQ HKD HNL HUF IDR ILS INR JPY \
    KES KRW MAD MXN MYR NGN NIO NOK NZD PAB PEN PHP PKR PLN PYG RON RUB SAR SEK SGD THB TRY TWD UAH USD UYU VES VND ZAR";

pub fn decorated(text: &str) -> Result<Money, &'static str> {
    // An accountant puts a negative amount in brackets.
    let bracketed = text.strip_prefix('(').and_then(|text| text.strip_suffix(')'));
    let negated = bracketed.or_else(|| text.strip_prefix(['-', '−']));
    let unsigned = negated.unwrap_or_else(|| text.strip_prefix('+').unwrap_or(text));

    let figures = without_currency(unsigned).ok_or(NOT_AN_AMOUNT)?;
    if negated.is_some() && figures.starts_with('-') {
        return Err(NOT_AN_AMOUNT);
    }
    let Money(micros) = in_figures(figures)?;
    Ok(Money(if negated.is_some() { -micros } else { micros }))
}

/// Gives `None` if what stands beside the figures is not one currency's sign.
fn without_currency(text: &str) -> Option<&str> {
    let first = text.find(|c: char| c.is_ascii_digit() || c == '-')?;
    let last = text.rfind(|c: char| c.is_ascii_digit())?;
    let is_sign = |word: &str| SIGNS.split(' ').any(|sign| sign == word);

    // The point in `$.35` is the number's, and that in `Rs.35` is the sign's.
    let first = match text[..first].strip_suffix('.') {
        Some(before) if !is_sign(text[..first].trim()) => before.len(),
        _ => first,
    };
    let figures = text.get(first..=last)?;
    match (text[..first].trim(), text[last + 1..].trim()) {
        ("", "") => Some(figures),
        (sign, "") | ("", sign) => is_sign(sign).then_some(figures),
        _ => None,
    }
}

fn in_figures(figures: &str) -> Result<Money, &'static str> {
    if let Some((mantissa, exponent)) = figures.split_once(['e', 'E']) {
        return scientific(mantissa, exponent).ok_or(NOT_AN_AMOUNT);
    }
    match figures.trim_start_matches('-').as_bytes() {
        [b'1'..=b'9', middle @ .., b'.' | b',', _, _, _] if middle.iter().all(u8::is_ascii_digit) => Err(IN_DOUBT),
        _ => Money::parse(figures).or_else(|| grouped(figures)).ok_or(NOT_AN_AMOUNT),
    }
}

/// Moves the decimal mark in the text, so that no digit is lost to a float.
fn scientific(mantissa: &str, exponent: &str) -> Option<Money> {
    let exponent = isize::from(exponent.parse::<i8>().ok()?);
    let (sign, unsigned) = mantissa.strip_prefix('-').map_or(("", mantissa), |rest| ("-", rest));
    let (whole, fraction) = unsigned.split_once(['.', ',']).unwrap_or((unsigned, ""));

    let zeros = "0".repeat(exponent.unsigned_abs());
    let digits = format!("{zeros}{whole}{fraction}{zeros}");
    let (whole, fraction) = digits.split_at_checked((zeros.len() + whole.len()).checked_add_signed(exponent)?)?;
    Money::parse(&format!("{sign}{whole}.{fraction}"))
}

/// Reads `1,204.50` or `1.204,50`, in which the decimal mark shows that the other one marks thousands.
fn grouped(figures: &str) -> Option<Money> {
    let (whole, decimals) = figures.split_at(figures.rfind(['.', ','])?);
    let thousands_mark = if decimals.starts_with('.') { ',' } else { '.' };
    let groups: Vec<_> = whole.split([thousands_mark, ' ', '\u{a0}', '\u{202f}', '\'']).collect();
    if groups.iter().skip(1).any(|group| group.len() != 3) {
        return None;
    }
    Money::parse(&(groups.concat() + decimals))
}

#[cfg(test)]
mod tests {
    use crate::ingest::quantities::amount;

    #[test]
    fn exponents_signs_and_thousands_are_read_exactly() {
        for (text, expected) in [
            ("2.9E-01", "0.29"),
            ("2,9e-5", "0.000029"),
            ("-4.5E+1", "-45.00"),
            ("0E-8", "0.00"),
            ("$0.35", "0.35"),
            ("$.35", "0.35"),
            ("Rs.35", "35.00"),
            ("0,35\u{a0}€", "0.35"),
            ("USD 0.125", "0.125"),
            ("-$0.35", "-0.35"),
            ("$-0.35", "-0.35"),
            ("($0.35)", "-0.35"),
            ("1,204.50", "1204.50"),
            ("R$ 1.204,50", "1204.50"),
        ] {
            assert_eq!(amount(text).map(|amount| amount.to_string()).as_deref(), Ok(expected), "{text}");
        }
    }

    #[test]
    fn what_is_in_doubt_is_refused() {
        for text in ["35¢", "35p", "$1,204", "1.204 €", "1,204", "1,20.5", "1.2.3", "1e", "1e99", "--1", "$", "3 min"]
        {
            assert!(amount(text).is_err(), "{text}");
        }
    }
}
