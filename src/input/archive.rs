//! Zip archives: KMZ files, workbooks and packed shapefiles.

use std::io::{Cursor, Read};

use zip::ZipArchive;

const MAX_UNPACKED_BYTES: usize = 64 << 20;
const MAX_ENTRIES: usize = 10_000;

/// The files that were wanted of an archive, in its order.
pub struct Archive(Vec<(String, Vec<u8>)>);

impl Archive {
    pub fn is_one(bytes: &[u8]) -> bool {
        bytes.starts_with(b"PK\x03\x04")
    }

    /// Unpacks the entries whose names, in lower case, are `wanted`. The sizes that an archive states are not trusted.
    pub fn unpack(bytes: &[u8], wanted: impl Fn(&str) -> bool) -> Result<Self, String> {
        let damaged = |error: &dyn std::error::Error| format!("the archive is damaged or locked: {error}");
        let mut zip = ZipArchive::new(Cursor::new(bytes)).map_err(|error| damaged(&error))?;
        if zip.len() > MAX_ENTRIES {
            return Err(format!("the archive holds more than the limit of {MAX_ENTRIES} files"));
        }
        let (mut files, mut room) = (Vec::new(), MAX_UNPACKED_BYTES);
        for index in 0..zip.len() {
            let entry = zip.by_index(index).map_err(|error| damaged(&error))?;
            let name = entry.name().map_err(|error| damaged(&error))?.replace('\\', "/").to_lowercase();
            if !wanted(&name) {
                continue;
            }
            let mut content = Vec::new();
            entry.take(room as u64 + 1).read_to_end(&mut content).map_err(|error| damaged(&error))?;
            let too_large = || format!("it unpacks to more than the limit of {} MiB", MAX_UNPACKED_BYTES >> 20);
            room = room.checked_sub(content.len()).ok_or_else(too_large)?;
            // macOS adds a shadow of each file.
            if !name.starts_with("__macosx/") {
                files.push((name, content));
            }
        }
        Ok(Self(files))
    }

    /// The names and contents of the files whose names end so.
    pub fn ending(&self, ending: &str) -> Vec<(&str, &[u8])> {
        self.0.iter().filter(|(name, _)| name.ends_with(ending)).map(|(name, bytes)| (&**name, &**bytes)).collect()
    }

    pub fn file(&self, name: &str) -> Option<&[u8]> {
        self.0.iter().find(|(own, _)| own == name).map(|(_, bytes)| &**bytes)
    }
}
