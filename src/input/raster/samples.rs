//! From the bytes of a cell to its altitude.

use super::LAND;

/// How a file stores one number.
#[derive(Clone, Copy)]
pub struct Number {
    pub bytes: usize,
    /// Reads bytes that come least significant first.
    decode: fn([u8; 8]) -> f64,
}

macro_rules! number {
    ($type:ty) => {
        Number {
            bytes: size_of::<$type>(),
            decode: |bytes| bytes.first_chunk().map_or(f64::NAN, |own| <$type>::from_le_bytes(*own) as f64),
        }
    };
}

impl Number {
    pub const I16: Self = number!(i16);

    /// By a TIFF's sample format and bits.
    pub fn of_tiff(format: u16, bits: u16) -> Option<Self> {
        const UNSIGNED: u16 = 1;
        const SIGNED: u16 = 2;
        const FLOAT: u16 = 3;
        Some(match (format, bits) {
            (UNSIGNED, 8) => number!(u8),
            (UNSIGNED, 16) => number!(u16),
            (UNSIGNED, 32) => number!(u32),
            (UNSIGNED, 64) => number!(u64),
            (SIGNED, 8) => number!(i8),
            (SIGNED, 16) => Self::I16,
            (SIGNED, 32) => number!(i32),
            (SIGNED, 64) => number!(i64),
            (FLOAT, 32) => number!(f32),
            (FLOAT, 64) => number!(f64),
            _ => return None,
        })
    }

    /// The number at the start of `bytes`.
    pub fn read(self, bytes: &[u8], big_endian: bool) -> f64 {
        let mut own = [0; 8];
        own[..self.bytes].copy_from_slice(&bytes[..self.bytes]);
        if big_endian {
            own[..self.bytes].reverse();
        }
        (self.decode)(own)
    }
}

/// What a file's numbers mean.
#[derive(Clone, Copy)]
pub struct Meaning {
    pub void: Option<f64>,
    /// Metres for each unit, and at zero.
    pub scale: f64,
    pub offset: f64,
}

impl Meaning {
    pub const METRES: Self = Self { void: None, scale: 1.0, offset: 0.0 };

    /// NaN for a void.
    pub fn altitude(self, number: f64) -> f64 {
        // The void is declared in decimal digits, which a cell of single precision does not match exactly.
        let is_void = self.void.is_some_and(|void| void as f32 == number as f32);
        let altitude = number * self.scale + self.offset;
        if !is_void && LAND.contains(&altitude) { altitude } else { f64::NAN }
    }
}
