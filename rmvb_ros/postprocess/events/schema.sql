-- docs/counting.md explains each column. A change here needs a new version and a migration.

CREATE TABLE places (
    place INTEGER PRIMARY KEY,
    type TEXT NOT NULL,
    name TEXT NOT NULL,
    points TEXT NOT NULL,
    is_current INTEGER NOT NULL DEFAULT 1
);

CREATE TABLE events (
    time REAL NOT NULL,
    run INTEGER NOT NULL,
    place INTEGER NOT NULL REFERENCES places,
    id INTEGER NOT NULL,
    kind TEXT NOT NULL,
    event TEXT NOT NULL,
    x REAL,
    y REAL,
    speed REAL,
    length REAL
);

CREATE TABLE coverage (
    run INTEGER NOT NULL,
    span INTEGER NOT NULL,
    place INTEGER NOT NULL REFERENCES places,
    first_time REAL NOT NULL,
    last_time REAL NOT NULL,
    PRIMARY KEY (run, span, place)
) WITHOUT ROWID;

-- The node restores its totals from this table, so that it need not read every event.
CREATE TABLE totals (
    place INTEGER NOT NULL REFERENCES places,
    run INTEGER NOT NULL,
    event TEXT NOT NULL,
    kind TEXT NOT NULL,
    count INTEGER NOT NULL,
    PRIMARY KEY (place, run, event, kind)
) WITHOUT ROWID;

CREATE TRIGGER add_to_totals AFTER INSERT ON events BEGIN
    INSERT INTO totals VALUES (NEW.place, NEW.run, NEW.event, NEW.kind, 1)
    ON CONFLICT (place, run, event, kind) DO UPDATE SET count = count + 1;
END;
