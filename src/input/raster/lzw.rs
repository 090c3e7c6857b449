//! Strips and tiles in LZW. The `tiff` crate, as of 0.11, takes some sound ones for cut short
//! (image-rs/image-tiff issue 395), so they are unpacked here.

use std::io::{self, BufRead};

use weezl::BitOrder;
use weezl::decode::Configuration;

/// TIFF's predictors.
const NONE: u16 = 1;
const DIFFERENCES: u16 = 2;
const BYTE_PLANES: u16 = 3;

/// The first `length` bytes.
pub fn unpack(mut packed: impl BufRead, length: usize) -> io::Result<Vec<u8>> {
    let mut decoder = Configuration::with_tiff_size_switch(BitOrder::Msb, 8).with_yield_on_full_buffer(true).build();
    let (mut bytes, mut filled, mut stalled) = (vec![0; length], 0, false);
    while filled < length {
        let step = decoder.decode_bytes(packed.fill_buf()?, &mut bytes[filled..]);
        step.status.map_err(io::Error::other)?;
        packed.consume(step.consumed_in);
        filled += step.consumed_out;
        // One step may only clear the table, from bits that were read earlier.
        let idle = step.consumed_in + step.consumed_out == 0;
        if idle && stalled {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        stalled = idle;
    }
    Ok(bytes)
}

/// Turns an unpacked row into numbers of `width` bytes, the least significant first.
pub fn restore(row: &mut [u8], width: usize, predictor: u16, big_endian: bool) -> io::Result<()> {
    if big_endian && predictor != BYTE_PLANES {
        row.chunks_exact_mut(width).for_each(<[u8]>::reverse);
    }
    match predictor {
        NONE => {}
        DIFFERENCES => add_up(row, width),
        BYTE_PLANES => {
            add_up(row, 1);
            // The most significant bytes of all numbers come first.
            let (planes, count) = (row.to_vec(), row.len() / width);
            for (index, byte) in row.iter_mut().enumerate() {
                *byte = planes[(width - 1 - index % width) * count + index / width];
            }
        }
        _ => return Err(io::Error::other(format!("there is no predictor {predictor}"))),
    }
    Ok(())
}

/// Replaces differences between numbers of `width` bytes by the numbers.
fn add_up(row: &mut [u8], width: usize) {
    let mut sum = 0_u64;
    for number in row.chunks_exact_mut(width) {
        let mut difference = [0; 8];
        difference[..width].copy_from_slice(number);
        sum = sum.wrapping_add(u64::from_le_bytes(difference));
        number.copy_from_slice(&sum.to_le_bytes()[..width]);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_start_of_a_stream_unpacks_and_no_more_than_it_holds() {
        let plain: Vec<u8> = (0..3000_u32).map(|index| (index / 700 * (index % 3)) as u8).collect();
        let packed = weezl::encode::Encoder::with_tiff_size_switch(BitOrder::Msb, 8).encode(&plain).unwrap();
        for length in (0..=plain.len()).step_by(25) {
            assert_eq!(unpack(io::BufReader::with_capacity(7, &packed[..]), length).unwrap(), plain[..length]);
        }
        assert!(unpack(&packed[..], plain.len() + 1).is_err() && unpack(&packed[..20], plain.len()).is_err());
    }

    #[test]
    fn predictors_are_undone() {
        let restored =
            |mut row: [u8; 4], predictor, big_endian| restore(&mut row, 2, predictor, big_endian).map(|()| row).ok();
        assert_eq!(restored([0x01, 0xff, 0x00, 0x02], DIFFERENCES, true), Some([0xff, 0x01, 0x01, 0x02]));
        assert_eq!(restored([0x40, 0x01, 0xc0, 0x02], BYTE_PLANES, false), Some([0x01, 0x40, 0x03, 0x41]));
        assert_eq!(restored([0; 4], 9, false), None);
    }
}
