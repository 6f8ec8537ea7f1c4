-- The record log, in blocks that can be read a line at a time. `log/upgrade.rs` moves the old ones over.

ALTER TABLE record_blocks RENAME TO old_blocks;
DROP INDEX record_blocks_by_time;

CREATE TABLE record_blocks (
    id          INTEGER PRIMARY KEY, -- the bucket, and then 40 bits of its serial there
    bucket      INTEGER NOT NULL,
    first_start INTEGER NOT NULL,
    last_start  INTEGER NOT NULL,
    first_line  INTEGER NOT NULL,
    last_line   INTEGER NOT NULL,
    records     INTEGER NOT NULL,
    data        BLOB    NOT NULL
) STRICT;
CREATE INDEX record_blocks_by_time ON record_blocks (bucket, last_start, first_start, first_line, last_line, records);

CREATE TABLE buckets (
    bucket        INTEGER PRIMARY KEY,
    serial        INTEGER NOT NULL,
    settled       INTEGER NOT NULL,
    newest        INTEGER,
    first_start   INTEGER,
    last_start    INTEGER,
    saved_through INTEGER NOT NULL,
    saved_lines   INTEGER NOT NULL,
    unsaved       INTEGER NOT NULL
) STRICT;

-- A bucket's profiles, as they stood after its block `saved_through`.
CREATE TABLE profile_pages (
    id   INTEGER PRIMARY KEY, -- the bucket, and then 40 bits of the page's number
    data BLOB NOT NULL
) STRICT;

-- One line's profile since then, when it holds a verdict that a replay would not find again.
CREATE TABLE profile_changes (
    bucket  INTEGER NOT NULL,
    line    TEXT    NOT NULL,
    through INTEGER NOT NULL,
    data    BLOB    NOT NULL,
    PRIMARY KEY (bucket, line)
) STRICT, WITHOUT ROWID;

DROP INDEX subscribers_by_activation;
CREATE INDEX subscribers_by_activation ON subscribers (activated, dealer) WHERE dealer IS NOT NULL;

-- Number resolution.

CREATE TABLE own_domain (
    id     INTEGER PRIMARY KEY CHECK (id = 1),
    name   TEXT NOT NULL,
    uri    TEXT NOT NULL,
    key    TEXT NOT NULL,
    secret BLOB NOT NULL -- encrypted with the key file
) STRICT;

CREATE TABLE peer_domains (
    name TEXT PRIMARY KEY,
    key  TEXT NOT NULL,
    url  TEXT
) STRICT, WITHOUT ROWID;
CREATE UNIQUE INDEX peer_domains_by_key_id ON peer_domains (substr(key, 1, 8));

CREATE TABLE opt_outs (number TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;

-- A number with two rows in force is contested.
CREATE TABLE resolutions (
    number  TEXT    NOT NULL,
    domain  TEXT    NOT NULL REFERENCES peer_domains ON DELETE CASCADE,
    uri     TEXT    NOT NULL,
    ticket  BLOB    NOT NULL, -- encrypted with the key file
    carrier TEXT    NOT NULL,
    issued  INTEGER NOT NULL,
    expires INTEGER NOT NULL,
    PRIMARY KEY (number, domain)
) STRICT, WITHOUT ROWID;
CREATE INDEX resolutions_by_expiry ON resolutions (expires);

-- Answers that were heard, so that a repeat is known. A pointer waits here to be followed.
CREATE TABLE heard_answers (
    id       INTEGER PRIMARY KEY,
    time     INTEGER NOT NULL,
    callee   TEXT    NOT NULL,
    digest   BLOB    NOT NULL,
    carrier  TEXT    NOT NULL,
    payload  BLOB, -- while it waits
    tries    INTEGER NOT NULL DEFAULT 0,
    next_try INTEGER,
    UNIQUE (time, callee, digest)
) STRICT;
CREATE INDEX heard_answers_waiting ON heard_answers (next_try) WHERE next_try IS NOT NULL;

-- This domain's answers that did not fit in their call.
CREATE TABLE parked_answers (
    handle  BLOB PRIMARY KEY,
    answer  BLOB    NOT NULL,
    expires INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
CREATE INDEX parked_answers_by_expiry ON parked_answers (expires);

-- What each day of a key last gave the rules across lines, so that a finding that no longer holds is withdrawn.
CREATE TABLE rulings (
    topic   INTEGER NOT NULL,
    key     TEXT    NOT NULL,
    finding BLOB    NOT NULL,
    day     INTEGER NOT NULL,
    PRIMARY KEY (topic, key, day, finding)
) STRICT, WITHOUT ROWID;

-- Workers on NATS.

CREATE TABLE cluster (
    id         INTEGER PRIMARY KEY CHECK (id = 1),
    is_desk    INTEGER NOT NULL,
    server     TEXT    NOT NULL,
    name       TEXT    NOT NULL,
    partitions INTEGER NOT NULL,
    desk       INTEGER NOT NULL,
    store      INTEGER NOT NULL,
    dealt      INTEGER NOT NULL DEFAULT 0, -- the records that a desk has sent out
    -- For a desk, the last member of a case that it has had watched. For a worker, the desk's reference revision.
    followed   INTEGER NOT NULL DEFAULT -1
) STRICT;

-- The reference revision that a row last changed in, so that workers are sent only what is new.
ALTER TABLE subscribers ADD COLUMN revision INTEGER NOT NULL DEFAULT 0;
-- On a worker, which may not have the line's log.
ALTER TABLE sightings ADD COLUMN record BLOB;

-- Written in the commit that they tell of, and removed once NATS has them.
CREATE TABLE outbox (
    id      INTEGER PRIMARY KEY AUTOINCREMENT,
    address TEXT    NOT NULL,
    sender  INTEGER NOT NULL,
    is_last INTEGER NOT NULL,
    data    BLOB    NOT NULL
) STRICT;

-- The last message from each sender, and the earlier parts of a letter that is not whole yet.
CREATE TABLE inbox (
    address TEXT    NOT NULL,
    sender  INTEGER NOT NULL,
    id      INTEGER NOT NULL,
    data    BLOB    NOT NULL,
    PRIMARY KEY (address, sender, id)
) STRICT;

-- On a desk, the newly sold lines that have had a record. On a worker, the lines whose records the desk wants.
CREATE TABLE noted_lines (line TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
