//! PMTiles: tiles in one file with an index of its own.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::Path;

use futures_executor::block_on;
use pmtiles::{AsyncBackend, AsyncPmTilesReader, BackendResponse, PmtResult, TileCoord, TileType};

use super::imagery::{Archive, Contents, Tile, not_pictures};
use crate::error::{Error, Result};

/// Plain reads. The crate's own backend maps the file into memory, where pulling out its card would kill the flight.
struct Disk(File);

impl AsyncBackend for Disk {
    async fn read(&self, offset: u64, length: usize) -> PmtResult<BackendResponse> {
        let (mut file, mut bytes) = (&self.0, Vec::new());
        file.seek(SeekFrom::Start(offset))?;
        file.take(length as u64).read_to_end(&mut bytes)?;
        Ok(BackendResponse::new(bytes.into()))
    }
}

pub fn open(path: &Path) -> Result<(Box<dyn Archive>, Contents)> {
    let reader = block_on(AsyncPmTilesReader::try_from_source(Disk(File::open(path).map_err(Error::input)?)))
        .map_err(|error| Error::input(format!("it cannot be read as PMTiles version 3: {error}")))?;
    let header = reader.get_header();
    if matches!(header.tile_type, TileType::Mvt | TileType::Mlt) {
        return Err(not_pictures());
    }
    let metadata = block_on(reader.get_metadata()).unwrap_or_default();
    let metadata: serde_json::Value = serde_json::from_str(&metadata).unwrap_or_default();
    let attribution = metadata["attribution"].as_str().map(str::to_owned);
    let contents = Contents { zooms: header.min_zoom..=header.max_zoom, attribution };
    Ok((Box::new(reader), contents))
}

impl Archive for AsyncPmTilesReader<Disk> {
    fn tile(&mut self, Tile { zoom, column, row }: Tile) -> Result<Option<Vec<u8>>> {
        let place = TileCoord::new(zoom, column, row).map_err(Error::failed)?;
        // Writers of pictures often leave the compression unknown.
        let bytes = match self.get_header().tile_compression {
            pmtiles::Compression::Unknown => block_on(self.get_tile(place)),
            _ => block_on(self.get_tile_decompressed(place)),
        };
        Ok(bytes.map_err(Error::failed)?.map(Vec::from))
    }
}
