//! Reads designs and components from plain and zipped files, and finds a component by its ID.
//!
//! An archive is unpacked in memory, and only its `.adm` and `.acm` entries are. No name within it is used as a path.

use std::collections::VecDeque;
use std::fs;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use backplane_design::foreign::Outcome;
use backplane_ir::{Source, Sources, Span};
use backplane_text::decode;
use rawzip::{CompressionMethod, ZipArchive};
use rustc_hash::FxHashMap;

use crate::Host;
use crate::xml::{self, Element};

const MIB: usize = 1 << 20;
/// Of all the entries of one archive that are read.
const MAX_UNPACKED: usize = 64 * MIB;
/// Of all the components that one search holds.
const MAX_HELD: usize = 512 * MIB;
/// How far below a folder a component may lie.
const MAX_LEVELS: usize = 4;

pub struct Document {
    /// The file that holds it.
    pub path: PathBuf,
    pub name: String,
    pub text: String,
}

pub fn has_ending(path: &Path, endings: &[&str]) -> bool {
    endings.iter().any(|ending| backplane_text::path::has_ending(path, ending))
}

/// The text of a plain file, or of each design and component in an archive.
pub fn documents(path: &Path, bytes: Vec<u8>) -> Result<Vec<Document>, String> {
    let name = path.display().to_string();
    let entries =
        match bytes.starts_with(b"PK") && has_ending(path, &["zip", "adp"]) || bytes.starts_with(b"PK\x03\x04") {
            true => unzip(&bytes)?.into_iter().map(|(entry, bytes)| (format!("{name}/{entry}"), bytes)).collect(),
            false => vec![(name, bytes)],
        };
    entries
        .into_iter()
        .map(|(name, bytes)| Ok(Document { path: path.into(), name, text: decode::decode(bytes)? }))
        .collect()
}

fn unzip(bytes: &[u8]) -> Result<Vec<(String, Vec<u8>)>, String> {
    let damaged = |error: rawzip::Error| format!("the archive is damaged: {error}");
    let too_large = || format!("it unpacks to more than {} MiB", MAX_UNPACKED / MIB);
    let archive = ZipArchive::from_slice(bytes).map_err(damaged)?;
    let (mut entries, mut found, mut room) = (archive.entries(), Vec::new(), MAX_UNPACKED);
    while let Some(header) = entries.next_entry().map_err(damaged)? {
        let name = String::from_utf8_lossy(header.file_path().as_ref()).replace('\\', "/");
        if !has_ending(Path::new(&name), &["adm", "acm"]) || name.starts_with("__MACOSX/") {
            continue;
        }
        let packed = archive.get_entry(header.wayfinder()).map_err(damaged)?.data();
        let data = match header.compression_method() {
            CompressionMethod::STORE => packed.to_vec(),
            CompressionMethod::DEFLATE => match miniz_oxide::inflate::decompress_to_vec_with_limit(packed, room) {
                Ok(data) => data,
                Err(error) if error.status == miniz_oxide::inflate::TINFLStatus::HasMoreOutput => {
                    return Err(too_large());
                }
                Err(_) => return Err(format!("`{name}` in it is damaged")),
            },
            _ => return Err(format!("`{name}` in it is packed by a method other than deflate")),
        };
        room = room.checked_sub(data.len().max(packed.len())).ok_or_else(too_large)?;
        if rawzip::crc32(&data) != header.crc32() {
            return Err(format!("`{name}` in it is damaged"));
        }
        found.push((name, data));
    }
    Ok(found)
}

impl Document {
    pub fn parse(&self, sources: &mut Sources) -> Outcome<Rc<Element>> {
        let file = sources.add(Source { name: self.name.clone(), text: self.text.as_str().into(), library: false });
        xml::parse(file, &self.text)
    }
}

