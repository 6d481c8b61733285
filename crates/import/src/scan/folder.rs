//! A folder of slices: DICOM, or pictures that are ordered by the numbers in their names.

use std::mem::discriminant;
use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::{Samples, with_values};

use super::{Admit, Scan, png, stream};
#[cfg(feature = "scans")]
use super::{dicom, tiff};
use crate::extension;

pub fn read(folder: &Path, admit: Admit) -> Result<Scan> {
    let failed = |cause| Error::reading(folder, cause);
    let mut files = Vec::new();
    for entry in folder.read_dir().map_err(failed)? {
        let path = entry.map_err(failed)?.path();
        if !name(&path).starts_with('.') && path.is_file() {
            admit(&path)?;
            files.push(path);
        }
    }
    files.sort();
    slices(folder, &files)
}

#[cfg(not(feature = "scans"))]
fn slices(folder: &Path, files: &[PathBuf]) -> Result<Scan> {
    let pngs: Vec<PathBuf> =
        files.iter().filter(|path| extension(path) == "png").cloned().collect();
    // The other files may be slices that this build cannot read, and the pictures only previews.
    if pngs.is_empty() || pngs.len() < files.len() {
        return Err(super::without_scans(folder));
    }
    stack(folder, &pngs, png::read)
}

#[cfg(feature = "scans")]
fn slices(folder: &Path, files: &[PathBuf]) -> Result<Scan> {
    let having = |test: &dyn Fn(&Path) -> bool| -> Vec<PathBuf> {
        files.iter().filter(|path| test(path)).cloned().collect()
    };
    let tiffs = having(&|path| matches!(extension(path).as_str(), "tif" | "tiff"));
    let pngs = having(&|path| extension(path) == "png");
    match (&having(&dicom::is_dicom)[..], &tiffs[..], &pngs[..]) {
        ([], [], []) => Err(Error::reading(folder, "the folder has no DICOM, TIFF or PNG slices")
            .help("name the folder that holds the slices themselves")),
        ([], [], _) => stack(folder, &pngs, png::read),
        ([], _, []) => stack(folder, &tiffs, tiff::read),
        ([], ..) => Err(Error::reading(folder, "the folder has both TIFF and PNG slices")),
        (series, ..) => dicom::read(folder, series),
    }
}

fn name(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// The runs of digits in a name, and the text around them.
fn numbers_and_text(name: &str) -> (Vec<u128>, String) {
    let runs = name.split(|c: char| !c.is_ascii_digit()).filter_map(|run| run.parse().ok());
    (runs.collect(), name.to_lowercase().replace(|c: char| c.is_ascii_digit(), ""))
}

/// Sorts the files by the numbers in their names. The names must be alike but for one number, which
/// must rise evenly, so that a missing slice or a stray picture is an error.
fn in_order<'a>(folder: &Path, files: &'a [PathBuf]) -> Result<Vec<&'a Path>> {
    let mut named: Vec<_> =
        files.iter().map(|path| (numbers_and_text(&name(path)), path.as_path())).collect();
    named.sort();
    let mut steps = Vec::new();
    for pair in named.windows(2) {
        let [((a, a_text), before), ((b, b_text), after)] = pair else { continue };
        let changed: Vec<_> = a.iter().zip(b).enumerate().filter(|(_, (a, b))| a != b).collect();
        let between = format!("{} and {}", name(before), name(after));
        match changed[..] {
            [(place, (a, b))] if a_text == b_text => steps.push((place, b - a, between)),
            _ => return Err(Error::reading(folder, format!("{between} are not of one series"))),
        }
    }
    let least = steps.iter().map(|(place, step, _)| (*step, *place)).min();
    if let Some((.., between)) =
        steps.iter().find(|(place, step, _)| Some((*step, *place)) != least)
    {
        return Err(Error::reading(folder, format!("there is a gap between {between}")));
    }
    Ok(named.into_iter().map(|(_, path)| path).collect())
}

/// Reads the pictures as slices along z. The first gives the spacing, the unit and the warnings.
fn stack(folder: &Path, files: &[PathBuf], read: fn(&Path) -> Result<Scan>) -> Result<Scan> {
    let files = in_order(folder, files)?;
    let mut scan = read(files[0])?;
    let (each, count) = (scan.counts, files.len());
    if each.z > 1 && count > 1 {
        return Err(Error::reading(files[0], "it is a stack of its own, not a slice"));
    }
    scan.counts = super::counts(folder, &[each.x, each.y, each.z * count].map(|n| n as f64))?;
    // The depth that one picture implies says nothing of the distance to the next file's.
    scan.implied_depth = scan.implied_depth.filter(|_| count == 1);
    stream::reserve(&mut scan.samples, each.product() * (count - 1))
        .map_err(|cause| Error::reading(folder, cause))?;
    for path in &files[1..] {
        let slice = read(path)?;
        let is_alike = slice.counts == each
            && discriminant(&slice.samples) == discriminant(&scan.samples)
            && slice.scaling == scan.scaling;
        if !is_alike {
            return Err(Error::reading(
                path,
                format!("its size or type is not that of {}", name(files[0])),
            ));
        }
        let bytes: &[u8] = with_values!(&slice.samples, values => bytemuck::cast_slice(values));
        with_values!(&mut scan.samples, values => {
            values.extend_from_slice(bytemuck::cast_slice(bytes));
        });
    }
    Ok(scan)
}
