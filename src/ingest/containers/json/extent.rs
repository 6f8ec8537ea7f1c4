//! Finds where a JSON object ends without parsing it, so that damage to one costs no other.

/// Follows the quotes of a text, a byte at a time.
#[derive(Default)]
pub struct Strings {
    pub is_inside: bool,
    is_escaped: bool,
}

impl Strings {
    /// Takes the next byte, and says whether it is part of a string, quotes included.
    pub fn take(&mut self, byte: u8) -> bool {
        if !self.is_inside {
            self.is_inside = byte == b'"';
            return self.is_inside;
        }
        if self.is_escaped {
            self.is_escaped = false;
        } else {
            self.is_escaped = byte == b'\\';
            self.is_inside = byte != b'"';
        }
        true
    }
}

#[derive(Default)]
pub struct Extent {
    /// No string spans lines, so these begin afresh on each.
    pub strings: Strings,
    open_objects: u64,
    open_arrays: u64,
    /// The last byte that was not white space.
    last: u8,
}

impl Extent {
    /// Says how much of the text belongs to the object. The first text begins with the object's brace.
    pub fn take(&mut self, text: &str) -> usize {
        for (place, byte) in text.bytes().enumerate() {
            if !byte.is_ascii_whitespace() {
                self.last = byte;
            }
            if self.strings.take(byte) {
                continue;
            }
            match byte {
                b'{' => self.open_objects += 1,
                b'}' => self.open_objects = self.open_objects.saturating_sub(1),
                b'[' => self.open_arrays += 1,
                b']' => self.open_arrays = self.open_arrays.saturating_sub(1),
                _ => {}
            }
            if self.is_closed() {
                return place + 1;
            }
        }
        text.len()
    }

    pub fn is_closed(&self) -> bool {
        self.open_objects == 0
    }

    /// Whether an array's element may come next.
    pub fn expects_element(&self) -> bool {
        self.open_arrays > 0 && b"[,".contains(&self.last)
    }
}
