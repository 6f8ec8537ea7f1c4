//! Saved profiles, and lines' moves between usage groups.

use anyhow::Result;
use foldhash::HashMap;

use super::checked::{checked, unchecked};
use super::{Bucket, Head, Tx};
use crate::model::{GroupMove, Party, Profile};

/// Raise it when [`Profile`] changes: older ones are then ignored, and learnt again from the log.
const FORMAT: u8 = 1;
/// One line's profile costs reading its page.
const LINES_A_PAGE: u32 = 200;

/// A bucket's profiles, ready to be written.
pub struct Pages(Vec<Vec<u8>>);

/// Each line's profile, still encoded.
pub struct Page(HashMap<Party, std::ops::Range<usize>>, Vec<u8>);

impl Head {
    pub fn pages(&self) -> u32 {
        self.saved_lines.div_ceil(LINES_A_PAGE)
    }

    pub fn page_of(&self, line: &Party) -> u32 {
        Bucket::page_of(line, self.pages())
    }
}

impl Pages {
    pub fn of(profiles: Vec<(&Party, &Profile)>) -> Result<Self> {
        let head = Head { saved_lines: profiles.len().try_into()?, ..Head::default() };
        let (mut pages, mut room) = (vec![Vec::new(); head.pages() as usize], [0; 2 * size_of::<Profile>()]);
        for (line, profile) in profiles {
            let (page, encoded) = (&mut pages[head.page_of(line) as usize], postcard::to_slice(profile, &mut room)?);
            *page = postcard::to_extend(&(line, encoded.len()), std::mem::take(page))?;
            page.extend_from_slice(encoded);
        }
        Ok(Self(pages.into_iter().map(|page| checked(FORMAT, page)).collect()))
    }
}

impl Page {
    fn open(bytes: Vec<u8>) -> Option<Self> {
        let (whole, mut places) = (unchecked(FORMAT, &bytes)?, HashMap::default());
        let mut rest = whole;
        while !rest.is_empty() {
            let ((line, length), after) = postcard::take_from_bytes::<(Party, usize)>(rest).ok()?;
            rest = after.get(length..)?;
            places.insert(line, whole.len() - after.len()..whole.len() - rest.len());
        }
        Some(Self(places, bytes))
    }

    pub fn lines(&self) -> impl Iterator<Item = &Party> {
        self.0.keys()
    }

    pub fn profile(&self, line: &Party) -> Option<Profile> {
        postcard::from_bytes(&self.1[self.0.get(line)?.clone()]).ok()
    }
}

impl Tx<'_> {
    /// `None` when it cannot be read.
    pub fn profile_page(&self, bucket: Bucket, page: u32) -> Result<Option<Page>> {
        let sql = "SELECT data FROM profile_pages WHERE id = ?";
        Ok(self.first(sql, [bucket.block(page.into())], |row| Ok(row.get(0).ok()))?.flatten().and_then(Page::open))
    }

    /// They take the place of the bucket's pages and changes.
    pub fn save_profiles(&self, bucket: Bucket, Pages(pages): Pages) -> Result<()> {
        self.run(
            "DELETE FROM profile_pages WHERE id BETWEEN ? AND ?",
            (bucket.block(0), bucket.block(u32::MAX.into())),
        )?;
        self.run("DELETE FROM profile_changes WHERE bucket = ?", [bucket.0])?;
        let insert =
            |(page, data)| self.run("INSERT INTO profile_pages VALUES (?, ?)", (bucket.block(page), data)).map(drop);
        (0..).zip(pages).try_for_each(insert)
    }

    /// With the last block that it has learnt.
    pub fn changed_profile(&self, line: &Party) -> Result<Option<(Profile, i64)>> {
        let sql = "SELECT data, through FROM profile_changes WHERE bucket = ? AND line = ?";
        let row = self.first(sql, (Bucket::of(line).0, line), |row| <(Vec<u8>, i64)>::try_from(row))?;
        Ok(row.and_then(|(data, through)| Some((postcard::from_bytes(unchecked(FORMAT, &data)?).ok()?, through))))
    }

    pub fn save_changed_profile(&self, line: &Party, profile: &Profile, through: i64) -> Result<()> {
        let data = checked(FORMAT, postcard::to_stdvec(profile)?);
        self.run("REPLACE INTO profile_changes VALUES (?, ?, ?, ?)", (Bucket::of(line).0, line, through, data))
            .map(drop)
    }

    pub fn add_group_move(&self, line: &Party, GroupMove { time, from, to }: GroupMove) -> Result<()> {
        self.run("REPLACE INTO group_moves VALUES (?, ?, ?, ?)", (line, time, from, to)).map(drop)
    }

    /// The last few, oldest first.
    pub fn group_moves(&self, line: &Party) -> Result<Vec<GroupMove>> {
        let sql = "SELECT * FROM (SELECT time, was, became FROM group_moves WHERE line = ? ORDER BY time DESC LIMIT 20) ORDER BY time";
        self.all(sql, [line], |row| Ok(GroupMove { time: row.get(0)?, from: row.get(1)?, to: row.get(2)? }))
    }
}
