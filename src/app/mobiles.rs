//! Provisioning the authentication centre: mobiles, their keys and PINs, held keys, and routes.

use anyhow::{Context, Result, anyhow, bail, ensure};

use super::loader::{Load, ROWS_A_COMMIT, Refusal, load_rows};
use super::subject::subject;
use super::{Observer, ReadOptions};
use crate::ingest::{KeyRow, Keys, Source};
use crate::model::{Action, ActionStatus, Esn, HeldKey, Min, Mobile, MobileState, Party, Route, Timestamp};
use crate::signalling::auth::PIN_DIGITS;
use crate::signalling::auth::cave::{Cave, USUAL_AAV};
use crate::signalling::auth::provisioning::{KeyDigits, KeyOrigin, Provisioner, random_key, rekey};
use crate::store::{ReadTx, Tally, Vault, WriteTx};

/// Checking and sealing a key takes several times as long as storing another kind of row.
const KEYS_A_COMMIT: usize = ROWS_A_COMMIT / 5;

/// A mobile's row of the centre's table, and what surrounds it.
pub struct MobileFile {
    pub mobile: Mobile,
    pub state: MobileState,
    pub line: Party,
    pub route: Option<Route>,
    pub actions: Vec<Action>,
}

fn existing(tx: &ReadTx, min: Min) -> Result<(Mobile, MobileState)> {
    tx.mobiles()
        .get(min)?
        .with_context(|| format!("MIN {min} is not provisioned; `centinela ac add {min} --esn HEX` adds it"))
}

fn target(min: Min) -> String {
    format!("mobile {min}")
}

fn file(tx: &ReadTx, (mobile, state): (Mobile, MobileState)) -> Result<MobileFile> {
    let line = tx.reference().line_of(&mobile.party)?;
    Ok(MobileFile {
        route: tx.mobiles().route_in(mobile.min, mobile.min)?,
        actions: tx.actions().live_on(&line)?,
        line,
        mobile,
        state,
    })
}

subject!(mobiles: MobileQueries, mobiles_mut: MobileCommands);

impl MobileQueries<'_> {
    pub fn get(&self, min: Min) -> Result<MobileFile> {
        self.app.store.read(|tx| file(tx, existing(tx, min)?))
    }

    pub fn each(&self, most: Option<u64>, mut visit: impl FnMut(MobileFile) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.mobiles().each(most, |row| visit(file(tx, row)?)))
    }

    pub fn each_held_key(&self, visit: impl FnMut(HeldKey) -> Result<()>) -> Result<()> {
        self.app.store.read(|tx| tx.mobiles().each_held_key(visit))
    }

    pub fn is_key_held(&self, esn: Esn) -> Result<bool> {
        Ok(self.app.store.read(|tx| tx.mobiles().held_key(esn))?.is_some())
    }

    /// Says what is wrong with the key file, if the store needs one and cannot use it.
    pub fn key_file_fault(&self) -> Option<anyhow::Error> {
        self.app.store.read(|tx| Vault::open(tx, &self.app.key_file)).err()
    }

    pub fn routes(&self) -> Result<Vec<Route>> {
        self.app.store.read(|tx| tx.mobiles().routes())
    }
}

