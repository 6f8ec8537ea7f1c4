-- The rows that wait for the rest of their call, such as an INVITE whose BYE has not come.
CREATE TABLE waiting_legs (
    id    INTEGER PRIMARY KEY, -- a digest of the leg, so that one that is fed twice waits once
    leg   TEXT    NOT NULL,    -- as JSON
    until INTEGER NOT NULL,    -- by the clock
    -- The call as far as it is known, as JSON. It is listed among the records meanwhile.
    record TEXT,
    start  INTEGER NOT NULL
) STRICT;
CREATE INDEX waiting_legs_by_until ON waiting_legs (until);

CREATE TABLE waiting_ties (
    tie INTEGER NOT NULL,
    leg INTEGER NOT NULL REFERENCES waiting_legs ON DELETE CASCADE,
    PRIMARY KEY (tie, leg)
) STRICT, WITHOUT ROWID;
CREATE INDEX waiting_ties_by_leg ON waiting_ties (leg);

-- The calls that were made of legs, so that a leg that comes later is not counted again. A call has a row for each
-- UTC day that it touches. The day comes first, so that a commit writes to few pages.
CREATE TABLE counted_calls (
    day         INTEGER NOT NULL,
    claim       INTEGER NOT NULL,
    first       INTEGER NOT NULL,
    last        INTEGER NOT NULL,
    is_answered INTEGER NOT NULL,
    PRIMARY KEY (day, claim, first, is_answered)
) STRICT, WITHOUT ROWID;

-- The span of the records that were stored before rows were understood as calls. Their files now read differently.
ALTER TABLE desk ADD COLUMN former_first INTEGER;
ALTER TABLE desk ADD COLUMN former_last INTEGER;
UPDATE desk SET (former_first, former_last) = (SELECT min(first_start), max(last_start) FROM record_blocks);

-- A Mexican or an Argentine mobile is now known without the digit after its country code.
UPDATE OR IGNORE subscribers
SET number = substr(number, 1, 3) || substr(number, 5), revision = (SELECT reference_revision + 1 FROM desk)
WHERE length(number) = 14 AND (number GLOB '+521*' OR number GLOB '+549*');
UPDATE OR IGNORE list_entries
SET value = substr(value, 1, 3) || substr(value, 5)
WHERE kind = 'number' AND length(value) = 14 AND (value GLOB '+521*' OR value GLOB '+549*');
UPDATE actions
SET target = substr(target, 1, 3) || substr(target, 5)
WHERE is_live AND kind != 'block-smsc' AND coalesce(measure ->> 'entry', 'number') = 'number'
    AND length(target) = 14 AND (target GLOB '+521*' OR target GLOB '+549*');
UPDATE mobiles
SET party = substr(party, 1, 3) || substr(party, 5)
WHERE length(party) = 14 AND (party GLOB '+521*' OR party GLOB '+549*');
UPDATE desk SET reference_revision = reference_revision + 1;
