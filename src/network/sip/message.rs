//! A SIP message as its first line, its fields in order, and a body that is not looked at.

const SHORT_NAMES: [(&str, &str); 5] = [("v", "Via"), ("f", "From"), ("t", "To"), ("i", "Call-ID"), ("m", "Contact")];

pub struct Message<'a> {
    pub first_line: String,
    fields: Vec<(String, String)>,
    body: &'a [u8],
}

impl<'a> Message<'a> {
    pub fn parse(datagram: &'a [u8]) -> Option<Self> {
        let end = memchr::memmem::find(datagram, b"\r\n\r\n")?;
        let head = String::from_utf8_lossy(&datagram[..end]).replace("\r\n ", " ").replace("\r\n\t", " ");
        let (mut lines, mut fields) = (head.trim_start().split("\r\n"), Vec::new());
        let first_line = lines.next()?.to_owned();
        for line in lines {
            let (name, value) = line.split_once(':').map(|(name, value)| (name.trim(), value))?;
            let name =
                SHORT_NAMES.iter().find(|(short, _)| short.eq_ignore_ascii_case(name)).map_or(name, |(_, long)| long);
            let is_list = ["Via", "Route"].iter().any(|list| list.eq_ignore_ascii_case(name));
            fields.extend(value.split(|c| is_list && c == ',').map(|value| (name.to_owned(), value.trim().to_owned())));
        }
        Some(Self { first_line, fields, body: &datagram[end + 4..] })
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|(own, _)| own.eq_ignore_ascii_case(name))
    }

    /// The first of that name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.place(name).map(|place| self.fields[place].1.as_str())
    }

    pub fn take(&mut self, name: &str) -> Option<String> {
        self.place(name).map(|place| self.fields.remove(place).1)
    }

    pub fn remove(&mut self, name: &str) {
        self.fields.retain(|(own, _)| !own.eq_ignore_ascii_case(name));
    }

    /// Before any others of its name.
    pub fn push(&mut self, name: &str, value: String) {
        self.fields.insert(self.place(name).unwrap_or(self.fields.len()), (name.to_owned(), value));
    }

    pub fn set(&mut self, name: &str, value: String) {
        self.remove(name);
        self.push(name, value);
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let fields: String = self.fields.iter().map(|(name, value)| format!("{name}: {value}\r\n")).collect();
        [format!("{}\r\n{fields}\r\n", self.first_line).as_bytes(), self.body].concat()
    }
}

/// The value of `;name=` after an address or in a Via.
pub fn parameter<'a>(value: &'a str, name: &str) -> Option<&'a str> {
    let pairs = value.rsplit('>').next()?.split(';').skip(1).filter_map(|pair| pair.split_once('='));
    pairs.into_iter().find(|(own, _)| own.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

/// `sip:ana@example.org` from `"Ana" <sip:ana@example.org>;tag=1`.
pub fn uri(value: &str) -> &str {
    let bracketed = value.rsplit_once('<').and_then(|(_, rest)| rest.split('>').next());
    bracketed.or(value.split(';').next()).unwrap_or_default().trim()
}

pub fn user(uri: &str) -> &str {
    uri.split_once(':').and_then(|(_, rest)| rest.split(['@', ';']).next()).unwrap_or_default()
}
