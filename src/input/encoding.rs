//! From a file's bytes to text with `\n` line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    pub text: String,
    /// The file is in a legacy code page that it does not name, so Windows-1252 stood in.
    pub guessed: bool,
}

/// Decodes `bytes`, or says what they are instead of text.
pub fn decode(bytes: &[u8]) -> Result<Decoded, String> {
    if let Some(kind) = foreign_format(bytes) {
        return Err(kind.into());
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let known = marked.or_else(|| str::from_utf8(bytes).is_ok().then_some(UTF_8)).or_else(|| declared_in_xml(bytes));
    let (text, encoding, damaged) = known.unwrap_or(WINDOWS_1252).decode(bytes);
    if damaged {
        return Err(format!("it is marked as {} but is damaged or cut short; save it again as UTF-8", encoding.name()));
    }
    // DOS programs end a file with Ctrl-Z, and some editors add a second byte-order mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err("it is not a text file".into());
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(Decoded { text, guessed: known.is_none() })
}

fn foreign_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => Some("it is a zip archive; save a workbook as CSV, and a KMZ file as KML"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("it is an Office document; save it as CSV"),
        [0x1f, 0x8b, ..] => Some("it is compressed with gzip; unpack it first"),
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => Some("it is in UTF-32; save it as UTF-8"),
        _ => None,
    }
}

/// Mostly ASCII text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let pairs = || bytes.chunks_exact(2).take(512);
    let mostly =
        |zero: usize| 2 * pairs().filter(|pair| pair[zero] == 0 && pair[1 - zero] != 0).count() > pairs().len();
    [(1, UTF_16LE), (0, UTF_16BE)].into_iter().find(|(zero, _)| mostly(*zero)).map(|(_, encoding)| encoding)
}

/// The legacy encoding that an XML declaration names.
fn declared_in_xml(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let (_, after) = str::from_utf8(declaration).ok()?.split_once("encoding")?;
    let encoding = Encoding::for_label(after.split(['"', '\'']).nth(1)?.as_bytes())?;
    (encoding.output_encoding() != UTF_8).then_some(encoding)
}
