-- Each import that stored something. files is a JSON list of their names. Nothing that it stored lies before from_s.
CREATE TABLE imports (
    id INTEGER PRIMARY KEY,
    press INTEGER NOT NULL REFERENCES presses,
    imported_s REAL NOT NULL,
    files TEXT NOT NULL,
    from_s REAL NOT NULL,
    undone_s REAL
);

-- Null in what the service stored or a person entered, and in what release 0.1.0 imported.
ALTER TABLE stops ADD COLUMN import INTEGER REFERENCES imports;
ALTER TABLE gaps ADD COLUMN import INTEGER REFERENCES imports;
ALTER TABLE latch_faults ADD COLUMN import INTEGER REFERENCES imports;
ALTER TABLE measurements ADD COLUMN import INTEGER REFERENCES imports;
ALTER TABLE imported_strokes ADD COLUMN import INTEGER REFERENCES imports;

-- What the stroke added to quantity_hours, which outlasts the stroke's own row.
ALTER TABLE imported_strokes ADD COLUMN engagement_deg REAL;

-- An imported stop that gave way to a better record of it, and comes back if that one's import is undone.
-- counted is whether its stroke count was its own, which the better record has then taken over.
CREATE TABLE replaced_stops (
    stop INTEGER PRIMARY KEY REFERENCES stops ON DELETE CASCADE,
    import INTEGER REFERENCES imports,
    counted INTEGER NOT NULL,
    record TEXT NOT NULL
);
