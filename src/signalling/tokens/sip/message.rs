//! A SIP message as its first line, its fields in order, and a body that is not looked at.

const SHORT_NAMES: [(&str, &str); 11] = [
    ("b", "Referred-By"),
    ("c", "Content-Type"),
    ("f", "From"),
    ("i", "Call-ID"),
    ("l", "Content-Length"),
    ("m", "Contact"),
    ("n", "Identity-Info"),
    ("s", "Subject"),
    ("t", "To"),
    ("v", "Via"),
    ("y", "Identity"),
];
/// The headers whose values are looked at one by one.
const LISTS: [&str; 4] = ["Via", "Route", "P-Asserted-Identity", "P-Preferred-Identity"];
/// The headers that a response copies from its request (RFC 3261 8.2.6.2).
const ECHOED: [&str; 5] = ["Via", "From", "To", "Call-ID", "CSeq"];

pub struct Message<'a> {
    pub first_line: String,
    fields: Vec<(String, String)>,
    body: &'a [u8],
}

impl<'a> Message<'a> {
    pub fn parse(datagram: &'a [u8]) -> Option<Self> {
        let end = memchr::memmem::find(datagram, b"\r\n\r\n")?;
        let head = String::from_utf8_lossy(&datagram[..end]).replace("\r\n ", " ").replace("\r\n\t", " ");
        let mut lines = head.trim_start().split("\r\n");
        let mut fields = Vec::new();
        let first_line = lines.next()?.to_owned();
        for line in lines {
            let (name, value) = line.split_once(':').map(|(name, value)| (name.trim(), value))?;
            let name =
                SHORT_NAMES.iter().find(|(short, _)| short.eq_ignore_ascii_case(name)).map_or(name, |(_, long)| long);
            let is_list = LISTS.iter().any(|list| list.eq_ignore_ascii_case(name));
            let values = if is_list { split_list(value) } else { vec![value] };
            fields.extend(values.into_iter().map(|value| (name.to_owned(), value.trim().to_owned())));
        }
        Some(Self { first_line, fields, body: &datagram[end + 4..] })
    }

    /// Gives a request's method.
    pub fn method(&self) -> &str {
        self.first_line.split(' ').next().unwrap_or_default()
    }

    /// Makes a request into the response to it. `tag` goes on a To that has none.
    pub fn turn_into_response(&mut self, status: &str, tag: &str) {
        self.first_line = format!("SIP/2.0 {status}");
        self.retain(|name, _| ECHOED.iter().any(|echoed| echoed.eq_ignore_ascii_case(name)));
        if let Some(to) = self.get("To").filter(|to| parameter(to, "tag").is_none()) {
            self.set("To", format!("{to};tag={tag}"));
        }
        self.push("Content-Length", "0".into());
        self.body = &[];
    }

    pub fn all(&self, name: &str) -> Vec<&str> {
        let fields = self.fields.iter().filter(|(own, _)| own.eq_ignore_ascii_case(name));
        fields.map(|(_, value)| value.as_str()).collect()
    }

    /// Keeps the fields whose name and value `is_kept` accepts.
    pub fn retain(&mut self, is_kept: impl Fn(&str, &str) -> bool) {
        self.fields.retain(|(name, value)| is_kept(name, value));
    }

    fn place(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|(own, _)| own.eq_ignore_ascii_case(name))
    }

    /// Gives the first field of that name.
    pub fn get(&self, name: &str) -> Option<&str> {
        self.place(name).map(|place| self.fields[place].1.as_str())
    }

    pub fn take(&mut self, name: &str) -> Option<String> {
        self.place(name).map(|place| self.fields.remove(place).1)
    }

    pub fn remove(&mut self, name: &str) {
        self.fields.retain(|(own, _)| !own.eq_ignore_ascii_case(name));
    }

    /// Adds a field before any others of its name.
    pub fn push(&mut self, name: &str, value: String) {
        self.fields.insert(self.place(name).unwrap_or(self.fields.len()), (name.to_owned(), value));
    }

    pub fn set(&mut self, name: &str, value: String) {
        self.remove(name);
        self.push(name, value);
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let fields: String = self.fields.iter().flat_map(|(name, value)| [name, ": ", value, "\r\n"]).collect();
        [format!("{}\r\n{fields}\r\n", self.first_line).as_bytes(), self.body].concat()
    }
}

/// Splits at the commas that are neither in a quoted name nor in a bracketed URI.
fn split_list(list: &str) -> Vec<&str> {
    let mut closer = None;
    let is_separator = |character: char| {
        match (closer, character) {
            (None, ',') => return true,
            (None, '"') => closer = Some('"'),
            (None, '<') => closer = Some('>'),
            (Some(awaited), _) if awaited == character => closer = None,
            _ => {}
        }
        false
    };
    list.split(is_separator).collect()
}

/// Reads `host`, `host:port` or `[address]:port`, up to any parameters.
pub fn host_and_port(text: &str) -> Option<(&str, Option<u16>)> {
    let text = text.split([';', '?']).next()?.trim();
    let (host, rest) = match text.strip_prefix('[') {
        Some(bracketed) => bracketed.split_once(']')?,
        None => text.split_at(text.find(':').unwrap_or(text.len())),
    };
    let port = rest.trim().strip_prefix(':').map(|port| port.trim().parse());
    Some((host.trim(), port.transpose().ok()?))
}

/// Gives the value of `;name=` after an address or in a Via.
pub fn parameter<'a>(value: &'a str, name: &str) -> Option<&'a str> {
    let mut pairs = value.rsplit('>').next()?.split(';').skip(1).filter_map(|pair| pair.split_once('='));
    pairs.find(|(own, _)| own.trim().eq_ignore_ascii_case(name)).map(|(_, value)| value.trim())
}

/// Gives `sip:ana@example.org` from `"Ana" <sip:ana@example.org>;tag=1`.
pub fn uri(value: &str) -> &str {
    let bracketed = value.rsplit_once('<').and_then(|(_, rest)| rest.split('>').next());
    bracketed.or(value.split(';').next()).unwrap_or_default().trim()
}

pub fn user(uri: &str) -> &str {
    uri.split_once(':').and_then(|(_, rest)| rest.split(['@', ';']).next()).unwrap_or_default()
}
