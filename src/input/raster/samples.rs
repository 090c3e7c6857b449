//! From the bytes of a cell to its altitude.

use super::LAND;

/// How a file stores one number.
#[derive(Clone, Copy)]
pub struct Number {
    pub bytes: usize,
    /// Reads a run of them, which is big-endian or not.
    decode: fn(&[u8], bool) -> Vec<f64>,
}

macro_rules! number {
    ($type:ty) => {
        Number {
            bytes: size_of::<$type>(),
            decode: |bytes, big_endian| {
                let read = |own| if big_endian { <$type>::from_be_bytes(own) } else { <$type>::from_le_bytes(own) };
                bytes.as_chunks().0.iter().map(|own| read(*own) as f64).collect()
            },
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

    /// The altitudes of a run of cells.
    pub fn read(self, bytes: &[u8], big_endian: bool, meaning: Meaning) -> Vec<f64> {
        (self.decode)(bytes, big_endian).into_iter().map(|number| meaning.altitude(number)).collect()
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
    fn altitude(self, number: f64) -> f64 {
        // The void is declared in decimal digits, which a cell of single precision does not match exactly.
        let is_void = self.void.is_some_and(|void| void as f32 == number as f32);
        let altitude = number * self.scale + self.offset;
        if !is_void && LAND.contains(&altitude) { altitude } else { f64::NAN }
    }
}
