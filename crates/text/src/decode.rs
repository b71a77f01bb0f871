//! From a file as people save it to text. An error is the reason why there is none.

pub mod xml;

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

use backplane_ir::did_you_mean;
use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

const LARGEST_FILE: u64 = 1 << 30;

/// The text of a file.
pub fn read(path: &Path) -> Result<String, String> {
    decode(bytes(path)?)
}

/// The content of a file.
pub fn bytes(path: &Path) -> Result<Vec<u8>, String> {
    let (file, mut bytes) = (open(path)?, Vec::new());
    let too_large = || Err("it is larger than 1 GiB".into());
    if file.metadata().is_ok_and(|metadata| metadata.len() > LARGEST_FILE) {
        return too_large();
    }
    file.take(LARGEST_FILE + 1).read_to_end(&mut bytes).map_err(|error| reason(&error))?;
    if bytes.len() as u64 > LARGEST_FILE { too_large() } else { Ok(bytes) }
}

pub fn open(path: &Path) -> Result<File, String> {
    File::open(path).map_err(|error| match (error.kind() == io::ErrorKind::NotFound).then(|| other_name(path)) {
        Some(Some(hint)) => format!("{}; {hint}", reason(&error)),
        _ => reason(&error),
    })
}

/// A hint for a path that names nothing.
fn other_name(path: &Path) -> Option<String> {
    let name = path.file_name()?.to_str()?;
    if name.contains('\\') {
        return Some("write `/` between folders, which works on every system".into());
    }
    let mut names: Vec<String> = crate::path::names_in(path.parent()?).filter(|other| other != name).collect();
    names.sort();
    did_you_mean(name, names)
}

/// What the operating system said, without its error number.
pub fn reason(error: &io::Error) -> String {
    let message = error.to_string();
    message.split(" (os error").next().unwrap_or_default().into()
}

/// `text` with no byte-order mark, and with a line feed for each kind of line end.
pub fn normalise(mut text: String) -> String {
    text.drain(..text.len() - text.trim_start_matches('\u{feff}').len());
    if text.contains('\r') { text.replace("\r\n", "\n").replace('\r', "\n") } else { text }
}

/// UTF-8 or UTF-16, with or without a byte-order mark; else what an XML file declares; else Windows-1252.
pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let text = match bytes[..] {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => return Err("it is in UTF-32; save it as UTF-8".into()),
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, UTF_16LE)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, UTF_16BE)?,
        [b'P', b'K', 3, 4, ..] | [0xd0, 0xcf, 0x11, 0xe0, ..] => {
            return Err("it is not a text file, but an archive or a workbook; save a sheet as CSV".into());
        }
        _ => String::from_utf8(bytes).unwrap_or_else(|error| legacy(error.as_bytes())),
    };
    if text.contains('\0') { Err("it is not a text file".into()) } else { Ok(normalise(text)) }
}

fn utf16(bytes: &[u8], encoding: &'static Encoding) -> Result<String, String> {
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes);
    text.map(String::from).ok_or_else(|| "it starts like UTF-16 text, but is not".into())
}

/// The text of bytes that are not all UTF-8. Where most are, an editor has added the others, and only they are not.
fn legacy(bytes: &[u8]) -> String {
    if let Some(encoding) = declared(bytes).filter(|&encoding| encoding != UTF_8) {
        return encoding.decode(bytes).0.into();
    }
    let western = |bytes| WINDOWS_1252.decode_without_bom_handling(bytes).0;
    let sound: usize = bytes.utf8_chunks().map(|chunk| chunk.valid().chars().filter(|c| !c.is_ascii()).count()).sum();
    let stray: usize = bytes.utf8_chunks().map(|chunk| chunk.invalid().len()).sum();
    if sound < stray && Encoding::for_bom(bytes).is_none() {
        return western(bytes).into();
    }
    bytes.utf8_chunks().flat_map(|chunk| [chunk.valid().into(), western(chunk.invalid())]).collect()
}

/// The encoding in `<?xml version="1.0" encoding="…"?>`. Tools declare UTF-16 for files that are not.
fn declared(bytes: &[u8]) -> Option<&'static Encoding> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label = str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    Encoding::for_label(label.as_bytes()).map(Encoding::output_encoding)
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "\u{feff}T = 5 °C – ok\r\nx\r";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let (western, mixed) = (b"T = 5 \xb0C \x96 ok\nx\n", b"T = 5 \xc2\xb0C \x96 ok\nx\n");
        for bytes in [saved.as_bytes(), &little, &little[2..], &big, &big[2..], western, mixed] {
            assert_eq!(decode(bytes.to_vec()).as_deref(), Ok("T = 5 °C – ok\nx\n"));
        }
    }

    #[test]
    fn xml_is_in_the_encoding_that_it_declares() {
        let text = decode(b"<?xml version='1.0' encoding='windows-1251'?><a>\xf2\xee\xea</a>".to_vec());
        assert!(text.unwrap().ends_with("<a>ток</a>"));
    }

    #[test]
    fn what_is_not_text_is_refused() {
        assert!(decode(b"PK\x03\x04\0\0".to_vec()).unwrap_err().contains("workbook"));
        assert!(decode(b"\xff\xfe\0\0a\0\0\0".to_vec()).unwrap_err().contains("UTF-32"));
        assert!(decode(b"\xff\xfea\0b".to_vec()).is_err());
    }
}
