-- Presses that were taken out of service. Their record stays, and the fleet's views leave them out.
CREATE TABLE retired (press INTEGER PRIMARY KEY REFERENCES presses, retired_s REAL NOT NULL, person TEXT NOT NULL);
