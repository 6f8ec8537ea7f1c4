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
