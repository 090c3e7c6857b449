//! What to say when another kind of file is given in place of a mission.

use std::path::Path;

use crate::error::Error;
use crate::input::Source;
use crate::input::instance::Instance;
use crate::input::list::ListFile;

/// Every mission has the keys `vehicles` and `id`, and no instance or list does.
pub fn is_mission(path: &Path, text: &str) -> bool {
    let starts = |line: &str| line.trim_start_matches([' ', '\t', '[']).starts_with("vehicles");
    let has_keys = text.contains('=') && text.lines().any(|line| starts(line) || line.trim_start().starts_with("[["));
    path.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml"))
        || (has_keys && !text.trim_start().starts_with(['{', '<']))
}

/// The error for a file of targets or a fence, if `path` is one.
pub fn for_a_list(path: &Path) -> Option<Error> {
    let is_other =
        Source::read(path).is_ok_and(|source| is_mission(path, &source.text) || Instance::is_marked(&source));
    let name = path.display();
    (!is_other && ListFile::open(path, None).ok()?.is_recognised()).then(|| {
        Error::input(format!(
            "{name} is a target list or a fence, and not a mission\n  help: `swoop init --from {name}` writes a mission that flies round it; or name it in one, as `targets_file` or `fence_file`"
        ))
    })
}

/// The error for an orienteering instance, if `path` is one.
pub fn for_an_instance(path: &Path) -> Option<Error> {
    let mut source = Source::read(path).ok().filter(|source| !is_mission(path, &source.text))?;
    Instance::parse(&mut source, &Default::default()).ok()?;
    Some(source.error("it looks like an orienteering instance, and not a mission\n`swoop plan` reads instances"))
}
