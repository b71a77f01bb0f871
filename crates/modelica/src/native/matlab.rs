//! Real matrices in the little-endian MAT files of versions 4 to 7.

use miniz_oxide::inflate::decompress_to_vec_zlib_with_limit;

const LARGEST_VARIABLE: usize = 1 << 30;
const MATRIX: usize = 14;
const COMPRESSED: usize = 15;
const STRUCT_CLASS: usize = 2;

/// The number of rows, and the cells column by column.
type Columns = (usize, Vec<f64>);

/// `name` may lead through structures, as in `s.table`.
pub fn matrix(bytes: &[u8], name: &str) -> Option<Vec<Vec<f64>>> {
    let (rows, cells) =
        if bytes.starts_with(b"MATLAB") { level_5(bytes.get(128..)?, name)? } else { level_4(bytes, name)? };
    Some((0..rows.min(cells.len())).map(|row| cells[row..].iter().step_by(rows).copied().collect()).collect())
}

fn word(bytes: &mut &[u8]) -> Option<usize> {
    Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?) as usize)
}

/// By the types of level 5.
fn numbers(kind: usize, data: &[u8]) -> Option<Vec<f64>> {
    fn each<const N: usize>(data: &[u8], read: fn([u8; N]) -> f64) -> Vec<f64> {
        data.as_chunks().0.iter().copied().map(read).collect()
    }
    Some(match kind {
        1 => each(data, |cell| i8::from_le_bytes(cell).into()),
        2 => each(data, |cell| u8::from_le_bytes(cell).into()),
        3 => each(data, |cell| i16::from_le_bytes(cell).into()),
        4 => each(data, |cell| u16::from_le_bytes(cell).into()),
        5 => each(data, |cell| i32::from_le_bytes(cell).into()),
        6 => each(data, |cell| u32::from_le_bytes(cell).into()),
        7 => each(data, |cell| f32::from_le_bytes(cell).into()),
        9 => each(data, f64::from_le_bytes),
        12 => each(data, |cell| i64::from_le_bytes(cell) as f64),
        13 => each(data, |cell| u64::from_le_bytes(cell) as f64),
        _ => return None,
    })
}

/// Each matrix has a header of five words, its name, and its cells.
fn level_4(mut bytes: &[u8], name: &str) -> Option<Columns> {
    loop {
        let [format, rows, columns, imaginary, length] = [(); 5].map(|()| word(&mut bytes));
        let (kind, width) = *[(9, 8), (7, 4), (5, 4), (3, 2), (4, 2), (2, 1)].get(format? / 10)?;
        let is_wanted = bytes.split_off(..length?)?.strip_suffix(&[0])? == name.as_bytes();
        let data = bytes.split_off(..rows?.checked_mul(columns?)?.checked_mul(width * (1 + imaginary?.min(1)))?)?;
        if is_wanted {
            return Some((rows?, numbers(kind, data).filter(|_| imaginary == Some(0))?));
        }
    }
}

/// The type and the data of the next element. A small one shares a word with its length.
fn element<'b>(bytes: &mut &'b [u8]) -> Option<(usize, &'b [u8])> {
    let tag = word(bytes)?;
    if tag >> 16 != 0 {
        return Some((tag & 0xffff, bytes.split_off(..4)?.get(..tag >> 16)?));
    }
    let length = word(bytes)?;
    let data = bytes.split_off(..length)?;
    if tag != COMPRESSED {
        *bytes = bytes.get(length.next_multiple_of(8) - length..).unwrap_or_default();
    }
    Some((tag, data))
}

fn level_5(mut bytes: &[u8], name: &str) -> Option<Columns> {
    let path: Vec<&str> = name.split('.').collect();
    std::iter::from_fn(|| element(&mut bytes)).find_map(|(kind, data)| match kind {
        MATRIX => array(data, path[0], &path[1..]),
        COMPRESSED => array(
            element(&mut &decompress_to_vec_zlib_with_limit(data, LARGEST_VARIABLE).ok()?[..])?.1,
            path[0],
            &path[1..],
        ),
        _ => None,
    })
}

/// The matrix at `fields` below an array, if that has this name.
fn array(mut data: &[u8], name: &str, fields: &[&str]) -> Option<Columns> {
    let (flags, (kind, dims), own) = (word(&mut element(&mut data)?.1)?, element(&mut data)?, element(&mut data)?.1);
    let (&[rows, columns], true) = (&numbers(kind, dims)?[..], own == name.as_bytes()) else { return None };
    match (flags & 0x8ff, fields) {
        (STRUCT_CLASS, [field, rest @ ..]) => {
            let (width, names) = (word(&mut element(&mut data)?.1)?, element(&mut data)?.1);
            let position = names
                .chunks(width.max(1))
                .position(|name| name.split(|&byte| byte == 0).next() == Some(field.as_bytes()))?;
            array(std::iter::from_fn(|| element(&mut data)).nth(position)?.1, "", rest)
        }
        // The classes of real numbers.
        (6..=15, []) => {
            let (kind, cells) = element(&mut data)?;
            Some((rows as usize, numbers(kind, cells).filter(|cells| cells.len() as f64 == rows * columns)?))
        }
        _ => None,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn words(words: &[u32]) -> Vec<u8> {
        words.iter().flat_map(|word| word.to_le_bytes()).collect()
    }

    #[test]
    fn a_matrix_is_read_from_each_version_and_not_from_a_cut_file() {
        let old = [words(&[20, 2, 2, 0, 2]), b"m\0".to_vec(), words(&[1, 3, 2, 4])].concat();
        let variable = words(&[14, 48, 6, 8, 6, 0, 5, 8, 2, 2, 1 << 16 | 1, b'm'.into(), 4 << 16 | 2, 0x04020301]);
        let packed = miniz_oxide::deflate::compress_to_vec_zlib(&variable, 6);
        let header = format!("{:128}", "MATLAB 5.0").into_bytes();
        for file in
            [old, [header.clone(), variable].concat(), [header, words(&[15, packed.len() as u32]), packed].concat()]
        {
            assert_eq!(matrix(&file, "m"), Some(vec![vec![1.0, 2.0], vec![3.0, 4.0]]));
            assert_eq!(matrix(&file, "n"), None);
            assert!((0..file.len()).all(|length| matrix(&file[..length], "m").is_none()));
        }
    }
}
