-- Version 2 of the flight log: pictures, the ground, and the settings that version 1 left out.
-- Rows from before it have null in the new columns.
PRAGMA user_version = 2;

-- One for each picture and target, with the pose that was measured at the exposure.
CREATE TABLE pictures (
    run       INTEGER NOT NULL,
    vehicle   TEXT NOT NULL,
    target    TEXT NOT NULL,
    t         REAL NOT NULL,
    x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL,
    azimuth   REAL NOT NULL,    -- of the camera's axis, counter-clockwise from east
    elevation REAL NOT NULL,    -- negative is down
    credited  INTEGER NOT NULL, -- it counted for its target
    confirmed INTEGER NOT NULL, -- the autopilot or the camera reported it
    image     INTEGER           -- their index for it
);
CREATE INDEX pictures_by_time ON pictures (run, t);

-- What a run's report draws besides the flight. Each is JSON, or null if the mission has none.
CREATE TABLE sites (
    run     INTEGER PRIMARY KEY,
    sensor  TEXT,
    terrain TEXT, -- the limits above the ground, and a thinned grid of its heights
    map     TEXT  -- where the imagery is
);

ALTER TABLE samples ADD COLUMN agl REAL; -- the measured height above the terrain

ALTER TABLE targets ADD COLUMN max_wait REAL;
ALTER TABLE targets ADD COLUMN dwell REAL;
ALTER TABLE targets ADD COLUMN pass_speed REAL;

ALTER TABLE limits ADD COLUMN climb_max REAL;
ALTER TABLE limits ADD COLUMN descent_max REAL;
