//! Copying what the rules consult from one store to another: for a worker, and for a back-test.

use std::io::{BufReader, Read, Write};

use anyhow::{Context, Result};
use rusqlite::types::Value;
use rusqlite::{Row, params_from_iter};

use super::WriteTx;
use super::tx::subject;

const ZSTD_LEVEL: i32 = 1;
/// A copy that has this revision is given every row.
const NO_REVISION: i64 = -1;

/// A table that is copied.
#[derive(Clone, Copy)]
struct Table {
    name: &'static str,
    /// These are all of its columns. A replica has their values in this order, without their names.
    columns: &'static str,
    /// This condition picks the rows to copy. `?1` is the revision that the copy has.
    rows: &'static str,
}

/// The tables are in an order that their references allow.
const REFERENCE: [Table; 6] = [
    Table { name: "cells", columns: "cell, lat, lon, range_m, name, market", rows: "1" },
    Table {
        name: "subscribers",
        columns: "number, imsi, min, device, name, \"group\", plan, dealer, lines, status, status_since, activated,
                  further, revision",
        rows: "revision > ?1",
    },
    Table { name: "home_codes", columns: "kind, code", rows: "1" },
    Table { name: "lists", columns: "name, purpose, fraud_type", rows: "1" },
    Table { name: "list_entries", columns: "list, kind, value, expires, note", rows: "1" },
    Table { name: "snoozes", columns: "subject, rule, until", rows: "1" },
];

/// What analysts have decided. A back-test must find its own cases, so only a worker is given these.
const DECISIONS: [Table; 5] = [
    Table {
        name: "actions",
        columns: "id, kind, measure, target, min, status, progress, by, time, expires, case_id, is_live, finished,
                  last_failure, stopped, settled_by",
        rows: "(is_live OR status = 'expired') AND kind = 'suspend'",
    },
    Table {
        name: "cases",
        columns: "id, subject, fraud_type, score, reason, opened, exposure, type_is_fixed, assignee, parked_until,
                  verdict, closed, closed_through",
        rows: "verdict IS NOT NULL",
    },
    Table {
        name: "case_members",
        columns: "id, case_id, member, kind, since, exposure",
        rows: "case_id IN (SELECT id FROM cases WHERE verdict IS NOT NULL)",
    },
    Table {
        name: "marked_calls",
        columns: "case_id, evidence_id, is_fraud, cost",
        rows: "is_fraud AND case_id IN (SELECT id FROM cases WHERE verdict = 'fraud')",
    },
    Table {
        name: "evidence",
        columns: "id, reference, start, duration, type, direction, caller, callee, status, feature, imsi, device,
                  cell, end_cell, network, charge, voucher, from_pbx",
        rows: "id IN (SELECT evidence_id FROM marked_calls WHERE is_fraud)",
    },
];

/// Which of the large tables have changed since a worker's copy, and so are in its replica.
#[derive(Clone, Copy)]
struct Changed {
    cells: bool,
    lists: bool,
}

impl Changed {
    fn to_row(self) -> Vec<Value> {
        vec![Value::Integer(self.cells.into()), Value::Integer(self.lists.into())]
    }

    fn from_row(row: &[Value]) -> Self {
        let mut flags = row.iter().map(|value| *value == Value::Integer(1));
        let cells = flags.next().unwrap_or(false);
        let lists = flags.next().unwrap_or(false);
        Self { cells, lists }
    }

    fn tables(self) -> impl Iterator<Item = Table> {
        REFERENCE.into_iter().chain(DECISIONS).filter(move |table| match table.name {
            "cells" => self.cells,
            "lists" | "list_entries" => self.lists,
            _ => true,
        })
    }
}

/// A [`Value`] that can be serialised.
#[derive(serde::Serialize, serde::Deserialize)]
enum Datum {
    Null,
    Integer(i64),
    Real(f64),
    Text(String),
    Blob(Vec<u8>),
}

impl From<Value> for Datum {
    fn from(value: Value) -> Self {
        match value {
            Value::Null => Self::Null,
            Value::Integer(number) => Self::Integer(number),
            Value::Real(number) => Self::Real(number),
            Value::Text(text) => Self::Text(text),
            Value::Blob(bytes) => Self::Blob(bytes),
        }
    }
}

