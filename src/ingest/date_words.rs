//! Rewrites a time that has words in it, or its parts in an unusual order, as a date, a clock and a zone in figures.

use std::sync::LazyLock;

use regex::Regex;

/// A year of two digits is in this century.
pub const CENTURY: u32 = 2000;

/// How each month's name begins in English, Spanish, Portuguese, French, German and Italian.
const MONTHS: [&str; 12] = [
    "jan ene gen jän",
    "feb fev fév",
    "mar mär mrz",
    "apr abr avr",
    "may mai mag",
    "jun juin giu",
    "jul juil lug",
    "aug ago aoû aou",
    "sep set",
    "oct out okt ott",
    "nov",
    "dec dic dez déc",
];

/// The days of the week in the same languages. Any beginning of one, of two letters or more, stands for it.
const WEEKDAYS: &str = "monday tuesday wednesday thursday friday saturday sunday \
    lunes martes miércoles miercoles jueves viernes sábado sabado domingo \
    segunda-feira terça-feira terca-feira quarta-feira quinta-feira sexta-feira \
    lundi mardi mercredi jeudi vendredi samedi dimanche \
    montag dienstag mittwoch donnerstag freitag samstag sonntag \
    lunedì martedì mercoledì giovedì venerdì sabato domenica";
const MIN_WEEKDAY_BYTES: usize = 2;

/// A time of day, with its half of the day and its zone if they follow it.
static CLOCK: LazyLock<Option<Regex>> = LazyLock::new(|| {
    let pattern = r"(?x)
        (?:^|[^0-9])
        (?<clock> [0-9]{1,2} (?: :[0-9]{1,2} (?: :[0-9]{1,2} (?:[.,][0-9]+)? )?
            | h[0-9]{2} | (?:\.[0-9]{2}){2} \.[0-9]+ ) )
        (?<half> \x20? (?i: [ap]m\b | [ap]\.\x20?m\. ) )?
        (?<zone> \x20? (?: (?i:utc|gmt)? [+-][0-9]{1,4} (?: :[0-9]{2})? | (?i:z|utc|gmt)\b | [A-Z]{1,3}T\b ) )?
        (?: $ | [^0-9:] )";
    Regex::new(pattern).ok()
});

/// Makes `2026-01-05 10:49` of `Mon 2026-01-05 10:49` or `lunes, 2026-01-05 10:49`.
pub fn without_weekday(text: &str) -> Option<&str> {
    let (word, rest) = text.split_once([' ', ',', '.'])?;
    is_weekday(&word.to_lowercase()).then(|| rest.trim_start_matches([' ', ',']))
}

fn is_weekday(word: &str) -> bool {
    word.len() >= MIN_WEEKDAY_BYTES && WEEKDAYS.split(' ').any(|weekday| weekday.starts_with(word))
}

/// Makes `2026-1-5 10:49:18` of `05-Jan-2026 10:49:18`, `Mon Jan 5 10:49:18 2026` or `5 de enero de 2026, 10:49:18`.
pub fn in_figures(text: &str) -> Option<String> {
    let text = text.replace(['\u{a0}', '\u{202f}'], " ");
    let Some(parts) = CLOCK.as_ref()?.captures(&text) else { return with_month_numbered(&text) };
    let clock = parts.name("clock")?;
    let half = parts.name("half").map_or("", |half| half.as_str());
    let zone = parts.name("zone").map_or("", |zone| zone.as_str());

    let before = &text[..clock.start()];
    let after = text.get(clock.end() + half.len() + zone.len()..)?;
    // JavaScript and Java name the zone again, in brackets, after its offset.
    let after = if zone.is_empty() { after } else { after.split(['(', '[']).next()? };
    // Any other word after the clock may be a zone, which must not be passed over.
    if after.contains('+') || !words(&after.to_lowercase()).all(is_part_of_date) {
        return None;
    }

    let date = format!("{before} {after}");
    let date = with_month_numbered(&date).or_else(|| only_figures(&date).map(str::to_owned))?;
    Some(format!("{date} {}{half}{zone}", with_colons(clock.as_str())))
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty())
}

fn is_part_of_date(word: &str) -> bool {
    month(word).is_some() || is_weekday(word) || ["de", "on", "h", "hs", "hrs", "uhr"].contains(&word)
}

/// Makes `10:49` of `10h49`, and `10:49:18.5` of Oracle's `10.49.18.5`.
fn with_colons(clock: &str) -> String {
    if clock.contains(':') { clock.to_owned() } else { clock.replacen(['h', '.'], ":", 2) }
}

fn month(word: &str) -> Option<usize> {
    let index = MONTHS.iter().position(|names| names.split(' ').any(|name| word.starts_with(name)))?;
    Some(index + 1)
}

/// The date in `05/01/2026 at`, if it is the only thing there with digits.
fn only_figures(text: &str) -> Option<&str> {
    let date = text.trim_matches(|c: char| !c.is_ascii_digit());
    let is_joint = |word: &str| is_weekday(word) || ["t", "at", "a", "la", "las", "à", "às", "um"].contains(&word);
    let is_plain = words(&text.to_lowercase()).all(|word| is_joint(word) || is_part_of_date(word));
    (is_plain && !date.is_empty() && !date.contains(' ')).then_some(date)
}

fn with_month_numbered(date: &str) -> Option<String> {
    // The last name counts, since `mar` before another is a Tuesday.
    let month = words(&date.to_lowercase()).filter_map(month).last()?;
    let numbers: Vec<_> = date.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty()).collect();
    match numbers[..] {
        [year, day] | [day, year] if year.len() == 4 => Some(format!("{year}-{month}-{day}")),
        [day, year] if year.len() == 2 => Some(format!("{}-{month}-{day}", CENTURY + year.parse::<u32>().ok()?)),
        _ => None,
    }
}
