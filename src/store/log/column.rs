//! A block's columns. Each value has the same few bits, so any one can be read without the others.

use foldhash::HashMap;

use crate::model::Ident;

// A shape's last byte. The seven before it are a packed identifier's prefix and count of digits.
const ABSENT: u8 = 0;
const PACKED: u8 = 1;
const TEXT: u8 = 2;

/// An identifier as its shape and its number, which for a text is its place in the block's table.
pub type Key = (u64, i64);

/// The identifiers that are not a few characters and digits, each once.
#[derive(Default)]
pub struct Texts<'a> {
    places: HashMap<&'a str, i64>,
    pub all: Vec<&'a str>,
}

impl<'a> Texts<'a> {
    #[inline(always)]
    pub fn key(&mut self, ident: Option<&'a Ident>) -> Key {
        match ident {
            Some(&Ident::Packed { prefix: [a, b, c, d, e, f], digits, value }) => {
                (u64::from_le_bytes([a, b, c, d, e, f, digits, PACKED]), value.cast_signed())
            }
            None => (ABSENT.into(), 0),
            Some(Ident::Text(text)) => (u64::from(TEXT) << 56, self.place(text)),
        }
    }

    #[inline(never)]
    fn place(&mut self, text: &'a str) -> i64 {
        *self.places.entry(text).or_insert_with(|| {
            self.all.push(text);
            self.all.len() as i64 - 1
        })
    }
}

#[derive(Default)]
pub struct Writer {
    pub bytes: Vec<u8>,
    /// Reused from column to column.
    shapes: Vec<i64>,
    values: Vec<i64>,
}

fn put_number(bytes: &mut Vec<u8>, number: i64) {
    let mut zigzag = ((number << 1) ^ (number >> 63)).cast_unsigned();
    while zigzag >= 0x80 {
        bytes.push(zigzag as u8 | 0x80);
        zigzag >>= 7;
    }
    bytes.push(zigzag as u8);
}

fn put_integers(bytes: &mut Vec<u8>, values: &[i64]) {
    let first = values.first().copied().unwrap_or(0);
    let (least, most) = values.iter().fold((first, first), |(least, most), &value| (least.min(value), most.max(value)));
    let width = u64::BITS - most.abs_diff(least).leading_zeros();
    put_number(bytes, least);
    bytes.push(width as u8);
    if width == 0 {
        return;
    }
    let (mut word, mut used) = (0u64, 0);
    for value in values {
        let excess = value.wrapping_sub(least).cast_unsigned();
        word |= excess << used;
        used += width;
        if used >= u64::BITS {
            bytes.extend_from_slice(&word.to_le_bytes());
            used -= u64::BITS;
            word = excess.unbounded_shr(width - used);
        }
    }
    bytes.extend_from_slice(&word.to_le_bytes()[..used.div_ceil(8) as usize]);
}

impl Writer {
    pub fn number(&mut self, number: i64) {
        put_number(&mut self.bytes, number);
    }

    pub fn integers(&mut self, values: impl Iterator<Item = i64>) {
        self.values.clear();
        self.values.extend(values);
        put_integers(&mut self.bytes, &self.values);
    }

    /// Writes only the keys that differ from their `usual` one, and a bit for each to say which those are.
    pub fn idents(&mut self, keys: &[Key], usual: &[Key]) {
        let Self { bytes, shapes, values } = self;
        shapes.resize(keys.len(), 0);
        values.resize(keys.len(), 0);
        let (mut changes, mut count) = (Vec::with_capacity(keys.len() / 8 + 1), 0);
        for (keys, usual) in keys.chunks(64).zip(usual.chunks(64)) {
            let mut word = 0u64;
            // No branch, since whether a value repeats cannot be predicted.
            for (bit, (&(shape, value), usual)) in keys.iter().zip(usual).enumerate() {
                let is_new = (shape != usual.0) | (value != usual.1);
                (shapes[count], values[count]) = (shape.cast_signed(), value);
                (word, count) = (word | u64::from(is_new) << bit, count + usize::from(is_new));
            }
            changes.extend_from_slice(&word.to_le_bytes()[..keys.len().div_ceil(8)]);
        }
        if count == 0 || count == keys.len() {
            put_integers(bytes, &[i64::from(count > 0)]);
        } else {
            bytes.extend([0, 1]);
            bytes.extend(changes);
        }

        let (shapes, values) = (&mut shapes[..count], &mut values[..count]);
        let mut table = Vec::from_iter(shapes.first().copied());
        if shapes.iter().fold(false, |differ, shape| differ | (*shape != table[0])) {
            // What stands for an absent value must not widen the column.
            let filler = shapes.iter().position(|shape| *shape != 0).map_or(0, |place| values[place]);
            for (shape, value) in shapes.iter_mut().zip(values.iter_mut()) {
                *value = if *shape == 0 { filler } else { *value };
                let place = table.iter().position(|known| known == shape).unwrap_or(table.len());
                table.extend((place == table.len()).then_some(*shape));
                *shape = place as i64;
            }
        }
        put_number(bytes, table.len() as i64);
        bytes.extend(table.iter().flat_map(|shape| shape.to_le_bytes()));
        put_integers(bytes, if table.len() > 1 { shapes } else { &[] });
        put_integers(bytes, values);
    }
}

