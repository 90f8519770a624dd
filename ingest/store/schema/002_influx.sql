-- How InfluxDB's copy of a press's health stands. latest_ns is the time of its latest point. From the Unix time
-- stale_from_s on, health has been worked out again since it was sent.
CREATE TABLE health_copies (
    press INTEGER PRIMARY KEY REFERENCES presses,
    latest_ns INTEGER NOT NULL DEFAULT 0,
    stale_from_s REAL
);
