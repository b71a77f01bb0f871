//! Reading files: resources of a library, lines of text, and tables. A model cannot write to one.

use std::path::{Path, PathBuf};

use backplane_text::decode;
use backplane_text::path::has_ending;

use super::matrices::{self, Rows};
use super::{Native, reals};
use crate::eval::{Symbols, Value};
use crate::fault::{Fault, Res, fault, unsupported};

pub fn find(name: &str) -> Option<(usize, Native)> {
    Some(match name {
        "ModelicaInternal_fullPathName" => {
            (1, |given, symbols| Ok(Value::Text(full_path(given[0].text()?, symbols)?.into())))
        }
        "ModelicaInternal_print" => (2, |given, _| match given[1].text()?.is_empty() {
            true => Ok(Value::Unset),
            false => unsupported("writing to a file"),
        }),
        "ModelicaStreams_closeFile" => (0, |_, _| Ok(Value::Unset)),
        "ModelicaInternal_stat" => (1, |given, _| {
            let kind = std::fs::metadata(&**given[0].text()?).map(|found| {
                if found.is_file() {
                    2
                } else if found.is_dir() {
                    3
                } else {
                    4
                }
            });
            Ok(Value::integer(kind.unwrap_or(1).into()))
        }),
        "ModelicaInternal_countLines" => {
            (1, |given, _| Ok(Value::integer(text(given[0].text()?)?.lines().count() as f64)))
        }
        "ModelicaInternal_readLine" => (3, |given, _| {
            let text = text(given[0].text()?)?;
            let line = text.lines().nth((given[1].number()? as usize).wrapping_sub(1));
            given[2] = Value::boolean(line.is_none());
            Ok(Value::Text(line.unwrap_or_default().into()))
        }),
        "ModelicaInternal_readFile" => (2, |given, _| {
            given[1] = Value::vector(text(given[0].text()?)?.lines().map(|line| Value::Text(line.into())).collect());
            Ok(Value::Unset)
        }),
        "ModelicaIO_readMatrixSizes" => (3, |given, _| {
            let rows = table(given[0].text()?, given[1].text()?, &[])?;
            given[2] = Value::vector(
                [rows.len(), rows.first().map_or(0, Vec::len)].map(|size| Value::integer(size as f64)).into(),
            );
            Ok(Value::Unset)
        }),
        "ModelicaIO_readRealMatrix" => (3, |given, _| {
            let rows = table(given[0].text()?, given[1].text()?, &[])?;
            given[2] = Value::stack(&[rows.len()], rows.into_iter().map(|row| Value::vector(reals(row))).collect())?;
            Ok(Value::Unset)
        }),
        _ => return None,
    })
}

/// Of a file name, or of an address such as `modelica://Library.Package/Resources/a.txt`.
fn full_path(name: &str, symbols: &Symbols) -> Res<String> {
    let path = match name.get(..11).filter(|scheme| scheme.eq_ignore_ascii_case("modelica://")) {
        None => PathBuf::from(name.strip_prefix("file://").unwrap_or(name)),
        Some(_) => {
            let (class, file) = name[11..].split_once('/').unwrap_or((&name[11..], ""));
            let mut parts = class.split('.');
            let top = parts.next().unwrap_or_default();
            let found = symbols.program.folders.iter().find(|(name, _)| **name == *top);
            let (_, folder) =
                found.ok_or_else(|| fault("unknown-name", format!("the model uses no library `{top}`")))?;
            parts.fold(folder.clone(), |folder, part| folder.join(part)).join(file)
        }
    };
    Ok(std::path::absolute(&path).unwrap_or(path).display().to_string())
}

fn unreadable(file: &str, reason: impl std::fmt::Display) -> Fault {
    fault("file", format!("cannot read {file}: {reason}"))
}

/// A pipe or a device is not read, since that may never end.
fn bytes(file: &str) -> Res<Vec<u8>> {
    let path = Path::new(file);
    let read = if path.exists() && !path.is_file() { Err("it is not a file".into()) } else { decode::bytes(path) };
    read.map_err(|reason| unreadable(file, reason))
}

fn text(file: &str) -> Res<String> {
    decode::decode(bytes(file)?).map_err(|reason| unreadable(file, reason))
}

/// A matrix of a text, CSV or MAT file. `layout` is the delimiter and the number of header lines of a CSV file.
pub fn table(file: &str, name: &str, layout: &[Value]) -> Res<Rows> {
    let rows = match layout {
        _ if has_ending(file, "mat") => {
            let bytes = bytes(file)?;
            if bytes.starts_with(b"MATLAB 7.3") {
                return unsupported(format!("{file}, a MAT file of version 7.3,"));
            }
            let rows = super::matlab::matrix(&bytes, name);
            let rows = rows.filter(|rows| rows.iter().all(|row| row.len() == rows[0].len()));
            rows.ok_or_else(|| format!("it has no well-formed table `{name}`"))
        }
        [delimiter, header, ..] if has_ending(file, "csv") => {
            let (text, delimiter) = (text(file)?, delimiter.text()?.bytes().next().filter(u8::is_ascii));
            matrices::csv(&text, delimiter.unwrap_or(b','), header.number()? as usize)
                .map_err(|fault| fault.phrase(&text))
        }
        _ => matrices::declared(&text(file)?, name),
    };
    rows.map_err(|reason| unreadable(file, reason))
}
