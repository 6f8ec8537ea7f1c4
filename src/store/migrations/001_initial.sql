-- Times are whole seconds since 1970, UTC. Money is in millionths of a unit.

CREATE TABLE desk (
    id                 INTEGER PRIMARY KEY CHECK (id = 1),
    country            TEXT,
    zone               TEXT    NOT NULL DEFAULT 'UTC',
    settings           TEXT    NOT NULL DEFAULT '',
    key_check          BLOB, -- encrypted with the key file, to know it by
    announces_after    INTEGER, -- the last case from before `serve` first announced any
    -- Counters that tell a running process when what it holds in memory is out of date.
    reference_revision INTEGER NOT NULL DEFAULT 0,
    log_revision       INTEGER NOT NULL DEFAULT 0
) STRICT;
INSERT INTO desk (id) VALUES (1);

CREATE TABLE cells (
    cell    TEXT PRIMARY KEY,
    lat     REAL NOT NULL,
    lon     REAL NOT NULL,
    range_m INTEGER,
    name    TEXT,
    market  TEXT
) STRICT, WITHOUT ROWID;

CREATE TABLE subscribers (
    number       TEXT PRIMARY KEY,
    imsi         TEXT,
    min          TEXT,
    device       TEXT,
    name         TEXT,
    "group"      TEXT,
    plan         TEXT,
    dealer       TEXT,
    lines        INTEGER,
    status       TEXT NOT NULL,
    status_since INTEGER,
    activated    INTEGER,
    further      TEXT NOT NULL -- the file's other columns, as a JSON object
) STRICT, WITHOUT ROWID;
CREATE INDEX subscribers_by_min ON subscribers (min) WHERE min IS NOT NULL;
CREATE INDEX subscribers_by_activation ON subscribers (activated) WHERE dealer IS NOT NULL;

-- The calling codes and IMSI networks that the subscriber file has shown.
CREATE TABLE home_codes (
    kind TEXT    NOT NULL,
    code INTEGER NOT NULL,
    PRIMARY KEY (kind, code)
) STRICT, WITHOUT ROWID;

CREATE TABLE lists (
    name       TEXT PRIMARY KEY,
    purpose    TEXT NOT NULL,
    fraud_type TEXT
) STRICT, WITHOUT ROWID;

CREATE TABLE list_entries (
    list    TEXT NOT NULL REFERENCES lists ON DELETE CASCADE,
    kind    TEXT NOT NULL,
    value   TEXT NOT NULL,
    expires INTEGER,
    note    TEXT,
    PRIMARY KEY (list, kind, value)
) STRICT, WITHOUT ROWID;

CREATE TABLE record_blocks (
    id          INTEGER PRIMARY KEY AUTOINCREMENT,
    bucket      INTEGER NOT NULL,
    first_start INTEGER NOT NULL,
    last_start  INTEGER NOT NULL,
    records     INTEGER NOT NULL,
    data        BLOB    NOT NULL
) STRICT;
CREATE INDEX record_blocks_by_time ON record_blocks (bucket, last_start, first_start, records);
CREATE INDEX record_blocks_tail ON record_blocks (bucket) WHERE records < 256;
CREATE INDEX record_blocks_in_order ON record_blocks (bucket);

-- A bucket's profiles, as they stood after one of its blocks.
CREATE TABLE profiles (
    bucket        INTEGER PRIMARY KEY,
    format        INTEGER NOT NULL,
    through_block INTEGER NOT NULL,
    revision      INTEGER NOT NULL,
    data          BLOB    NOT NULL
) STRICT;

CREATE TABLE group_moves (
    line   TEXT    NOT NULL,
    time   INTEGER NOT NULL,
    was    TEXT    NOT NULL,
    became TEXT    NOT NULL,
    PRIMARY KEY (line, time)
) STRICT, WITHOUT ROWID;

