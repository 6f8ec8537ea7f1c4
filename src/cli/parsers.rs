//! The argument parsers that several commands share.

use clap::builder::{PossibleValuesParser, TypedValueParser};

use crate::model::Word;

/// Parses an argument that is one of a [`Word`]'s names.
pub fn word<W: Word + Send + Sync>() -> impl TypedValueParser<Value = W> {
    PossibleValuesParser::new(W::ALL.iter().map(|value| value.word()))
        .try_map(|text| W::from_word(&text).ok_or("is not one of the choices"))
}
