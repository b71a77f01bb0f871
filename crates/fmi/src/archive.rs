//! The ZIP archive of an FMU. Every name and size in it is checked before anything is unpacked.

use std::borrow::Cow;
use std::fs;
use std::path::Path;

use rawzip::{CompressionMethod, ZipArchive, ZipArchiveEntryWayfinder, ZipSliceArchive};

const MOST_BYTES: u64 = 2 << 30;
/// Of a file that is parsed.
const LARGEST_TEXT: u64 = 256 << 20;
const MOST_ENTRIES: usize = 100_000;

pub struct Archive {
    zip: ZipSliceArchive<Vec<u8>>,
    entries: Vec<Entry>,
}

struct Entry {
    /// Relative, with `/` between its parts and none of them `.` or `..`.
    name: String,
    is_folder: bool,
    size: u64,
    checksum: u32,
    method: CompressionMethod,
    place: ZipArchiveEntryWayfinder,
}

impl Archive {
    pub fn open(bytes: Vec<u8>) -> Result<Self, String> {
        let zip = ZipArchive::from_slice(bytes).map_err(|_| "it is not a ZIP archive, or is cut short")?;
        let (mut entries, mut total, mut listing) = (Vec::new(), 0u64, zip.entries());
        while let Some(header) = listing.next_entry().map_err(|error| format!("the archive is damaged: {error}"))? {
            let written = String::from_utf8_lossy(header.file_path().as_bytes()).into_owned();
            let name = within(&written).ok_or_else(|| format!("the path {written:?} leaves the archive"))?;
            let (size, is_folder) = (header.uncompressed_size_hint(), written.ends_with(['/', '\\']));
            let (checksum, method, place) = (header.crc32(), header.compression_method(), header.wayfinder());
            entries.push(Entry { name, is_folder, size, checksum, method, place });
            total = total.saturating_add(size);
            if total > MOST_BYTES || entries.len() > MOST_ENTRIES {
                return Err(format!("it unpacks to more than {} GiB or {MOST_ENTRIES} files", MOST_BYTES >> 30));
            }
        }
        Ok(Self { zip, entries })
    }

    pub fn files(&self) -> impl Iterator<Item = &str> {
        self.entries.iter().filter(|entry| !entry.is_folder).map(|entry| &*entry.name)
    }

    pub fn read(&self, name: &str) -> Result<Cow<'_, [u8]>, String> {
        let entry = self.entries.iter().find(|entry| entry.name == name).ok_or(format!("it holds no {name}"))?;
        if entry.size > LARGEST_TEXT {
            return Err(format!("its {name} is larger than {} MiB", LARGEST_TEXT >> 20));
        }
        self.content(entry)
    }

    /// No link is made, so nothing can be written through one: a link becomes a file that holds its target.
    pub fn unpack(&self, folder: &Path) -> Result<(), String> {
        for entry in &self.entries {
            let path = folder.join(&entry.name);
            let written = if entry.is_folder {
                fs::create_dir_all(path)
            } else {
                let content = self.content(entry)?;
                fs::create_dir_all(path.parent().unwrap_or(folder)).and_then(|()| fs::write(&path, content))
            };
            written.map_err(|error| format!("{} cannot be unpacked: {error}", entry.name))?;
        }
        Ok(())
    }

    /// Never more than the size that the archive declares.
    fn content(&self, entry: &Entry) -> Result<Cow<'_, [u8]>, String> {
        let damaged = || format!("{} is damaged or encrypted, or larger than the archive says", entry.name);
        let packed = self.zip.get_entry(entry.place).map_err(|_| damaged())?.data();
        let content: Cow<[u8]> = if entry.method == CompressionMethod::STORE {
            packed.into()
        } else if entry.method == CompressionMethod::DEFLATE {
            let limit = entry.size as usize + 1;
            miniz_oxide::inflate::decompress_to_vec_with_limit(packed, limit).map_err(|_| damaged())?.into()
        } else {
            return Err(format!("{} is packed by a method other than deflate, which FMI forbids", entry.name));
        };
        let is_sound = content.len() as u64 == entry.size && rawzip::crc32(&content) == entry.checksum;
        is_sound.then_some(content).ok_or_else(damaged)
    }
}

/// The plain form of a path, if it stays within the archive on every system.
fn within(path: &str) -> Option<String> {
    let parts: Vec<&str> = path.split(['/', '\\']).filter(|part| !matches!(*part, "" | ".")).collect();
    let climbs = parts.iter().any(|part| part.trim_end() == "..");
    (!climbs && !path.starts_with(['/', '\\']) && !path.contains([':', '\0'])).then(|| parts.join("/"))
}
