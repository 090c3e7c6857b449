-- Version 1 of the flight log; docs/flight-log.md explains it. A released migration never changes:
-- logs hold its checksum. Every `t` is seconds since the run began, and positions are metres east,
-- north and up from the run's origin.
PRAGMA application_id = 1398230864; -- "SWOP"
PRAGMA user_version = 1;

CREATE TABLE run_state (
    run           INTEGER PRIMARY KEY AUTOINCREMENT,
    mission       TEXT NOT NULL,
    started_at    TEXT NOT NULL,
    t_start       REAL,
    ended_at      TEXT,
    outcome       TEXT,
    t_stop        REAL,                       -- monitoring ended
    t_last        REAL NOT NULL DEFAULT 0,    -- how far the log reaches
    elapsed       REAL NOT NULL DEFAULT 0,    -- seconds of monitoring in the runs that this one resumes
    dropped       INTEGER NOT NULL DEFAULT 0, -- records that could not be written
    vehicle       TEXT,                       -- set in a vehicle's own process
    fast          INTEGER NOT NULL,
    seed          TEXT NOT NULL,              -- text, since it may not fit a signed integer
    method        TEXT NOT NULL,
    deadline_ms   REAL,
    sensor_radius REAL,
    origin_lat    REAL,
    origin_lon    REAL,
    origin_alt    REAL,
    airspace      TEXT NOT NULL,              -- JSON
    version       TEXT NOT NULL,              -- of swoop
    resolved      TEXT NOT NULL,              -- JSON: the whole mission, in the form of that version
    started_unix  REAL NOT NULL,
    written_unix  REAL NOT NULL,              -- the writer's heartbeat
    process       TEXT                        -- identifies the writer, to tell whether it still lives
);

CREATE VIEW runs AS
SELECT run, mission, started_at, t_start, ended_at,
       coalesce(outcome, CASE WHEN abs(strftime('%s', 'now') - written_unix) < 5
                              THEN 'running' ELSE 'interrupted' END) AS outcome,
       t_stop, t_last, elapsed, dropped, vehicle, fast, seed, method, deadline_ms, sensor_radius,
       origin_lat, origin_lon, origin_alt, airspace, version, resolved, started_unix
FROM run_state;

-- Clustered, so that one vehicle's flight is one sequential read.
CREATE TABLE samples (
    run     INTEGER NOT NULL,
    vehicle TEXT NOT NULL,
    t       REAL NOT NULL,
    phase   TEXT NOT NULL,
    plan    INTEGER,
    x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL,
    ref_x REAL, ref_y REAL, ref_z REAL,
    vx REAL, vy REAL, vz REAL, heading REAL,
    ref_vx REAL, ref_vy REAL, ref_vz REAL,
    ref_ax REAL, ref_ay REAL, ref_az REAL, ref_heading REAL,
    PRIMARY KEY (run, vehicle, t)
) WITHOUT ROWID;

CREATE TABLE plans (
    run            INTEGER NOT NULL,
    vehicle        TEXT NOT NULL,
    plan           INTEGER NOT NULL,
    t              REAL NOT NULL,
    outcome        TEXT NOT NULL,
    reason         TEXT,
    solve_ms       REAL NOT NULL,
    iterations     INTEGER NOT NULL,
    reuses         INTEGER NOT NULL,
    search_ms      REAL,
    derivatives_ms REAL,
    ipopt_ms       REAL,
    trajectory     TEXT -- JSON: a plan file's vehicle entry
);
CREATE INDEX plans_by_vehicle ON plans (run, vehicle, plan);

CREATE TABLE visits (
    run      INTEGER NOT NULL,
    vehicle  TEXT NOT NULL,
    target   TEXT NOT NULL,
    t        REAL NOT NULL,
    reward   REAL NOT NULL,
    distance REAL,
    t_end    REAL -- the target left sensor range, and its reward grows again
);
CREATE INDEX visits_by_target ON visits (run, target);

CREATE TABLE events (
    run     INTEGER NOT NULL,
    t       REAL NOT NULL,
    vehicle TEXT,
    kind    TEXT NOT NULL,
    detail  TEXT NOT NULL
);
CREATE INDEX events_by_time ON events (run, t);

-- A target as it is from `t` on. A removal has only `run`, `target`, `t` and `removed`.
CREATE TABLE targets (
    run      INTEGER NOT NULL,
    target   TEXT NOT NULL,
    t        REAL NOT NULL,
    removed  INTEGER NOT NULL,
    reward   REAL,
    growth   REAL,
    standoff REAL,
    x REAL, y REAL, z REAL,
    motion   TEXT, -- JSON
    tracking TEXT  -- JSON, for a target whose position comes from observations
);
CREATE INDEX targets_by_time ON targets (run, t);

-- Where a tracked target was believed to be.
CREATE TABLE estimates (
    run    INTEGER NOT NULL,
    target TEXT NOT NULL,
    t      REAL NOT NULL,
    x REAL NOT NULL, y REAL NOT NULL, z REAL NOT NULL
);
CREATE INDEX estimates_by_target ON estimates (run, target, t);

-- A vehicle's limits from `t` on.
CREATE TABLE limits (
    run     INTEGER NOT NULL,
    vehicle TEXT NOT NULL,
    t       REAL NOT NULL,
    v_max REAL, a_max REAL, j_max REAL, heading_rate_max REAL
);

-- In a vehicle's own process: the clock of the ground run that began at `ground_unix` read `t + ahead`.
CREATE TABLE clock_offsets (
    run         INTEGER NOT NULL,
    t           REAL NOT NULL,
    ahead       REAL NOT NULL,
    ground_unix REAL NOT NULL
);