-- The records that rules compare across lines, under the handset, range or serial that they share.
CREATE TABLE sightings (
    topic    INTEGER NOT NULL,
    key      TEXT    NOT NULL,
    time     INTEGER NOT NULL,
    line     TEXT    NOT NULL,
    other    TEXT    NOT NULL,
    seconds  INTEGER NOT NULL,
    is_novel INTEGER NOT NULL,
    PRIMARY KEY (topic, key, time, line, other)
) STRICT, WITHOUT ROWID;

CREATE TABLE auth_failures (
    id         INTEGER PRIMARY KEY,
    time       INTEGER NOT NULL,
    subscriber TEXT    NOT NULL,
    device     TEXT    NOT NULL, -- empty, not NULL, so that a repeat is caught
    report     TEXT    NOT NULL,
    access     TEXT    NOT NULL,
    cell       TEXT    NOT NULL,
    in_outage  INTEGER NOT NULL DEFAULT 0,
    serial     INTEGER NOT NULL, -- tells apart like failures in one second
    UNIQUE (subscriber, time, report, access, device, cell, serial)
) STRICT;
CREATE INDEX auth_failures_by_cell ON auth_failures (cell, time);

CREATE TABLE external_alarms (
    id         INTEGER PRIMARY KEY,
    time       INTEGER NOT NULL,
    subject    TEXT    NOT NULL,
    source     TEXT    NOT NULL,
    severity   TEXT    NOT NULL,
    reason     TEXT    NOT NULL,
    fraud_type TEXT    NOT NULL,
    UNIQUE (subject, time, source, severity, reason, fraud_type)
) STRICT;

-- One row for each file or pipe read, updated in the same commit as its records.
CREATE TABLE loads (
    id         INTEGER PRIMARY KEY,
    time       INTEGER NOT NULL,
    by         TEXT    NOT NULL,
    source     TEXT    NOT NULL,
    line       INTEGER NOT NULL DEFAULT 0,
    stored     INTEGER NOT NULL DEFAULT 0,
    duplicates INTEGER NOT NULL DEFAULT 0,
    rejected   INTEGER NOT NULL DEFAULT 0,
    updated    INTEGER,
    identity   TEXT -- of a followed file
) STRICT;
CREATE INDEX loads_by_identity ON loads (identity) WHERE identity IS NOT NULL;

CREATE TABLE rejected_rows (
    id     INTEGER PRIMARY KEY,
    time   INTEGER NOT NULL,
    source TEXT    NOT NULL,
    line   INTEGER NOT NULL,
    cause  TEXT    NOT NULL,
    text   TEXT    NOT NULL,
    header TEXT    NOT NULL
) STRICT;
CREATE INDEX rejected_rows_by_place ON rejected_rows (source, line);

CREATE TABLE cases (
    id             INTEGER PRIMARY KEY AUTOINCREMENT,
    subject        TEXT    NOT NULL,
    fraud_type     TEXT    NOT NULL,
    score          INTEGER NOT NULL,
    reason         TEXT    NOT NULL,
    opened         INTEGER NOT NULL,
    exposure       INTEGER NOT NULL DEFAULT 0,
    type_is_fixed  INTEGER NOT NULL DEFAULT 0, -- by an analyst
    assignee       TEXT,
    parked_until   INTEGER NOT NULL DEFAULT 0,
    verdict        TEXT,
    closed         INTEGER,
    closed_through INTEGER -- the time of its last finding when it was closed
) STRICT;
CREATE INDEX cases_worst_first ON cases (verdict IS NOT NULL, score DESC, exposure DESC, id);

-- The lines of a case, and the devices and number ranges that join them.
CREATE TABLE case_members (
    id       INTEGER PRIMARY KEY AUTOINCREMENT,
    case_id  INTEGER NOT NULL REFERENCES cases ON DELETE CASCADE,
    member   TEXT    NOT NULL,
    kind     TEXT    NOT NULL, -- line, device, range, number or tie
    since    INTEGER, -- for a line: when its first evidence began
    exposure INTEGER NOT NULL DEFAULT 0,
    UNIQUE (case_id, member)
) STRICT;
CREATE INDEX case_members_by_member ON case_members (member);

