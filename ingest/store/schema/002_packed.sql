-- From here on, the record of a new stop or stroke holds only what its other columns do not. Older rows stay as they are.
ALTER TABLE strokes ADD COLUMN number INTEGER;
