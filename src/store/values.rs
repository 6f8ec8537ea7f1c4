//! How the model's types are written in columns.

use rusqlite::types::{Assign, FromSql, FromSqlError, FromSqlResult, ToSql, ValueRef};

use crate::model::{
    Access, ActionKind, ActionSpec, ActionStatus, Address, CallStatus, Cap, Carrier, CaseId, CellId, CentreEvent,
    Claim, Delivery, Device, Direction, Domain, EntryUris, Esn, FailureKind, Feature, FraudType, Ident, Imsi, Leg,
    LineStatus, LinkKind, ListKind, ListPurpose, Lock, Min, Money, Order, Party, Procedure, PublicKey, Record, Rule,
    Score, Sealed, Service, Severity, Suspended, Tie, Timestamp, UsageGroup, Verdict, Word,
};

/// Implements `ToSql` and `FromSql` for each type, from how to write a value and how to read a column.
macro_rules! column {
    ($($type:ty),+ => |$value:ident| $write:expr, |$column:ident| $read:expr) => {$(
        impl ToSql for $type {
            fn to_sql(&self, parameter: Assign) -> rusqlite::Result<()> {
                let $value = self;
                $write.to_sql(parameter)
            }
        }

        impl FromSql for $type {
            fn column_result($column: ValueRef<'_>) -> FromSqlResult<Self> {
                $read
            }
        }
    )+};
}

column!(
    Ident, Party, Device, Imsi, CellId
    => |value| value.to_string(),
    |column| column.as_str().map(Self::new)
);

column!(Esn => |value| value.0, |column| u32::column_result(column).map(Self));

column!(Sealed => |value| value.0, |column| Vec::column_result(column).map(Self));

column!(Timestamp, Money, CaseId, Min, Tie, Claim => |value| value.0, |column| column.as_i64().map(Self));

column!(
    ActionSpec, Leg, Record
    => |value| serde_json::to_string(value).map_err(|error| rusqlite::Error::ToSqlConversionFailure(error.into()))?,
    |column| serde_json::from_str(column.as_str()?).map_err(|_| FromSqlError::InvalidType)
);

column!(
    Score
    => |value| value.points(),
    |column| column.as_i64()?.try_into().map_err(|_| FromSqlError::InvalidType)
);

column!(
    Address, FraudType, Domain, EntryUris, PublicKey
    => |value| value.to_string(),
    |column| column.as_str()?.parse().map_err(|_| FromSqlError::InvalidType)
);

column!(
    Access, ActionKind, ActionStatus, CallStatus, Cap, Carrier, CentreEvent, Delivery, Direction, FailureKind, Feature,
    LineStatus, LinkKind, ListKind, ListPurpose, Lock, Order, Procedure, Rule, Service, Severity, Suspended,
    UsageGroup, Verdict
    => |value| value.word(),
    |column| Self::from_word(column.as_str()?).ok_or(FromSqlError::InvalidType)
);
