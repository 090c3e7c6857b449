//! From a file's bytes to text with `\n` line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

pub struct Decoded {
    pub text: String,
    /// The file is in a legacy code page that it does not name, so Windows-1252 stood in.
    pub guessed: bool,
}

/// Decodes `bytes`, or says what they are instead of text. `code_page` serves if they are not Unicode.
pub fn decode(bytes: &[u8], code_page: Option<&'static Encoding>) -> Result<Decoded, String> {
    if let Some(kind) = foreign_format(bytes) {
        return Err(kind.into());
    }
    let marked = Encoding::for_bom(bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(bytes));
    let unicode = marked.or_else(|| str::from_utf8(bytes).is_ok().then_some(UTF_8));
    let known = unicode.or(code_page).or_else(|| declared_in_xml(bytes));
    let text = match known.map(|encoding| encoding.decode(bytes)) {
        Some((text, _, false)) => text,
        Some((_, encoding, true)) => {
            return Err(format!(
                "it should be {} but is damaged or cut short; save it again as UTF-8",
                encoding.name()
            ));
        }
        None => utf8_or_western(bytes).into(),
    };
    // DOS programs end a file with Ctrl-Z, and some editors add a second byte-order mark.
    let text = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    if text.contains('\0') {
        return Err("it is not a text file".into());
    }
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    Ok(Decoded { text, guessed: known.is_none() })
}

/// Keeps what is UTF-8, since a file edited in two programs can hold both.
fn utf8_or_western(bytes: &[u8]) -> String {
    bytes
        .utf8_chunks()
        .flat_map(|chunk| [chunk.valid().into(), WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0])
        .collect()
}

fn foreign_format(bytes: &[u8]) -> Option<&'static str> {
    match bytes {
        [b'P', b'K', 3, 4, ..] => Some("it is a zip archive"),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("it is an Office document of the old kind; save it as .xlsx or CSV"),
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