impl MobileCommands<'_> {
    /// Provisions a mobile. Without `digits`, its key comes from the holding register if it is there.
    pub fn add(&mut self, min: Min, esn: Esn, aav: Option<u8>, digits: Option<KeyDigits>) -> Result<KeyOrigin> {
        let numbering = self.app.numbering()?;
        self.app.store.write(|tx| {
            let mut provisioner = Provisioner::new(tx, &self.app.key_file, &numbering);
            let origin =
                provisioner.put(&KeyRow { min: Some(min), esn, aav, digits })?.map_err(|cause| anyhow!(cause))?;
            let with_key = if origin == KeyOrigin::Missing { "without an" } else { "with an" };
            tx.audit().record(&self.app.user, "add", &target(min), &format!("ESN {esn}, {with_key} A-key"))?;
            Ok(origin)
        })
    }

    /// Rows with a MIN are provisioned, and the others go to the holding register.
    pub fn load_keys(&mut self, source: Source, observer: &mut dyn Observer) -> Result<Tally> {
        let key_file = self.app.key_file.clone();
        let numbering = self.app.numbering()?;
        let save = &mut |tx: &WriteTx, rows: &[KeyRow]| {
            let mut provisioner = Provisioner::new(tx, &key_file, &numbering);
            let mut refusals = Vec::new();
            for (index, row) in rows.iter().enumerate() {
                if let Err(cause) = provisioner.put(row)? {
                    refusals.push(Refusal { index, cause });
                }
            }
            Ok(refusals)
        };

        let load = Load { target: "keys", replaces: false, rows_a_commit: KEYS_A_COMMIT, save };
        load_rows::<Keys>(self.app, source, ReadOptions::default(), observer, load)
    }

    /// Makes a key for a mobile that has none.
    pub fn generate_key(&mut self, min: Min) -> Result<KeyDigits> {
        self.app.store.write(|tx| {
            let (mobile, state) = existing(tx, min)?;
            ensure!(
                mobile.a_key.is_none(),
                "MIN {min} has an A-key already; `centinela act new-a-key {min}` replaces it"
            );
            ensure!(
                tx.mobiles().held_key(mobile.esn)?.is_none(),
                "a key is held for its ESN; `centinela ac add {min} --esn {}` takes it",
                mobile.esn
            );
            tx.audit().record(&self.app.user, "generate", &target(min), "an A-key")?;
            rekey(tx, &Vault::open_or_create(tx, &self.app.key_file)?, &mobile, &state)
        })
    }

    /// Makes a key for a handset that has no MIN yet, and holds it.
    pub fn generate_held_key(&mut self, esn: Esn) -> Result<KeyDigits> {
        self.app.store.write(|tx| {
            ensure!(
                tx.mobiles().held_key(esn)?.is_none(),
                "a key is held for ESN {esn} already; `centinela ac delete --esn {esn}` removes it"
            );

            let key = random_key()?;
            let vault = Vault::open_or_create(tx, &self.app.key_file)?;
            tx.mobiles().hold_key(&HeldKey {
                esn,
                aav: USUAL_AAV,
                a_key: vault.seal_key(&key, esn)?,
                added: Timestamp::now(),
            })?;
            tx.audit().record(&self.app.user, "generate", &format!("held key {esn}"), "an A-key")?;
            Ok(Cave { esn, aav: USUAL_AAV }.key_digits(&key))
        })
    }

    pub fn delete(&mut self, min: Min) -> Result<()> {
        self.app.store.write(|tx| {
            let (mobile, state) = existing(tx, min)?;
            ensure!(
                !state.is_shared,
                "a serving system holds its SSD; run `centinela ac share {min} never`, and let the gateway poll first"
            );
            crate::actions::end_procedures(tx, min, ActionStatus::Failed, "its mobile was deleted")?;
            tx.mobiles().delete(min)?;
            tx.audit().record(&self.app.user, "delete", &target(min), &format!("ESN {}", mobile.esn))
        })
    }

    pub fn delete_held_key(&mut self, esn: Esn) -> Result<()> {
        self.app.store.write(|tx| {
            tx.mobiles()
                .release_key(esn)?
                .with_context(|| format!("no key is held for ESN {esn}; `centinela ac held` lists them"))?;
            tx.audit().record(&self.app.user, "delete", &format!("held key {esn}"), "")
        })
    }

    /// Lifts a lockout, and forgets failures, wrong PINs and the call history count.
    pub fn reset(&mut self, min: Min) -> Result<()> {
        self.change(min, "reset", "", |_, _, state| {
            state.is_locked_out = false;
            state.update_failures = 0;
            state.access_failures = 0;
            state.pin_failures = 0;
            state.count = None;
            Ok(())
        })
    }

    pub fn set_pin(&mut self, min: Min, pin: &str) -> Result<()> {
        ensure!(
            PIN_DIGITS.contains(&pin.len()) && pin.bytes().all(|byte| byte.is_ascii_digit()),
            "a PIN has 4 to 8 digits"
        );
        let key_file = self.app.key_file.clone();
        self.change(min, "set", "its PIN", |tx, mobile, state| {
            mobile.pin = Some(Vault::open_or_create(tx, &key_file)?.seal_pin(pin, min)?);
            state.pin_failures = 0;
            Ok(())
        })
    }

    /// Says whether the mobile's SSD is shared. `None` leaves it to the settings. Ending the sharing revokes an SSD
    /// that a serving system holds.
    pub fn share_ssd(&mut self, min: Min, shares: Option<bool>) -> Result<()> {
        let detail = shares.map_or("as the settings say", |shares| if shares { "always" } else { "never" });
        self.change(min, "share", detail, |_, mobile, state| {
            mobile.shares_ssd = shares;
            state.is_revoked = false;
            state.authdir_due |= state.is_shared;
            Ok(())
        })
    }

    fn change(
        &mut self,
        min: Min,
        action: &str,
        detail: &str,
        change: impl FnOnce(&WriteTx, &mut Mobile, &mut MobileState) -> Result<()>,
    ) -> Result<()> {
        self.app.store.write(|tx| {
            let (mut mobile, mut state) = existing(tx, min)?;
            change(tx, &mut mobile, &mut state)?;
            tx.mobiles().put(&mobile)?;
            tx.mobiles().save_state(min, &state)?;
            tx.audit().record(&self.app.user, action, &target(min), detail)
        })
    }

    pub fn add_route(&mut self, route: &Route) -> Result<()> {
        ensure!(route.first <= route.last, "the range is backwards; give its first MIN first");
        self.app.store.write(|tx| {
            if let Some(Route { first, last, hlr }) = tx.mobiles().route_in(route.first, route.last)? {
                bail!(
                    "it overlaps {first} to {last}, which goes to {hlr}; \
                                 `centinela ac route delete {first}` removes that"
                );
            }
            tx.mobiles().add_route(route)?;
            tx.audit().record(
                &self.app.user,
                "add",
                "routes",
                &format!("{} to {}: {}", route.first, route.last, route.hlr),
            )
        })
    }

    /// Removes the route that `min` is in.
    pub fn delete_route(&mut self, min: Min) -> Result<Route> {
        self.app.store.write(|tx| {
            let route = tx
                .mobiles()
                .route_in(min, min)?
                .with_context(|| format!("no route has MIN {min}; `centinela ac route list` shows them"))?;
            tx.mobiles().delete_route(&route)?;
            tx.audit().record(
                &self.app.user,
                "delete",
                "routes",
                &format!("{} to {}: {}", route.first, route.last, route.hlr),
            )?;
            Ok(route)
        })
    }
}