/// Searches folders, the nearest files first, and only as far as it must.
#[derive(Default)]
pub struct Catalogue {
    /// Files and folders, each with its level.
    pending: VecDeque<(PathBuf, usize)>,
    /// The folders to search when those are done, the last first.
    later: Vec<PathBuf>,
    seen: FxHashMap<String, Document>,
    held: usize,
    /// By name, as the host has them: those in the files that a part has come from.
    adopted: FxHashMap<String, Document>,
    parsed: FxHashMap<String, Rc<Element>>,
    /// Why some files could not be searched.
    unread: Vec<String>,
}

impl Catalogue {
    /// Those `packed` with the design come first, then its folder, `components` beside that, and the libraries.
    pub fn new(design: &Path, packed: Vec<Document>, libraries: &[PathBuf]) -> Self {
        let folder = design.parent().unwrap_or(Path::new(""));
        let near = [folder.into(), folder.join("../components"), folder.join("../Components")];
        let mut catalogue = Self { later: near.iter().chain(libraries).rev().cloned().collect(), ..Self::default() };
        packed.into_iter().for_each(|document| catalogue.add(document));
        catalogue
    }

    /// The component that an instance names.
    pub fn find(&mut self, usage: &Element, host: &dyn Host, sources: &mut Sources) -> Outcome<Rc<Element>> {
        let id = usage.get("ComponentID");
        if let Some(component) = self.parsed.get(id) {
            return Ok(component.clone());
        }
        while !self.seen.contains_key(id) {
            let Some((path, level)) = self.pending.pop_front().or_else(|| Some((self.later.pop()?, 0))) else {
                let message = format!("no `.acm` file has the component `{id}` of `{}`", usage.get("Name"));
                let mut errors =
                    usage.fault("import", message, "put it below the design's folder, or name its folder with `--lib`");
                errors[0].notes.extend(self.unread.iter().take(5).cloned());
                return Err(errors);
            };
            self.search(&path, level);
        }
        let Document { path, name, .. } = &self.seen[id];
        let unreadable = |reason| usage.fault("import", format!("cannot read `{name}`: {reason}"), "run again");
        if !self.adopted.contains_key(name) {
            let all = host.adopt(path).and_then(|bytes| documents(path, bytes)).map_err(unreadable)?;
            self.adopted.extend(all.into_iter().map(|document| (document.name.clone(), document)));
        }
        let component = self.adopted.get(name).ok_or_else(|| unreadable("it has changed".into()))?.parse(sources)?;
        Ok(self.parsed.entry(id.into()).or_insert(component).clone())
    }

    fn search(&mut self, path: &Path, level: usize) {
        if let Ok(entries) = fs::read_dir(Path::new(".").join(path)) {
            let names = entries.flatten().map(|entry| entry.file_name());
            let mut inner: Vec<_> = names.filter(|name| !name.as_encoded_bytes().starts_with(b".")).collect();
            inner.sort();
            self.pending.extend(inner.iter().filter(|_| level < MAX_LEVELS).map(|name| (path.join(name), level + 1)));
        } else if has_ending(path, &["acm", "zip"]) && path.is_file() {
            match decode::bytes(path).and_then(|bytes| documents(path, bytes)) {
                Ok(documents) => documents.into_iter().for_each(|document| self.add(document)),
                Err(reason) => self.unread.push(format!("cannot read `{}`: {reason}", path.display())),
            }
        }
    }

    fn add(&mut self, document: Document) {
        if !document.text.trim_start().starts_with('<') {
            return;
        }
        let reason = match xml::parse(Span::NONE.file, &document.text) {
            Ok(root) if root.tag != "Component" || self.seen.contains_key(root.get("ID")) => return,
            Ok(root) if self.held + document.text.len() <= MAX_HELD => {
                self.held += document.text.len();
                self.seen.insert(root.get("ID").into(), document);
                return;
            }
            Ok(_) => format!("the components before it take {} MiB", MAX_HELD / MIB),
            Err(mut errors) => errors.remove(0).message,
        };
        self.unread.push(format!("cannot read `{}`: {reason}", document.name));
    }
}
