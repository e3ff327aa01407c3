//! What R's own tools leave undone: tar without its links, and the checksums of zip.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io::{self, BufReader, Read};
use std::path::{Component, Path, PathBuf};

use tar::{Archive, Entry, EntryType};

#[derive(Debug)]
pub enum ArchiveFault {
    /// Also if it is cut short, or has one name twice.
    Damaged,
    /// This name would lead out of the folder.
    Outside(String),
}

impl From<io::Error> for ArchiveFault {
    fn from(_: io::Error) -> Self {
        Self::Damaged
    }
}

/// What unpacking would write.
#[derive(Default)]
pub struct Contents {
    pub files: usize,
    pub bytes: u64,
    /// The names of symbolic links and devices, which are not unpacked.
    pub skipped: Vec<String>,
}

/// What is to be done with an entry.
enum Action {
    Write,
    /// A hard link becomes a copy of this earlier file.
    Copy(PathBuf),
    Skip,
}

/// Reads only the headers, and stops after `most_files` and one more.
pub fn survey_tar(path: &Path, most_files: usize) -> Result<Contents, ArchiveFault> {
    let mut archive = Archive::new(File::open(path)?);
    let (mut contents, mut sizes) = (Contents::default(), HashMap::new());
    for entry in archive.entries_with_seek()? {
        let entry = entry?;
        let Some((name, action)) = plan(&entry)? else {
            continue;
        };
        let size = match action {
            Action::Write => entry.size(),
            Action::Copy(original) => *sizes.get(&original).ok_or(ArchiveFault::Damaged)?,
            Action::Skip => {
                contents.skipped.push(name.display().to_string());
                0
            }
        };
        sizes.insert(name, size);
        contents.bytes = contents.bytes.saturating_add(size);
        contents.files += 1;
        if contents.files > most_files {
            break;
        }
    }
    Ok(contents)
}

/// It makes no links, so no later entry can be led out of the `folder`.
pub fn unpack_tar(path: &Path, folder: &Path) -> Result<(), ArchiveFault> {
    let mut archive = Archive::new(BufReader::new(File::open(path)?));
    for entry in archive.entries()? {
        let mut entry = entry?;
        let Some((name, action)) = plan(&entry)? else {
            continue;
        };
        let target = folder.join(name);
        let write = |source: &mut dyn Read| {
            fs::create_dir_all(target.parent().unwrap_or(folder))?;
            io::copy(source, &mut File::create_new(&target)?)
        };
        match action {
            Action::Write if write(&mut entry)? < entry.size() => {
                return Err(ArchiveFault::Damaged)
            }
            Action::Copy(original) => _ = write(&mut File::open(folder.join(original))?)?,
            Action::Write | Action::Skip => {}
        }
    }
    // The crate stops at the first of two closing blocks, or where a cut file ends.
    let mut closing = [1; 512];
    archive.into_inner().read_exact(&mut closing)?;
    (closing == [0; 512])
        .then_some(())
        .ok_or(ArchiveFault::Damaged)
}

/// `None` for a folder, or a note on the whole archive.
fn plan(entry: &Entry<'_, impl Read>) -> Result<Option<(PathBuf, Action)>, ArchiveFault> {
    let action = match entry.header().entry_type() {
        EntryType::Directory | EntryType::XGlobalHeader => return Ok(None),
        EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => Action::Write,
        EntryType::Link => Action::Copy(inside(&entry.link_name()?.ok_or(ArchiveFault::Damaged)?)?),
        _ => Action::Skip,
    };
    Ok(Some((inside(&entry.path()?)?, action)))
}

fn inside(name: &Path) -> Result<PathBuf, ArchiveFault> {
    let parts = name.components().filter(|part| *part != Component::CurDir);
    let plain = |part| match part {
        Component::Normal(part) => Ok(part),
        _ => Err(ArchiveFault::Outside(name.display().to_string())),
    };
    parts.map(plain).collect()
}

/// Checks that each of the unpacked `files` has a checksum that the archive declares.
pub fn check_zip<'a>(
    path: &Path,
    files: impl Iterator<Item = &'a Path>,
) -> Result<(), ArchiveFault> {
    let source = BufReader::new(File::open(path)?);
    let mut archive = zip::ZipArchive::new(source).or(Err(ArchiveFault::Damaged))?;
    let declared =
        (0..archive.len()).map(|index| archive.by_index_raw(index).map(|own| own.crc32()));
    let declared: HashSet<u32> = declared
        .collect::<Result<_, _>>()
        .or(Err(ArchiveFault::Damaged))?;
    for file in files {
        if !declared.contains(&checksum(File::open(file)?)?) {
            return Err(ArchiveFault::Damaged);
        }
    }
    Ok(())
}

fn checksum(mut file: File) -> io::Result<u32> {
    let (mut hasher, mut buffer) = (crc32fast::Hasher::new(), vec![0; 1 << 16]);
    loop {
        match file.read(&mut buffer)? {
            0 => return Ok(hasher.finalize()),
            length => hasher.update(&buffer[..length]),
        }
    }
}
