//! Cells and subscribers.

use anyhow::Result;
use foldhash::HashSet;
use rusqlite::{Row, params};

use super::tx::subject;
use crate::model::{Activation, CellId, CellSite, HomeNetwork, Party, Subscriber, TimeRange, Timestamp};

fn cell(row: &Row) -> rusqlite::Result<CellSite> {
    Ok(CellSite {
        id: row.get("cell")?,
        lat: row.get("lat")?,
        lon: row.get("lon")?,
        range_m: row.get("range_m")?,
        name: row.get("name")?,
        market: row.get("market")?,
    })
}

fn subscriber(row: &Row) -> rusqlite::Result<Subscriber> {
    Ok(Subscriber {
        number: row.get("number")?,
        imsi: row.get("imsi")?,
        min: row.get("min")?,
        device: row.get("device")?,
        name: row.get("name")?,
        group: row.get("group")?,
        plan: row.get("plan")?,
        dealer: row.get("dealer")?,
        lines: row.get("lines")?,
        status: row.get("status")?,
        status_since: row.get("status_since")?,
        activated: row.get("activated")?,
        further: serde_json::from_str(row.get_ref("further")?.as_str()?).unwrap_or_default(),
    })
}

subject!(reference: ReferenceReader, ReferenceWriter);

impl ReferenceReader<'_> {
    pub fn cell(&self, id: &CellId) -> Result<Option<CellSite>> {
        self.tx.first("SELECT cell, lat, lon, range_m, name, market FROM cells WHERE cell = ?", [id], cell)
    }

    pub fn each_cell(&self, mut visit: impl FnMut(CellSite)) -> Result<()> {
        self.tx.each("SELECT cell, lat, lon, range_m, name, market FROM cells", [], |row| {
            visit(cell(row)?);
            Ok(())
        })
    }

    pub fn subscriber(&self, number: &Party) -> Result<Option<Subscriber>> {
        let sql = "
            SELECT
                number, imsi, min, device, name, \"group\", plan, dealer, lines, status, status_since, activated,
                further
            FROM subscribers
            WHERE number = ?";
        self.tx.first(sql, [number], subscriber)
    }

    /// Gives a subscriber with only the columns that rules consult, which is much quicker to read.
    pub fn terms(&self, number: &Party) -> Result<Option<Subscriber>> {
        let sql = "
            SELECT imsi, device, \"group\", plan, lines, status, status_since, activated
            FROM subscribers
            WHERE number = ?";
        self.tx.first(sql, [number], |row| {
            // Finding each column by its name took a tenth of the time of a network's first ingest.
            let (imsi, device, group, plan, lines, status, status_since, activated) = row.try_into()?;
            let blank = Subscriber::new(number.clone());
            Ok(Subscriber { imsi, device, group, plan, lines, status, status_since, activated, ..blank })
        })
    }

    /// Gives those of the numbers that are in the subscriber file.
    pub fn subscribers_among(&self, numbers: impl Iterator<Item = Party>) -> Result<HashSet<Party>> {
        let mut subscribers = HashSet::default();
        if !self.tx.value::<bool>("SELECT EXISTS (SELECT 1 FROM subscribers)", [])? {
            return Ok(subscribers);
        }
        for number in numbers.collect::<HashSet<_>>() {
            if self.tx.value("SELECT EXISTS (SELECT 1 FROM subscribers WHERE number = ?)", [&number])? {
                subscribers.insert(number);
            }
        }
        Ok(subscribers)
    }

    pub fn has_dealers(&self) -> Result<bool> {
        let sql = "SELECT EXISTS (SELECT 1 FROM subscribers WHERE dealer IS NOT NULL AND activated IS NOT NULL)";
        self.tx.value(sql, [])
    }

    /// Visits the activations in `span` that name their dealer.
    pub fn each_activation(&self, span: TimeRange, mut visit: impl FnMut(Activation) -> Result<()>) -> Result<()> {
        let sql = "
            SELECT
                dealer,
                number,
                activated,
                EXISTS (
                    SELECT 1
                    FROM case_members
                    JOIN cases ON cases.id = case_id
                    WHERE member = number AND verdict = 'fraud'
                ) AS is_fraud
            FROM subscribers
            WHERE dealer IS NOT NULL AND activated BETWEEN ? AND ?";
        self.tx.each(sql, (span.first, span.last), |row| {
            visit(Activation {
                dealer: row.get("dealer")?,
                line: row.get("number")?,
                time: row.get("activated")?,
                is_fraud: row.get("is_fraud")?,
            })
        })
    }

    pub fn is_suspended_on_file(&self, number: &Party, time: Timestamp) -> Result<bool> {
        let sql = "
            SELECT EXISTS (
                SELECT 1
                FROM subscribers
                WHERE number = ? AND status = 'suspended' AND coalesce(status_since, 0) <= ?
            )";
        self.tx.value(sql, (number, time))
    }

    /// Gives the line that the network means, which may name a mobile by its IMSI, or by a MIN that is not its
    /// number.
    pub fn line_of(&self, named: &Party) -> Result<Party> {
        let sql = "
            SELECT number
            FROM subscribers
            WHERE (min = ?1 OR imsi = ?1) AND NOT EXISTS (SELECT 1 FROM subscribers WHERE number = ?1)";
        Ok(self.tx.first_value(sql, [named])?.unwrap_or_else(|| named.clone()))
    }

    pub fn home_network(&self) -> Result<HomeNetwork> {
        let codes = "SELECT code FROM home_codes WHERE kind = ?";
        Ok(HomeNetwork {
            has_subscribers: self.tx.value("SELECT EXISTS (SELECT 1 FROM subscribers)", [])?,
            calling_codes: self.tx.values::<u16>(codes, ["calling"])?.into_iter().collect(),
            imsi_networks: self.tx.values::<u32>(codes, ["imsi"])?.into_iter().collect(),
        })
    }
}

