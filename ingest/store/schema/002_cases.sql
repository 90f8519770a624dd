-- One fault of one press. All times are Unix time. called_s is when it last called for attention, and locked_s when
-- it last did so for a lock-out. quiet_s is when its last alert closed, and null while one is open. said is the cause
-- that the twin had named when a person recorded what was found. words is people's text, case-folded.
CREATE TABLE cases (
    id INTEGER PRIMARY KEY AUTOINCREMENT,
    press INTEGER NOT NULL REFERENCES presses,
    opened_s REAL NOT NULL,
    called_s REAL NOT NULL,
    locked_s REAL,
    quiet_s REAL,
    closed_s REAL,
    owner TEXT NOT NULL DEFAULT '',
    work_order TEXT NOT NULL DEFAULT '',
    found TEXT,
    said TEXT,
    found_cause TEXT,
    words TEXT NOT NULL DEFAULT ''
);
CREATE INDEX cases_open ON cases (press) WHERE closed_s IS NULL;
CREATE INDEX cases_by_time ON cases (opened_s);

-- The alerts of an earlier store get their cases from ingest.store.filing, in the same transaction.
ALTER TABLE alerts ADD COLUMN case_id INTEGER REFERENCES cases;
CREATE INDEX alerts_by_case ON alerts (case_id, cause);

-- repair is set where the entry is a repair or an inspection that was recorded from the case.
CREATE TABLE case_entries (
    id INTEGER PRIMARY KEY,
    case_id INTEGER NOT NULL REFERENCES cases,
    press INTEGER NOT NULL REFERENCES presses,
    at_s REAL NOT NULL,
    event TEXT NOT NULL,
    person TEXT,
    note TEXT NOT NULL,
    repair INTEGER REFERENCES maintenance
);
CREATE INDEX case_entries_by_case ON case_entries (case_id);
CREATE INDEX case_entries_by_repair ON case_entries (repair) WHERE repair IS NOT NULL;

-- Repairs that the twin believed it had seen at at_s, and of which a person says that none was done.
CREATE TABLE declined_offers (
    id INTEGER PRIMARY KEY,
    press INTEGER NOT NULL REFERENCES presses,
    at_s REAL NOT NULL,
    kind TEXT NOT NULL,
    person TEXT NOT NULL,
    note TEXT NOT NULL,
    declined_s REAL NOT NULL
);