-- An alarm's row sums up its findings.
CREATE TABLE alarms (
    id         INTEGER PRIMARY KEY AUTOINCREMENT,
    rule       TEXT    NOT NULL,
    subject    TEXT    NOT NULL,
    topic      TEXT    NOT NULL,
    time       INTEGER NOT NULL,
    last_time  INTEGER NOT NULL,
    since      INTEGER NOT NULL,
    count      INTEGER NOT NULL,
    strongest  INTEGER NOT NULL,
    score      INTEGER NOT NULL,
    fraud_type TEXT    NOT NULL,
    reason     TEXT    NOT NULL,
    is_forgeable INTEGER NOT NULL DEFAULT 1,
    is_set_aside INTEGER NOT NULL DEFAULT 0, -- an analyst took it out of its case
    case_id    INTEGER REFERENCES cases ON DELETE SET NULL
) STRICT;
CREATE INDEX alarms_by_subject ON alarms (subject, rule, topic);
CREATE INDEX alarms_by_time ON alarms (time);
CREATE INDEX alarms_by_case ON alarms (case_id);

CREATE TABLE findings (
    id            INTEGER PRIMARY KEY,
    alarm_id      INTEGER NOT NULL REFERENCES alarms ON DELETE CASCADE,
    event         INTEGER NOT NULL,
    time          INTEGER NOT NULL,
    since         INTEGER NOT NULL,
    score         INTEGER NOT NULL,
    repeat_points INTEGER NOT NULL,
    fraud_type    TEXT    NOT NULL,
    reason        TEXT    NOT NULL,
    behaviour     TEXT    NOT NULL,
    links         TEXT, -- JSON pairs of kind and name
    occasions     INTEGER NOT NULL,
    UNIQUE (alarm_id, event)
) STRICT;
CREATE INDEX findings_by_behaviour ON findings (alarm_id, behaviour);
CREATE INDEX findings_strongest_first ON findings (alarm_id, score DESC, time, reason);

-- The records that findings rest on, copied out of the log. The id is the record's fingerprint.
CREATE TABLE evidence (
    id        INTEGER PRIMARY KEY,
    reference TEXT,
    start     INTEGER NOT NULL,
    duration  INTEGER,
    type      TEXT    NOT NULL,
    direction TEXT    NOT NULL,
    caller    TEXT,
    callee    TEXT,
    status    TEXT,
    feature   TEXT,
    imsi      TEXT,
    device    TEXT,
    cell      TEXT,
    end_cell  TEXT,
    network   TEXT,
    charge    INTEGER,
    voucher   TEXT,
    from_pbx  INTEGER NOT NULL
) STRICT;

CREATE TABLE finding_evidence (
    finding_id  INTEGER NOT NULL REFERENCES findings ON DELETE CASCADE,
    evidence_id INTEGER NOT NULL,
    PRIMARY KEY (finding_id, evidence_id)
) STRICT, WITHOUT ROWID;

-- Which of a case's calls are to come off the bill.
CREATE TABLE marked_calls (
    case_id     INTEGER NOT NULL REFERENCES cases ON DELETE CASCADE,
    evidence_id INTEGER NOT NULL,
    is_fraud    INTEGER NOT NULL,
    cost        INTEGER NOT NULL,
    PRIMARY KEY (case_id, evidence_id)
) STRICT, WITHOUT ROWID;

CREATE TABLE announcements (
    case_id  INTEGER PRIMARY KEY,
    tries    INTEGER NOT NULL,
    next_try INTEGER -- NULL once it is done
) STRICT;

CREATE TABLE merges (
    case_id   INTEGER PRIMARY KEY,
    into_case INTEGER NOT NULL
) STRICT;
CREATE INDEX merges_by_survivor ON merges (into_case);

CREATE TABLE snoozes (
    subject TEXT    NOT NULL,
    rule    TEXT    NOT NULL,
    until   INTEGER NOT NULL,
    PRIMARY KEY (subject, rule)
) STRICT, WITHOUT ROWID;

