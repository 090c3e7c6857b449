//! What bad missions are told.

use super::*;

/// Each case is the lines to put between `before` and `after`, and part of the message.
#[track_caller]
fn refuses(before: &str, after: &str, cases: &[(&str, &str)]) {
    for (lines, expected) in cases {
        assert_refused(read(&format!("{before}{lines}\n{after}"), None), expected);
    }
}

#[track_caller]
fn refuses_at_top(cases: &[(&str, &str)]) {
    refuses("", &format!("{VEHICLE}{TARGET}"), cases);
}

#[test]
fn an_error_names_file_line_and_key_and_shows_the_line() {
    let error = read(&format!("{VEHICLE}vmax = 6\n{TARGET}"), None).unwrap_err().to_string();
    let lines: Vec<_> = error.lines().map(str::trim).collect();
    assert_eq!(lines[0], "m.toml:3:1: vehicles[0].vmax: unknown key `vmax`; did you mean `v_max`?");
    assert_eq!(lines[2..4], ["3 │ vmax = 6", "· ────"]);
    assert_refused(
        read(&format!("{VEHICLE}{TARGET}{TARGET}"), None),
        "m.toml:7:6: targets[1].id: duplicate target id `a`",
    );
}

#[test]
fn a_long_line_is_shown_in_part() {
    let error = read(&format!("name = \"{}\"", "é".repeat(100_000)), None).unwrap_err().to_string();
    assert!(error.contains("limit of 100 characters") && error.len() < 1000, "{error}");
}

#[test]
fn slips_get_a_suggestion() {
    refuses_at_top(&[
        ("[planer]", "did you mean `planner`?"),
        ("Duration = 5", "did you mean `duration`?"),
        ("origin = { lat = 1, lng = 2, alt = 3 }", "did you mean `lon`?"),
        ("[sensor]\nduration = 5", "`duration` belongs at the top of the file"),
        ("[sensor]\ncolour = 5", "expected one of: radius, kind"),
        ("planner.method = \"fixed_step\"", "did you mean `fixed-step`?"),
        ("duration = \"5 min\"", "duration: expected a number"),
        ("duration = 1,5", "decimals with a point"),
        ("name = “field”", "straight quotes"),
        ("targets_file = \"C:\\Users\\points.csv\"", "Windows path"),
        ("simulation.panic = { actor = \"planer\", at = 1 }", "did you mean `planner`?"),
        ("simulation.partitions = [{ vehicle = \"uav2\", from = 1, to = 2 }]", "did you mean `uav1`?"),
    ]);
    refuses("", TARGET, &[("[vehicles]\nid = \"a\"", "[[vehicles]]"), ("[[vehicles]]", "missing key `id`")]);
}

#[test]
fn cameras_that_cannot_be_flown() {
    refuses_at_top(&[
        ("sensor.range = 40", "sensor.range: only a camera has `range`"),
        ("sensor.kind = 'camera'", "a camera needs `range`"),
        ("sensor = { kind = 'camera', range = 40 }", "a camera needs `fov`"),
        ("sensor = { kind = 'camera', range = 40, fov = [70, 50] }", "must be from 0.01 to 3.1 rad, not 70"),
    ]);
    refuses(
        "[sensor]\nkind = 'camera'\nrange = 40\nfov = [0.7, 0.5]\n",
        &format!("{VEHICLE}{TARGET}"),
        &[
            ("radius = 40", "a camera has no `radius`"),
            ("tilt = [0, -1]", "the lowest comes first"),
            ("tilt = [-90, 0]", "rad, not -90"),
            ("pan = true\nstabilised = false", "cannot tilt or pan"),
        ],
    );
}