impl ReferenceWriter<'_> {
    pub fn put_cell(&self, cell: &CellSite) -> Result<()> {
        let CellSite { id, lat, lon, range_m, name, market } = cell;
        let sql = "REPLACE INTO cells (cell, lat, lon, range_m, name, market) VALUES (?, ?, ?, ?, ?, ?)";
        self.tx.run(sql, (id, lat, lon, range_m, name, market))?;
        Ok(())
    }

    /// Says whether the cell was new. The cell file knows better than a record does.
    pub fn add_cell_if_new(&self, cell: &CellSite) -> Result<bool> {
        let CellSite { id, lat, lon, .. } = cell;
        Ok(self.tx.run("INSERT OR IGNORE INTO cells (cell, lat, lon) VALUES (?, ?, ?)", (id, lat, lon))? > 0)
    }

    pub fn put_subscriber(&self, subscriber: &Subscriber) -> Result<()> {
        let Subscriber {
            number,
            imsi,
            min,
            device,
            name,
            group,
            plan,
            dealer,
            lines,
            status,
            status_since,
            activated,
            further,
        } = subscriber;
        let sql = "
            REPLACE INTO subscribers (
                number, imsi, min, device, name, \"group\", plan, dealer, lines, status, status_since, activated,
                further, revision
            )
            VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, (SELECT reference_revision + 1 FROM desk))";
        self.tx.run(
            sql,
            params![
                number,
                imsi,
                min,
                device,
                name,
                group,
                plan,
                dealer,
                lines,
                status,
                status_since,
                activated,
                serde_json::to_string(further)?
            ],
        )?;

        let sql = "INSERT OR IGNORE INTO home_codes (kind, code) VALUES (?, ?)";
        if let Some(code) = number.calling_code() {
            self.tx.run(sql, ("calling", code))?;
        }
        if let Some(imsi) = imsi
            && let Some(network) = imsi.network()
        {
            self.tx.run(sql, ("imsi", network))?;
        }
        Ok(())
    }
}