CREATE TABLE audit (
    id     INTEGER PRIMARY KEY,
    time   INTEGER NOT NULL,
    by     TEXT    NOT NULL,
    action TEXT    NOT NULL,
    target TEXT    NOT NULL,
    detail TEXT    NOT NULL
) STRICT;
CREATE INDEX audit_by_target ON audit (target);
CREATE TRIGGER audit_keeps_its_rows BEFORE DELETE ON audit
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
CREATE TRIGGER audit_keeps_its_words BEFORE UPDATE ON audit
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;
CREATE TRIGGER audit_is_not_replaced BEFORE INSERT ON audit WHEN NEW.id IN (SELECT id FROM audit)
BEGIN SELECT RAISE(ABORT, 'the audit log is append-only'); END;

-- The authentication centre. A-keys and PINs are encrypted with the key file.

CREATE TABLE mobiles (
    min        INTEGER PRIMARY KEY,
    esn        INTEGER NOT NULL,
    aav        INTEGER NOT NULL,
    party      TEXT    NOT NULL, -- the MIN read as a national number
    a_key      BLOB,
    pin        BLOB,
    shares_ssd INTEGER
) STRICT;
CREATE INDEX mobiles_by_party ON mobiles (party);

-- Apart from mobiles, because every access rewrites its row, and narrow rows share pages.
CREATE TABLE mobile_states (
    min              INTEGER PRIMARY KEY REFERENCES mobiles ON DELETE CASCADE,
    randssd          INTEGER,
    ssd_updated      INTEGER,
    is_contested     INTEGER NOT NULL DEFAULT 0,
    wants_update     INTEGER NOT NULL DEFAULT 0,
    pending          INTEGER,
    is_in_doubt      INTEGER NOT NULL DEFAULT 0,
    wants_challenge  INTEGER NOT NULL DEFAULT 0,
    outstanding      TEXT,
    sent             INTEGER,
    update_failures  INTEGER NOT NULL DEFAULT 0,
    is_locked_out    INTEGER NOT NULL DEFAULT 0,
    access_failures  INTEGER NOT NULL DEFAULT 0,
    last_access      TEXT,
    last_access_time INTEGER,
    count            INTEGER,
    is_shared        INTEGER NOT NULL DEFAULT 0,
    is_revoked       INTEGER NOT NULL DEFAULT 0,
    market           TEXT,
    is_unlocked_here INTEGER NOT NULL DEFAULT 0,
    pin_failures     INTEGER NOT NULL DEFAULT 0,
    told_lock        TEXT,
    told_no_incoming INTEGER NOT NULL DEFAULT 0,
    authdir_due      INTEGER NOT NULL DEFAULT 0,
    qualdir_due      INTEGER NOT NULL DEFAULT 0,
    is_unproven      INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX mobile_states_due ON mobile_states (min) WHERE authdir_due OR qualdir_due;
CREATE INDEX mobile_states_waiting ON mobile_states (sent) WHERE sent IS NOT NULL;

CREATE TABLE held_keys (
    esn   INTEGER PRIMARY KEY,
    aav   INTEGER NOT NULL,
    a_key BLOB    NOT NULL,
    added INTEGER NOT NULL
) STRICT;

CREATE TABLE routes (
    first INTEGER PRIMARY KEY,
    last  INTEGER NOT NULL,
    hlr   TEXT    NOT NULL
) STRICT;

-- Signalling worth looking at, as JSON, with secrets left out.
CREATE TABLE exchanges (
    id      INTEGER PRIMARY KEY,
    subject TEXT    NOT NULL,
    time    INTEGER NOT NULL,
    op      TEXT    NOT NULL,
    request TEXT,
    reply   TEXT    NOT NULL
) STRICT;
CREATE INDEX exchanges_by_subject ON exchanges (subject);

CREATE TABLE actions (
    id       INTEGER PRIMARY KEY,
    kind     TEXT    NOT NULL,
    measure  TEXT    NOT NULL, -- the kind and its particulars, as JSON
    target   TEXT    NOT NULL,
    min      INTEGER,
    status   TEXT    NOT NULL,
    progress TEXT    NOT NULL,
    by       TEXT    NOT NULL,
    time     INTEGER NOT NULL,
    expires  INTEGER,
    case_id  INTEGER,
    is_live  INTEGER NOT NULL,
    finished INTEGER, -- by the network's clock
    -- The newest failure report then, to tell earlier from later within that second.
    last_failure INTEGER,
    stopped  INTEGER NOT NULL DEFAULT 0
) STRICT;
CREATE INDEX actions_by_target ON actions (target);
CREATE INDEX actions_by_case ON actions (case_id);
CREATE INDEX actions_running ON actions (min) WHERE is_live;
CREATE INDEX actions_expiring ON actions (expires) WHERE is_live AND expires IS NOT NULL;

-- What the operator's own command has yet to be given, or was.
CREATE TABLE deliveries (
    id        INTEGER PRIMARY KEY,
    action_id INTEGER NOT NULL REFERENCES actions,
    target    TEXT    NOT NULL,
    payload   TEXT    NOT NULL,
    state     TEXT    NOT NULL,
    tries     INTEGER NOT NULL DEFAULT 0,
    next_try  INTEGER NOT NULL DEFAULT 0,
    error     TEXT
) STRICT;
CREATE INDEX deliveries_by_action ON deliveries (action_id);
CREATE INDEX deliveries_waiting ON deliveries (target, id) WHERE state = 'waiting';

-- The SMS firewall.

CREATE TABLE routing_queries (
    id       INTEGER PRIMARY KEY,
    token    TEXT    NOT NULL, -- the mask; in a capture, the IMSI that the answer gave
    captured INTEGER NOT NULL,
    time     INTEGER NOT NULL,
    origin   TEXT    NOT NULL,
    smsc     TEXT    NOT NULL,
    imsi     TEXT    NOT NULL,
    msc      TEXT
) STRICT;
CREATE INDEX routing_queries_by_token ON routing_queries (token);
CREATE INDEX routing_queries_by_time ON routing_queries (captured, time);

-- The IMSIs that the HLR has answered with, which no mask may equal.
CREATE TABLE real_imsis (imsi TEXT PRIMARY KEY) STRICT, WITHOUT ROWID;
CREATE INDEX subscribers_by_imsi ON subscribers (imsi) WHERE imsi IS NOT NULL;

CREATE TABLE query_counts (
    period      INTEGER NOT NULL,
    origin      TEXT    NOT NULL,
    queries     INTEGER NOT NULL,
    deliveries  INTEGER NOT NULL,
    unknown     INTEGER NOT NULL,
    consecutive INTEGER NOT NULL,
    last_number INTEGER NOT NULL,
    PRIMARY KEY (period, origin)
) STRICT, WITHOUT ROWID;

-- Enough of each captured SMS operation to know it when it is fed again.
CREATE TABLE captured_sms (
    time   INTEGER NOT NULL,
    serial INTEGER NOT NULL,
    PRIMARY KEY (time, serial)
) STRICT, WITHOUT ROWID;

-- Address aliases, and hidden callers' tokens.

CREATE TABLE aliases (
    line          TEXT    NOT NULL,
    number        TEXT    NOT NULL,
    address       TEXT    NOT NULL,
    is_single_use INTEGER NOT NULL,
    made          INTEGER NOT NULL,
    ended         INTEGER
) STRICT;
CREATE INDEX aliases_by_line ON aliases (line, number);
CREATE INDEX aliases_by_address ON aliases (address);

CREATE TABLE ussd_parts (
    line  TEXT    NOT NULL,
    part  INTEGER NOT NULL,
    parts INTEGER NOT NULL,
    text  TEXT    NOT NULL,
    time  INTEGER NOT NULL,
    PRIMARY KEY (line, part)
) STRICT, WITHOUT ROWID;

CREATE TABLE token_seeds (
    seed TEXT PRIMARY KEY,
    time INTEGER NOT NULL
) STRICT, WITHOUT ROWID;