#[test]
fn settings_that_cannot_be_flown() {
    refuses_at_top(&[
        ("duration = nan", "duration: must be a finite number"),
        ("sensor.radius = inf", "sensor.radius: must be a finite number"),
        ("sensor.radius = 0", "must be from 0.001"),
        ("airspace.separation = -1", "airspace.separation: cannot be negative"),
        ("planner.steps = 2.5", "whole number"),
        ("planner.steps = 501", "from 2 to 500"),
        ("planner.horizon = 11", "planner.horizon: 12 steps of 0.1 to 0.9 s cannot add up to a horizon of 11 s"),
        ("planner.steps = 41", "planner.steps: 41 steps of 0.1 to 0.9 s cannot add up"),
        ("planner.t_max = 0.05", "planner.t_max: t_min of 0.1 s is above t_max"),
        ("planner.n_reuses = 4", "planner.n_reuses: the reuse policy outlasts the horizon"),
        ("planner.sensor_order = 3", "must be even"),
        ("safety.battery_reserve = 20", "from 0 to 1"),
        ("safety.battery_reserve = 1", "nothing to fly on"),
        ("safety.cut_off_wait = 5", "from 10"),
        ("simulation.wind = [1e9, 0, 0]", "simulation.wind: is faster than the limit"),
        ("simulation.partitions = [{ from = 2, to = 1 }]", "later than `from`"),
        ("name = \"a/b\"", "MQTT topics"),
        ("targets_height = 10", "applies to a `targets_file`"),
        ("targets_file = \"absent.csv\"", "m.toml:1:16: targets_file: cannot read absent.csv"),
    ]);
    refuses("", "", &[("", "at least one vehicle"), (VEHICLE, "at least one target")]);
}

#[test]
fn sums_on_the_limit_are_not_refused_for_rounding() {
    let planner = "planner = { steps = 3, t_min = 0.1, horizon = 0.3, t_replan = 0.1, n_reuses = 2 }";
    assert_eq!(read(&format!("{planner}\n{VEHICLE}{TARGET}"), None).unwrap().mission.planner.horizon, 0.3);
}

#[test]
fn airspaces_that_cannot_be_flown() {
    let corners: Vec<_> = (0..1001).map(|n| format!("[{n}, {}]", n * n % 7)).collect();
    refuses_at_top(&[
        ("airspace = { floor = 10, ceiling = 10.5 }", "leaves no room"),
        (
            "airspace.fence = [[0, 0], [9, 9], [9, 0], [0, 9]]",
            "crosses itself: the sides that leave corners 1 and 3 meet",
        ),
        ("airspace.fence = [[0, 0], [9, 0], [9, 9], [5, 0], [0, 9]]", "crosses itself"),
        ("airspace.fence = [[0, 0], [9, 0], [0, 0]]", "at least 3 different corners"),
        ("airspace.fence = [[0, 0], [1, 1], [2, 2]]", "encloses no area"),
        ("airspace.fence = [[0, 0, 0], [9, 0], [0, 9]]", "airspace.fence[0]: needs the 2 numbers [east, north], not 3"),
        (&format!("airspace.fence = [{}]", corners.join(",")), "limit of 1000"),
        ("airspace.keep_out = [{ center = [0, 0] }]", "airspace.keep_out[0]: a keep-out is either"),
    ]);
    let level = format!("airspace = {{ floor = 5, ceiling = 30 }}\n{VEHICLE}");
    refuses(&level, TARGET, &[("altitude = 2", "below the floor"), ("altitude = 410", "above the ceiling")]);
}

#[test]
fn vehicles_that_cannot_be_flown() {
    refuses(
        VEHICLE,
        TARGET,
        &[
            ("v_max = -1", "vehicles[0].v_max: cannot be negative"),
            (VEHICLE, "vehicles[1].id: duplicate vehicle id"),
            ("[[vehicles]]\nid = \"a+b\"", "where '+' is not allowed"),
            ("[[vehicles]]\nid = \"\"", "cannot be empty"),
            ("[[vehicles]]\nid = \"a\\nb\"", "control character"),
            ("start = [0, nan, 0]", "finite"),
            ("start = [1,5, 2,5, 10]", "decimals with a point"),
            ("link = \"udp:127.0.0.1:14540\"", "did you mean `udpin`?"),
            ("link = \"udpin:14540\"", "the form is udpin:HOST:PORT"),
            ("link = \"tcpout:localhost:70000\"", "from 1 to 65535"),
            ("link = \"udpin://localhost:14540\"", "not a host name"),
            ("link = \"serial:/dev/ttyACM0\"", "serial:DEVICE:BAUD"),
            ("link = \"mrs:localhost:11311/my uav\"", "ROS namespace"),
            ("system_id = 0", "from 1 to 255"),
        ],
    );
    let link = "link = \"udpin:127.0.0.1:14540\"\n";
    let shared = format!("{VEHICLE}{link}system_id = 1\n[[vehicles]]\nid = \"b\"\n{link}");
    refuses(&shared, TARGET, &[("", "give each the `system_id`"), ("system_id = 1", "with system id 1")]);
    let link = "link = \"mrs:localhost:11311/uav1\"";
    refuses(&format!("{VEHICLE}{link}\n[[vehicles]]\nid = \"b\"\n"), TARGET, &[(link, "both use mrs:")]);
}