/// Finds where each column is. `None` from anything here means damage.
pub struct Reader<'a> {
    pub bytes: &'a [u8],
    pub at: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Integers {
    at: usize,
    least: i64,
    width: usize,
}

#[derive(Clone, Copy, Default)]
pub struct Idents {
    pub changes: Integers,
    table: usize,
    shapes: Integers,
    values: Integers,
}

impl Reader<'_> {
    pub fn number(&mut self) -> Option<i64> {
        let mut zigzag = 0u64;
        for (index, byte) in self.bytes.get(self.at..)?.iter().take(10).enumerate() {
            zigzag |= u64::from(byte & 0x7f) << (7 * index);
            if byte & 0x80 == 0 {
                self.at += index + 1;
                return Some((zigzag >> 1).cast_signed() ^ -(zigzag & 1).cast_signed());
            }
        }
        None
    }

    pub fn count(&mut self, most: usize) -> Option<usize> {
        self.number()?.try_into().ok().filter(|count| *count <= most)
    }

    /// Gives where it was.
    fn skip(&mut self, length: usize) -> Option<usize> {
        self.at += length;
        (self.at <= self.bytes.len()).then_some(self.at - length)
    }

    pub fn integers(&mut self, count: usize) -> Option<Integers> {
        let (least, width) = (self.number()?, usize::from(self.bytes[self.skip(1)?]));
        Some(Integers { at: self.skip((count * width).div_ceil(8)).filter(|_| width <= 64)?, least, width })
    }

    pub fn idents(&mut self, count: usize) -> Option<Idents> {
        let changes = self.integers(count).filter(|bits| matches!((bits.least, bits.width), (0, 0 | 1) | (1, 0)))?;
        let (written, shapes) = (changes.ones_before(self.bytes, count), self.count(count)?);
        let table = self.skip(8 * shapes)?;
        Some(Idents { changes, table, shapes: self.integers(written)?, values: self.integers(written)? })
    }
}

/// Zeros stand for what is past the end.
#[inline(always)]
fn word_at(bytes: &[u8], at: usize) -> u128 {
    #[cold]
    fn padded(rest: &[u8]) -> [u8; 16] {
        std::array::from_fn(|index| rest.get(index).copied().unwrap_or(0))
    }
    let rest = bytes.get(at..).unwrap_or_default();
    u128::from_le_bytes(rest.first_chunk().copied().unwrap_or_else(|| padded(rest)))
}

impl Integers {
    #[inline(always)]
    pub fn get(self, bytes: &[u8], index: usize) -> i64 {
        let bit = index * self.width;
        let word = (word_at(bytes, self.at + bit / 8) >> (bit % 8)) as u64;
        self.least.wrapping_add_unsigned(word & u64::MAX.unbounded_shr(64 - self.width as u32))
    }

    /// Of a column of bits.
    pub fn ones_before(self, bytes: &[u8], end: usize) -> usize {
        if self.width == 0 {
            return end * self.least as usize;
        }
        let ones = |bit: usize| (word_at(bytes, self.at + bit / 8) << (128 - (end - bit).min(128))).count_ones();
        (0..end).step_by(128).map(ones).sum::<u32>() as usize
    }
}

impl Idents {
    /// The `index`th of those that were written.
    #[inline]
    pub fn get(&self, bytes: &[u8], index: usize, texts: &[Ident]) -> Option<Ident> {
        let place = (self.shapes.get(bytes, index) as usize).wrapping_mul(8).wrapping_add(self.table);
        let value = self.values.get(bytes, index).cast_unsigned();
        match *bytes.get(place..)?.first_chunk::<8>()? {
            [prefix @ .., digits @ ..=18, PACKED] => Some(Ident::Packed { prefix, digits, value }),
            [.., TEXT] => texts.get(value as usize).cloned(),
            _ => None,
        }
    }
}
