//! As much of BER as TCAP needs: tags of any class and length, and both kinds of length.

/// How deep indefinite lengths may nest.
const DEEPEST: u8 = 24;

/// A tag is its bytes read as one big-endian number, as the standards' tables print it: `0x9f2c`.
#[derive(Clone, Copy)]
pub struct Element<'a> {
    pub tag: u32,
    pub content: &'a [u8],
}

/// The first element, and what follows it.
fn split(bytes: &[u8], depth: u8) -> Option<(Element<'_>, &[u8])> {
    let tag_length = match bytes.first()? & 0x1f {
        0x1f => 2 + bytes[1..].iter().take(3).position(|byte| byte & 0x80 == 0)?,
        _ => 1,
    };
    let number = |bytes: &[u8]| bytes.iter().fold(0u32, |number, byte| number << 8 | u32::from(*byte));
    let (tag, (first, rest)) = (number(&bytes[..tag_length]), bytes[tag_length..].split_first()?);
    let (content, rest) = match first {
        ..0x80 => rest.split_at_checked(usize::from(*first))?,
        0x80 => {
            let mut unread = rest;
            while !unread.starts_with(&[0, 0]) {
                unread = split(unread, depth.checked_sub(1)?)?.1;
            }
            (&rest[..rest.len() - unread.len()], &unread[2..])
        }
        0x81..=0x84 => {
            let (length, rest) = rest.split_at_checked(usize::from(first & 0x7f))?;
            rest.split_at_checked(number(length) as usize)?
        }
        _ => return None,
    };
    Some((Element { tag, content }, rest))
}

impl<'a> Element<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        split(bytes, DEEPEST).map(|(element, _)| element)
    }

    /// Up to the first that is malformed.
    pub fn children(self) -> impl Iterator<Item = Element<'a>> {
        let mut unread = self.content;
        std::iter::from_fn(move || {
            let child;
            (child, unread) = split(unread, DEEPEST)?;
            Some(child)
        })
    }

    pub fn child(self, tag: u32) -> Option<Element<'a>> {
        self.children().find(|child| child.tag == tag)
    }

    /// The content of the child with this tag.
    pub fn field(self, tag: u32) -> Option<&'a [u8]> {
        self.child(tag).map(|child| child.content)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_tags_and_both_lengths_are_read() {
        let bytes = [0x30, 0x80, 0x9f, 0x81, 0x1c, 0x81, 1, 3, 0xa0, 0x80, 4, 2, 0, 0, 0, 0, 0, 0, 0xff];
        let sequence = Element::parse(&bytes).unwrap();
        assert_eq!(
            (sequence.field(0x9f811c), sequence.child(0xa0).unwrap().field(4)),
            (Some(&[3][..]), Some(&[0, 0][..]))
        );
    }

    #[test]
    fn nesting_is_capped() {
        let nested = |depth| [[0x30, 0x80].repeat(depth), vec![0; 2 * depth]].concat();
        assert!(Element::parse(&nested(20)).is_some() && Element::parse(&nested(100_000)).is_none());
    }
}
