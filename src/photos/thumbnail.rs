//! Small copies of photos, for the report.

use std::path::Path;

use exif::{Exif, In, Tag};
use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::card;

/// A thumbnail's longer side, in pixels.
const SIZE: usize = 240;
const QUALITY: u8 = 72;
/// Each of its pixels is the mean of up to this many by this many of the photo's.
const SAMPLES: usize = 4;

/// Three bytes a pixel, in rows from the top.
struct Image {
    width: usize,
    height: usize,
    rgb: Vec<u8>,
}

/// An upright JPEG, from the preview that the camera put in the photo or else from the photo, if that is a JPEG.
pub fn thumbnail(path: &Path) -> Option<Vec<u8>> {
    let exif = card::metadata(path)?;
    let image = preview(&exif).and_then(decode).or_else(|| decode(&std::fs::read(path).ok()?))?;
    let orientation = exif.get_field(Tag::Orientation, In::PRIMARY).and_then(|field| field.value.get_uint(0));
    let Image { width, height, rgb } = image.shrunk().upright(orientation.unwrap_or(1));
    let mut jpeg = Vec::new();
    let encoder = jpeg_encoder::Encoder::new(&mut jpeg, QUALITY);
    encoder.encode(&rgb, width as u16, height as u16, jpeg_encoder::ColorType::Rgb).ok()?;
    Some(jpeg)
}

fn preview(exif: &Exif) -> Option<&[u8]> {
    let number = |tag| Some(exif.get_field(tag, In::THUMBNAIL)?.value.get_uint(0)? as usize);
    exif.buf().get(number(Tag::JPEGInterchangeFormat)?..)?.get(..number(Tag::JPEGInterchangeFormatLength)?)
}

fn decode(jpeg: &[u8]) -> Option<Image> {
    let options = DecoderOptions::default().jpeg_set_out_colorspace(ColorSpace::RGB);
    let mut decoder = JpegDecoder::new_with_options(ZCursor::new(jpeg), options);
    let rgb = decoder.decode().ok()?;
    let (width, height) = decoder.dimensions()?;
    (!rgb.is_empty() && rgb.len() == 3 * width * height).then_some(Image { width, height, rgb })
}

impl Image {
    fn from_pixels(width: usize, height: usize, pixel: impl Fn(usize, usize) -> [u8; 3]) -> Self {
        Self { width, height, rgb: (0..width * height).flat_map(|index| pixel(index % width, index / width)).collect() }
    }

    fn pixel(&self, x: usize, y: usize) -> [u8; 3] {
        std::array::from_fn(|channel| self.rgb[3 * (y * self.width + x) + channel])
    }

    fn shrunk(self) -> Self {
        let longer = self.width.max(self.height);
        if longer <= SIZE {
            return self;
        }
        let [width, height] = [self.width, self.height].map(|side| (side * SIZE / longer).max(1));
        Self::from_pixels(width, height, |x, y| {
            let mut sum = [0; 3];
            for sample in 0..SAMPLES * SAMPLES {
                let across = (x * SAMPLES + sample % SAMPLES) * self.width / (width * SAMPLES);
                let down = (y * SAMPLES + sample / SAMPLES) * self.height / (height * SAMPLES);
                sum.iter_mut().zip(self.pixel(across, down)).for_each(|(sum, value)| *sum += usize::from(value));
            }
            sum.map(|sum| (sum / (SAMPLES * SAMPLES)) as u8)
        })
    }

    /// Undoes the turn that an EXIF orientation records. Cameras write none of the mirrored ones.
    fn upright(self, orientation: u32) -> Self {
        let (right, bottom) = (self.width - 1, self.height - 1);
        match orientation {
            3 => Self::from_pixels(self.width, self.height, |x, y| self.pixel(right - x, bottom - y)),
            6 => Self::from_pixels(self.height, self.width, |x, y| self.pixel(y, bottom - x)),
            8 => Self::from_pixels(self.height, self.width, |x, y| self.pixel(right - y, x)),
            _ => self,
        }
    }
}
