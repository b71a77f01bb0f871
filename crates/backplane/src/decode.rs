//! From a file as people save it to text: every file that we read passes through here.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const LARGEST_FILE: u64 = 1 << 30;

/// The characters that Windows-1252 gives to the bytes from 0x80 to 0x9f. The rest are those of Unicode.
const WINDOWS_1252: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text of a file, or the reason why there is none.
pub fn read(path: &Path) -> Result<String, String> {
    let mut bytes = Vec::new();
    File::open(path).and_then(|file| file.take(LARGEST_FILE + 1).read_to_end(&mut bytes)).map_err(|e| reason(&e))?;
    if bytes.len() as u64 > LARGEST_FILE {
        return Err("it is larger than 1 GiB".into());
    }
    decode(bytes)
}

/// What the operating system said, without its error number.
pub fn reason(error: &io::Error) -> String {
    let message = error.to_string();
    message.split(" (os error").next().unwrap_or_default().into()
}

/// `text` with no byte-order mark, and with a line feed for each kind of line end.
pub fn normalise(text: &str) -> String {
    text.trim_start_matches('\u{feff}').replace("\r\n", "\n").replace('\r', "\n")
}

pub fn decode(bytes: Vec<u8>) -> Result<String, String> {
    let text = match bytes[..] {
        [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => utf16(&bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => utf16(&bytes, u16::from_be_bytes)?,
        _ => String::from_utf8(bytes).unwrap_or_else(|error| error.as_bytes().iter().map(windows_1252).collect()),
    };
    if text.contains('\0') { Err("it is not a text file".into()) } else { Ok(normalise(&text)) }
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String, String> {
    let (pairs, rest) = bytes.as_chunks();
    let text = char::decode_utf16(pairs.iter().copied().map(unit)).collect::<Result<String, _>>();
    text.ok().filter(|_| rest.is_empty()).ok_or_else(|| "it starts like UTF-16 text, but is not".into())
}

fn windows_1252(&byte: &u8) -> char {
    byte.checked_sub(0x80).and_then(|position| WINDOWS_1252.chars().nth(position.into())).unwrap_or(byte.into())
}

#[cfg(test)]
mod tests {
    use super::decode;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let saved = "\u{feff}T = 5 °C – ok\r\nx\r";
        let little: Vec<u8> = saved.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = saved.encode_utf16().flat_map(u16::to_be_bytes).collect();
        let files = [saved.as_bytes(), &little, &little[2..], &big, &big[2..], b"T = 5 \xb0C \x96 ok\nx\n"];
        for bytes in files {
            assert_eq!(decode(bytes.to_vec()).as_deref(), Ok("T = 5 °C – ok\nx\n"));
        }
    }

    #[test]
    fn what_is_not_text_is_refused() {
        assert!(decode(b"PK\x03\x04\0\0".to_vec()).is_err());
        assert!(decode(b"\xff\xfea\0b".to_vec()).is_err());
    }
}