#[test]
fn positions_that_are_doubtful() {
    refuses(
        &format!("{ORIGIN}{VEHICLE}[[targets]]\nid = \"a\"\n"),
        "",
        &[
            ("", "needs a `position`"),
            ("position = [1, 2]", "needs the 3 numbers"),
            ("position = [1, 2, 3]\nlat = 47.4\nlon = 8.5", "not both"),
            ("lat = 47.4", "needs `lon`"),
            ("lat = 147.4\nlon = 8.5", "from -90 to 90"),
            ("lat = 8.5\nlon = 47.4", "latitude and longitude seem to be swapped"),
            ("lat = 47.4\nlon = -8.5", "a sign seems to be wrong"),
            ("lat = -47.4\nlon = -171.5", "the limit is 100 km"),
            ("lat = 47.4\nlon = 8.5\nalt = 10", "10 m above sea level is 390 m below the origin"),
            ("lat = 47.4\nlon = 8.5\nalt = 410\nheight = 10", "either `alt`"),
            ("position = [462000, 5250000, 10]", "UTM"),
        ],
    );
    let near_the_diagonal =
        format!("origin = {{ lat = 30.1, lon = 30.4, alt = 0 }}\n{VEHICLE}[[targets]]\nid = \"a\"\n");
    refuses(&near_the_diagonal, "", &[("lat = 30.401\nlon = 30.101", "swapped")]);
}

#[test]
fn motions_that_make_no_sense() {
    refuses(
        &format!("{VEHICLE}{TARGET}motion = "),
        "",
        &[
            ("{ kind = 'trefoyl' }", "did you mean `trefoil`?"),
            ("{ kind = 'trefoil', phaze = 1 }", "targets[0].motion.phaze: unknown key `phaze`; did you mean `phase`?"),
            ("{ kind = 'trefoil', radius = 1 }", "a trefoil motion has no `radius`"),
            ("{ kind = 'trefoil', rate = 0 }", "cannot be zero"),
            ("{ kind = 'linear' }", "needs a `velocity`"),
            ("{ kind = 'circle', radius = 5, rate = 1, speed = 1 }", "either `speed`"),
            ("{ kind = 'waypoints' }", "needs `points`"),
            ("{ kind = 'waypoints', points = [{ t = 1 }] }", "a waypoint needs one of"),
            (
                "{ kind = 'waypoints', points = [{ t = 2, offset = [1, 0, 0] }, { t = 2, offset = [0, 0, 0] }] }",
                "times must increase",
            ),
            ("{ kind = 'waypoints', repeat = true, points = [{ t = 2, offset = [1, 0, 0] }] }", "would jump 1.00 m"),
            ("{ kind = 'tracked', truth = { kind = 'tracked' } }", "must be a known motion"),
            ("{ kind = 'tracked', rate = -2 }", "observations per second"),
        ],
    );
}

#[test]
fn files_that_are_not_text_are_named() {
    assert_refused(Source::decode("f", b"PK\x03\x04rest"), "it is a zip archive");
    assert_refused(Source::decode("f", b"SQLite format 3\0\x10\0\x02"), "not a text file");
    assert_refused(Source::decode("f", b"\xff\xfea\0b"), "UTF-16LE but is damaged");
    assert_refused(Source::decode("f", &vec![b' '; (16 << 20) + 1]), "limit of 16 MiB");
}
