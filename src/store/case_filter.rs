//! Which cases are wanted, and in what order.

use crate::model::{CaseStatus, Severity, TimeRange, Word};

pub(super) const MAX_SCORE: u32 = 100;
/// A word of fewer digits is searched for as it is written.
const MIN_PHONE_DIGITS: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum CaseOrder {
    #[default]
    Score,
    Exposure,
    Newest,
    Oldest,
}

impl CaseOrder {
    pub(super) fn sql(self) -> &'static str {
        match self {
            Self::Score => "score DESC, exposure DESC, id",
            Self::Exposure => "exposure DESC, id",
            Self::Newest => "opened DESC, id DESC",
            Self::Oldest => "opened, id",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CaseFilter {
    pub status: Option<CaseStatus>,
    /// Each word must occur, in any letter case, somewhere in what the queue shows of the case.
    pub words: Vec<String>,
    /// A case's fraud type must begin with this.
    pub fraud_type: Option<String>,
    pub rule: Option<String>,
    pub assignee: Option<String>,
    /// The least and the greatest score are both included.
    pub scores: Option<(u32, u32)>,
    pub opened: Option<TimeRange>,
    /// This keeps only the cases that are parked now, or only those that are not.
    pub parked: Option<bool>,
    pub order: CaseOrder,
    pub limit: Option<u64>,
}

impl CaseFilter {
    /// Parses words, and terms such as `type:cloning severity>=high mine`.
    pub fn new(status: Option<CaseStatus>, text: &str, user: &str) -> Self {
        let mut filter = Self { status, ..Self::default() };
        for word in text.split_whitespace() {
            if let Some((low, high)) = scores(word) {
                let (least, most) = filter.scores.unwrap_or((0, MAX_SCORE));
                filter.scores = Some((least.max(low), most.min(high)));
                continue;
            }
            match word.split_once([':', '=']).unwrap_or((word, "")) {
                ("type", name) => filter.fraud_type = Some(name.to_lowercase()),
                ("rule", name) => filter.rule = Some(name.to_lowercase()),
                ("assignee", name) => filter.assignee = Some(name.trim_start_matches('@').into()),
                ("mine", "") => filter.assignee = Some(user.into()),
                ("parked", "") => filter.parked = Some(true),
                // A national number's leading zero is not in the E.164 form that cases show.
                _ if is_phone_number(word) => filter.words.push(word.trim_start_matches('0').into()),
                _ => filter.words.push(word.into()),
            }
        }
        filter
    }
}

/// Gives the scores that `severity>=high` or `score<70` allows.
fn scores(term: &str) -> Option<(u32, u32)> {
    let comparison = term.strip_prefix("severity").or_else(|| term.strip_prefix("score"))?;
    let value = comparison.trim_start_matches(['<', '>', '=', ':']);
    let operator = comparison.strip_suffix(value)?;

    let (low, high) = if let Ok(points) = value.parse::<u8>() {
        (points.into(), points.into())
    } else {
        let scores = Severity::from_word(&value.to_lowercase())?.scores();
        (scores.start().points(), scores.end().points())
    };
    match operator {
        ">=" => Some((low, MAX_SCORE)),
        ">" => Some((high + 1, MAX_SCORE)),
        "<=" => Some((0, high)),
        "<" => Some((0, low.saturating_sub(1))),
        ":" | "=" => Some((low, high)),
        _ => None,
    }
}

fn is_phone_number(word: &str) -> bool {
    word.len() >= MIN_PHONE_DIGITS && word.bytes().all(|byte| byte.is_ascii_digit())
}
