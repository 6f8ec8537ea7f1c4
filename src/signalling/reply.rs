//! A reply to the signalling node, which knows which of its fields are secret.

use serde_json::{Map, Value};

#[derive(Default)]
pub struct Reply {
    fields: Vec<Field>,
}

struct Field {
    name: &'static str,
    value: Value,
    is_secret: bool,
}

impl Reply {
    /// This stands for a secret in what is stored.
    pub const WITHHELD: &str = "(withheld)";

    pub fn error(cause: impl Into<String>) -> Self {
        Self::default().with("error", cause.into())
    }

    pub fn with(mut self, name: &'static str, value: impl Into<Value>) -> Self {
        self.put(name, value);
        self
    }

    pub fn put(&mut self, name: &'static str, value: impl Into<Value>) {
        self.fields.push(Field { name, value: value.into(), is_secret: false });
    }

    /// Adds a field that goes to the network, and nowhere else.
    pub fn put_secret(&mut self, name: &'static str, value: String) {
        self.fields.push(Field { name, value: value.into(), is_secret: true });
    }

    pub fn extend(&mut self, other: Self) {
        self.fields.extend(other.fields);
    }

    pub fn has(&self, name: &str) -> bool {
        self.fields.iter().any(|field| field.name == name)
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// Gives the fields as they may be stored and shown.
    pub fn without_secrets(&self) -> Map<String, Value> {
        let shown = |field: &Field| if field.is_secret { Self::WITHHELD.into() } else { field.value.clone() };
        self.fields.iter().map(|field| (field.name.to_owned(), shown(field))).collect()
    }

    /// Gives the reply as it is sent, with its secrets.
    pub fn into_json(self) -> Value {
        self.fields.into_iter().map(|field| (field.name, field.value)).collect()
    }
}
