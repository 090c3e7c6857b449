//! The strips or tiles of a TIFF.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};

use tiff::decoder::{ChunkType, Decoder};
use tiff::tags::{ByteOrder, CompressionMethod, PhotometricInterpretation, Tag};
use tiff::{TiffError, TiffResult, TiffUnsupportedError};

use super::samples::{Meaning, Number};
use super::{Cells, Sink, Window, damaged, lzw, overlap};

/// The most that one compressed strip or tile may unpack to, bytes.
pub const MAX_CHUNK: usize = 256 << 20;
pub const REWRITE: &str = "`gdal_translate -b 1 -co TILED=YES -co COMPRESS=DEFLATE FILE ground.tif` rewrites it";

pub type Tiff = Decoder<BufReader<File>>;

pub struct Chunks {
    tiff: Tiff,
    pub size: [i64; 2],
    /// Where each strip or tile begins in the file, and its length.
    places: Vec<(u64, u64)>,
    number: Number,
    meaning: Meaning,
    compression: CompressionMethod,
    predictor: u16,
}

pub fn explain(error: TiffError) -> String {
    match error {
        TiffError::UnsupportedError(what) => format!("this kind of TIFF is not read: {what}\n{REWRITE}"),
        TiffError::LimitsExceeded => {
            format!("a strip or tile is larger than the limit of {} MiB\n{REWRITE}", MAX_CHUNK >> 20)
        }
        other => damaged(other),
    }
}

/// The first value of a tag whose default is 1.
pub fn setting(tiff: &mut Tiff, tag: Tag) -> TiffResult<u16> {
    Ok(tiff.find_tag_unsigned_vec(tag)?.and_then(|values| values.first().copied()).unwrap_or(1))
}

impl Chunks {
    pub fn new(mut tiff: Tiff, number: Number, meaning: Meaning) -> TiffResult<Self> {
        let (offsets, lengths) = match tiff.get_chunk_type() {
            ChunkType::Strip => (Tag::StripOffsets, Tag::StripByteCounts),
            ChunkType::Tile => (Tag::TileOffsets, Tag::TileByteCounts),
        };
        let places = tiff.get_tag_u64_vec(offsets)?.into_iter().zip(tiff.get_tag_u64_vec(lengths)?).collect();
        let compression = CompressionMethod::from_u16_exhaustive(setting(&mut tiff, Tag::Compression)?);
        let predictor = setting(&mut tiff, Tag::Predictor)?;
        // The decoder would turn such numbers upside down, as it should a picture's.
        if setting(&mut tiff, Tag::PhotometricInterpretation)? == PhotometricInterpretation::WhiteIsZero.to_u16() {
            return Err(TiffUnsupportedError::UnknownInterpretation.into());
        }
        let size = <[u32; 2]>::from(tiff.dimensions()?).map(i64::from);
        Ok(Self { tiff, size, places, number, meaning, compression, predictor })
    }

    /// Hands over `part` of the strip or tile that covers `whole`.
    fn read_chunk(&mut self, index: usize, whole: &Window, [columns, rows]: &Window, sink: Sink) -> TiffResult<()> {
        let Self { number, meaning, .. } = *self;
        // A sparse file leaves out what is all void.
        let Some(&(offset, length)) = self.places.get(index).filter(|(_, length)| *length > 0) else { return Ok(()) };
        let mut hand_over = |row: i64, bytes: &[u8], big_endian: bool| {
            sink([columns.start, row], &number.read(bytes, big_endian, meaning));
        };
        let run = (columns.end - columns.start) as usize * number.bytes;
        let start_of = |row: i64, width: i64| {
            let cells = ((row - whole[1].start) as u64).saturating_mul(width as u64);
            cells.saturating_add((columns.start - whole[0].start) as u64).saturating_mul(number.bytes as u64)
        };
        let padded_width = whole[0].end - whole[0].start;
        let big_endian = self.tiff.byte_order() == ByteOrder::BigEndian;
        if self.compression == CompressionMethod::None {
            let mut bytes = vec![0; run];
            for row in rows.clone() {
                self.tiff.inner().seek(SeekFrom::Start(offset.saturating_add(start_of(row, padded_width))))?;
                self.tiff.inner().read_exact(&mut bytes)?;
                hand_over(row, &bytes, big_endian);
            }
            return Ok(());
        }
        let [width, height] = [0, 1].map(|axis| whole[axis].end.min(self.size[axis]) - whole[axis].start);
        if padded_width.saturating_mul(height) > (MAX_CHUNK / number.bytes) as i64 {
            return Err(TiffError::LimitsExceeded);
        }
        if self.compression == CompressionMethod::LZW {
            self.tiff.inner().seek(SeekFrom::Start(offset))?;
            let line = padded_width as usize * number.bytes;
            let mut bytes = lzw::unpack(self.tiff.inner().take(length), (rows.end - whole[1].start) as usize * line)?;
            for (line, row) in bytes.chunks_exact_mut(line).zip(whole[1].clone()).filter(|(_, row)| rows.contains(row))
            {
                lzw::restore(line, number.bytes, self.predictor, big_endian)?;
                hand_over(row, &line[start_of(whole[1].start, 0) as usize..][..run], false);
            }
            return Ok(());
        }
        let mut bytes = vec![0; (width * height) as usize * number.bytes];
        self.tiff.read_chunk_bytes(index.try_into()?, &mut bytes)?;
        for row in rows.clone() {
            hand_over(row, &bytes[start_of(row, width) as usize..][..run], cfg!(target_endian = "big"));
        }
        Ok(())
    }
}

impl Cells for Chunks {
    fn read(&mut self, window: &Window, sink: Sink) -> Result<(), String> {
        let [width, height] = <[u32; 2]>::from(self.tiff.chunk_dimensions()).map(i64::from);
        let across = (self.size[0] + width - 1) / width;
        for row in window[1].start / height..=(window[1].end - 1) / height {
            for column in window[0].start / width..=(window[0].end - 1) / width {
                let whole = [column * width..(column + 1) * width, row * height..(row + 1) * height];
                if let Some(part) = overlap(&whole, window) {
                    self.read_chunk((row * across + column) as usize, &whole, &part, sink).map_err(explain)?;
                }
            }
        }
        Ok(())
    }
}
