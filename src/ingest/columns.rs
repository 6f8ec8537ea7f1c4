//! The columns that any input can have, and the names they go by.

macro_rules! columns {
    ($($column:ident = $name:literal $(| $other:literal)*),+ $(,)?) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub enum Column { $($column),+ }

        impl Column {
            pub const ALL: &[Self] = &[$(Self::$column),+];

            pub fn name(self) -> &'static str {
                match self { $(Self::$column => $name),+ }
            }

            fn exactly(name: &str) -> Option<Self> {
                match name {
                    $($name $(| $other)* => Some(Self::$column),)+
                    _ => None,
                }
            }
        }
    };
}

columns! {
    Id = "id",
    Start = "start" | "start_time",
    Duration = "duration",
    Type = "type",
    Direction = "direction",
    Caller = "caller",
    Callee = "callee",
    Status = "status",
    Feature = "feature",
    Imsi = "imsi",
    Device = "device" | "esn" | "imei" | "meid",
    Cell = "cell" | "cell_id",
    EndCell = "end_cell",
    Network = "network",
    Charge = "charge",
    Voucher = "voucher",
    Time = "time",
    Subscriber = "subscriber",
    Min = "min",
    Report = "report",
    Access = "access",
    Subject = "subject",
    Source = "source",
    Severity = "severity",
    Reason = "reason",
    FraudType = "fraud_type",
    Lat = "lat" | "latitude",
    Lon = "lon" | "longitude" | "lng",
    Range = "range_m" | "range",
    Name = "name",
    Market = "market",
    Number = "number" | "msisdn",
    Group = "group",
    Plan = "plan",
    Dealer = "dealer",
    Lines = "lines",
    StatusSince = "status_since",
    Activated = "activated",
    Prefix = "prefix",
    Smsc = "smsc",
    Expires = "expires",
    Note = "note",
    AKey = "a_key" | "akey" | "a_key_digits",
    Aav = "aav",
    Token = "token",
    Seed = "seed",
    Minutes = "minutes",
    Milliseconds = "milliseconds",
    DayFraction = "day_fraction",
    Date = "date",
    Answer = "answer",
    End = "end",
    Target = "target",
    Other = "other",
    CallType = "call_type",
    Account = "account",
    Method = "method",
    CallId = "call_id",
    MessageId = "message_id",
    Position = "position",
    Mcc = "mcc",
    Net = "net",
    Area = "area",

    UniqueId = "unique_id",
    LinkedId = "linked_id",
    PeerId = "peer_id",
    SwitchNode = "switch_node",
    LegKind = "leg_kind",
    CelEvent = "cel_event",
    RingTime = "ring_time",
    DialContext = "dial_context",
    FromChannel = "from_channel",
    ToChannel = "to_channel",
    FromTrunk = "from_trunk",
    ToTrunk = "to_trunk",
    FromExtension = "from_extension",
    DidNumber = "did_number",
    LastApplication = "last_application",
    DialString = "dial_string",
    RoutedTo = "routed_to",
    RoutingReason = "routing_reason",
    ForwardedBy = "forwarded_by",

    Secret = "pin" | "ssd" | "ssd_a" | "ssd_b" | "ki" | "puk",
}

impl Column {
    /// Whether its values are keys or PINs, which must not be kept or shown.
    pub fn is_secret(self) -> bool {
        matches!(self, Self::AKey | Self::Secret)
    }

    /// Finds a column by any of its names, in any letter case, with spaces or hyphens for underscores.
    pub fn named(name: &str) -> Option<Self> {
        Self::exactly(name).or_else(|| Self::exactly(&name.trim().to_lowercase().replace([' ', '-', '\u{a0}'], "_")))
    }
}

/// Whether a text that could not be read names a column of keys in its first line.
pub fn may_hold_keys(text: &str) -> bool {
    let mut names = text.lines().next().unwrap_or_default().split([',', ';', '\t', '|', '"']);
    names.any(|name| Column::named(name).is_some_and(Column::is_secret))
}

impl TryFrom<String> for Column {
    type Error = String;

    fn try_from(name: String) -> Result<Self, String> {
        let names = || Self::ALL.iter().map(|column| column.name()).collect::<Vec<_>>().join(", ");
        Self::named(&name).ok_or_else(|| format!("{name:?} is not a column; those are {}", names()))
    }
}

/// A set of columns, with a bit for each.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct ColumnSet(u128);

impl ColumnSet {
    pub const fn of(columns: &[Column]) -> Self {
        match columns {
            [] => Self(0),
            [column, rest @ ..] => Self(1 << *column as u32 | Self::of(rest).0),
        }
    }

    pub fn insert(&mut self, column: Column) {
        self.0 |= 1 << column as u32;
    }

    pub fn has(self, column: Column) -> bool {
        self.0 & 1 << column as u32 != 0
    }

    pub fn has_any(self, columns: &[Column]) -> bool {
        columns.iter().any(|&column| self.has(column))
    }
}