impl From<Datum> for Value {
    fn from(datum: Datum) -> Self {
        match datum {
            Datum::Null => Self::Null,
            Datum::Integer(number) => Self::Integer(number),
            Datum::Real(number) => Self::Real(number),
            Datum::Text(text) => Self::Text(text),
            Datum::Blob(bytes) => Self::Blob(bytes),
        }
    }
}

fn all_values(row: &Row) -> rusqlite::Result<Vec<Value>> {
    (0..row.as_ref().column_count()).map(|column| row.get(column)).collect()
}

fn write_row(output: &mut impl Write, values: Vec<Value>) -> Result<()> {
    let data: Vec<_> = values.into_iter().map(Datum::from).collect();
    let bytes = postcard::to_stdvec(&data)?;
    let length = u32::try_from(bytes.len())?.to_le_bytes();
    output.write_all(&[&length[..], &bytes].concat())?;
    Ok(())
}

fn read_row(input: &mut impl Read) -> Result<Vec<Value>> {
    let mut length = [0; size_of::<u32>()];
    input.read_exact(&mut length)?;
    let mut bytes = Vec::new();
    input.take(u32::from_le_bytes(length).into()).read_to_end(&mut bytes)?;

    let data: Vec<Datum> = postcard::from_bytes(&bytes)?;
    Ok(data.into_iter().map(Value::from).collect())
}

subject!(replica: ReplicaReader, ReplicaWriter);

impl ReplicaReader<'_> {
    fn each_copied(&self, table: Table, since: i64, mut visit: impl FnMut(Vec<Value>) -> Result<()>) -> Result<()> {
        let Table { name, columns, rows } = table;
        // The last condition gives every statement the parameter, whether or not `rows` uses it.
        let sql = format!("SELECT {columns} FROM {name} WHERE ({rows}) AND ?1 IS NOT NULL");
        self.tx.each(&sql, [since], |row| visit(all_values(row)?))
    }

    /// Copies all the reference data but the settings and the locale.
    pub fn copy_to(&self, copy: &WriteTx) -> Result<()> {
        for table in REFERENCE {
            self.each_copied(table, NO_REVISION, |values| copy.replica().put_copied(table, values))?;
        }
        Ok(())
    }

    /// Makes a replica for a worker that has the revision `since`. It is a compressed stream of rows, each after
    /// its length: the locale and settings, which tables have changed, and then each table with an empty row after it.
    pub fn export(&self, since: i64) -> Result<Vec<u8>> {
        let mut output = zstd::Encoder::new(Vec::new(), ZSTD_LEVEL)?;
        let settings = self.tx.one("SELECT country, zone, settings FROM desk", [], all_values)?;
        write_row(&mut output, settings)?;

        let revisions = self.tx.meta().revisions()?;
        let changed = Changed {
            cells: revisions.cells > since,
            lists: revisions.lists > since || !self.tx.lists().changes(since)?.is_empty(),
        };
        write_row(&mut output, changed.to_row())?;

        for table in changed.tables() {
            self.each_copied(table, since, |values| write_row(&mut output, values))?;
            write_row(&mut output, Vec::new())?;
        }
        Ok(output.finish()?)
    }
}

impl ReplicaWriter<'_> {
    fn put_copied(&self, table: Table, values: Vec<Value>) -> Result<()> {
        let Table { name, columns, .. } = table;
        let placeholders = vec!["?"; values.len()].join(",");
        let sql = format!("REPLACE INTO {name} ({columns}) VALUES ({placeholders})");
        self.tx.run(&sql, params_from_iter(values))?;
        Ok(())
    }

    pub fn import(&self, replica: &[u8]) -> Result<()> {
        let mut input = BufReader::new(zstd::Decoder::new(replica)?);
        let settings = read_row(&mut input)?;
        self.tx.run("UPDATE desk SET country = ?, zone = ?, settings = ?", params_from_iter(settings))?;

        let changed = Changed::from_row(&read_row(&mut input)?);
        if changed.cells {
            self.tx.meta().cells_changed()?;
        }
        if changed.lists {
            self.tx.lists().changed_in_bulk()?;
        }

        for table in changed.tables() {
            // Subscribers are never removed, and only the changed ones are sent.
            if table.name != "subscribers" {
                self.tx.run(&format!("DELETE FROM {}", table.name), [])?;
            }
            loop {
                let values = read_row(&mut input)?;
                if values.is_empty() {
                    break;
                }
                self.put_copied(table, values).context("the desk runs another release; upgrade them together")?;
            }
        }
        self.tx.meta().reference_changed()
    }
}
