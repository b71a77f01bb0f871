//! An FMU that has been read: its description, and the files that a run needs.

use std::collections::BTreeSet;
use std::env::consts::{ARCH, DLL_SUFFIX, OS};
use std::sync::{Arc, Mutex, PoisonError};

use backplane_ir::{Diagnostic, Source, Sources};
use backplane_text::decode::decode;

use crate::archive::Archive;
use crate::description::{Description, Interface, Version};
use crate::folder::Folder;
use crate::{Res, unreadable};

pub struct Package {
    /// The path as the user would write it.
    pub name: String,
    pub description: Description,
    archive: Archive,
    unpacked: Mutex<Option<Arc<Folder>>>,
}

impl Package {
    pub fn open(name: String, bytes: Vec<u8>, sources: &mut Sources) -> Res<Self> {
        const DESCRIPTION: &str = "modelDescription.xml";
        let archive = Archive::open(bytes).map_err(|reason| unreadable(&name, &reason))?;
        let text = archive.read(DESCRIPTION).and_then(|bytes| decode(bytes.into_owned()));
        let text: Arc<str> = text.map_err(|reason| unreadable(&name, &reason))?.into();
        let file = sources.add(Source { name: format!("{name}/{DESCRIPTION}"), text: text.clone(), library: true });
        Ok(Self { description: Description::parse(&text, file)?, name, archive, unpacked: Mutex::default() })
    }

    /// The path of the binary for this machine, within the archive.
    pub fn binary(&self, interface: &Interface) -> Res<String> {
        let platform = platform(self.description.version);
        let wanted = format!("binaries/{platform}/{}{DLL_SUFFIX}", interface.identifier);
        if self.archive.files().any(|file| file == wanted) {
            return Ok(wanted);
        }
        let folders = self.archive.files().filter_map(|file| Some(file.strip_prefix("binaries/")?.split_once('/')?.0));
        let others: Vec<&str> = folders.collect::<BTreeSet<_>>().into_iter().collect();
        let error = Diagnostic::error("import", format!("{} has no binary for {platform}", self.name))
            .note(format!("it holds no {wanted}"))
            .hint("export it again for this platform, or compile its sources if it has any");
        Err(if others.is_empty() { error } else { error.note(format!("its platforms: {}", others.join(", "))) }.into())
    }

    /// A folder that holds the files. Instances share one, unless each needs its own copy of the binary's globals.
    pub fn unpack(&self, interface: &Interface) -> Result<Arc<Folder>, String> {
        let mut shared = self.unpacked.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(folder) = shared.as_ref().filter(|_| !interface.once_per_process) {
            return Ok(folder.clone());
        }
        let folder = Arc::new(Folder::unpacked(&self.archive)?);
        if !interface.once_per_process {
            *shared = Some(folder.clone());
        }
        Ok(folder)
    }
}

/// What each version of the standard calls this machine.
fn platform(version: Version) -> String {
    let system = if OS == "macos" { "darwin" } else { OS };
    match version {
        Version::Two => format!("{}{}", if OS == "windows" { "win" } else { system }, usize::BITS),
        Version::Three => format!("{ARCH}-{system}"),
    }
}
