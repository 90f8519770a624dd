-- What fitters measured on a brake. One that was entered by mistake is withdrawn, never deleted.
-- predictions is a JSON list of what the twin had expected. It is written once, and no rework changes it.
CREATE TABLE measurements (
    id INTEGER PRIMARY KEY,
    press INTEGER NOT NULL REFERENCES presses,
    at_s REAL NOT NULL,
    air_gap_mm REAL,
    lining_mm REAL,
    stop_time_s REAL,
    person TEXT NOT NULL,
    note TEXT NOT NULL,
    recorded_s REAL NOT NULL,
    withdrawn_by TEXT,
    withdrawn_s REAL,
    predictions TEXT
);
CREATE INDEX measurements_by_press ON measurements (press, at_s);

-- What the stops and strokes since a repair say of it.
CREATE TABLE verdicts (
    repair INTEGER PRIMARY KEY REFERENCES maintenance,
    verdict TEXT NOT NULL,
    evidence TEXT NOT NULL
);

-- A clutchless drive's missed and uncommanded strokes. The verdict on a latch's repair rests on them.
CREATE TABLE latch_faults (
    id INTEGER PRIMARY KEY,
    press INTEGER NOT NULL REFERENCES presses,
    at_s REAL NOT NULL,
    received_s REAL NOT NULL,
    record TEXT NOT NULL
);
CREATE INDEX latch_faults_by_press ON latch_faults (press);
CREATE INDEX latch_faults_by_receipt ON latch_faults (press, received_s);

-- The press in good order, as JSON, from the Unix time from_s on. It outlasts the strokes that it was learnt from.
-- stroke_received_s is the received_s of one of those, and null if it rests on none.
CREATE TABLE health_baselines (
    press INTEGER NOT NULL REFERENCES presses,
    from_s REAL NOT NULL,
    stroke_received_s REAL,
    record TEXT NOT NULL,
    PRIMARY KEY (press, from_s)
);

-- Rows of health_checkpoints that could not be decoded, as they were found. outcome says how health went on.
CREATE TABLE unreadable_checkpoints (
    id INTEGER PRIMARY KEY,
    press INTEGER NOT NULL REFERENCES presses,
    day INTEGER NOT NULL,
    upto_s REAL NOT NULL,
    position BLOB NOT NULL,
    zlib_tracker BLOB NOT NULL,
    found_s REAL NOT NULL,
    outcome TEXT NOT NULL
);
