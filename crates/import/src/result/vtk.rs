//! Results in VTK's formats. A step is the pieces of one file, or of those that a parallel file
//! names; a `.pvd` lists such files by their time.

use std::path::{Path, PathBuf};

use isograde_core::error::{Error, Result};
use isograde_core::math::counted;
use isograde_core::model::primitive::data::CellMesh;
use isograde_core::run;

use super::{FieldSelection, RawResult, elements};
use crate::component::Array;
use crate::scan::Admit;
use crate::vtk::cells::{Cells, POLYGON, QUAD, STRIP, TRIANGLE, WITHOUT_AREA};
use crate::vtk::{DataArray, VtkFile};
use crate::{beside, number};

const GHOSTS: &str = "vtkGhostType";
/// The bits in [`GHOSTS`] for a cell that another piece owns, that is refined, or that is hidden.
const ABSENT: u8 = 1 | 8 | 32;
/// What VTK keeps for itself. Such an array is read only if it is asked for.
const BOOKKEEPING: [&str; 4] =
    [GHOSTS, "vtkGhostLevels", "vtkOriginalCellIds", "vtkOriginalPointIds"];

/// The files that a `.pvd` lists for one time, each after a key of its `group`, `part` and `name`.
type TimeEntries = Vec<(String, PathBuf)>;
/// [`TimeEntries`] once opened, with each parallel file replaced by its pieces' files.
type StepFiles = Vec<(String, Vec<VtkFile>)>;

pub fn read(path: &Path, choice: FieldSelection, admit: Admit) -> Result<RawResult> {
    let file = VtkFile::open(path)?;
    if file.kind() == "Collection" {
        let (step, name) = chosen_step(&file, choice, admit)?;
        return merge_pieces(path, step, &name);
    }
    if choice.step.is_some() && file.has_times() {
        let error = file.error("`step` cannot choose among the times within one VTK file");
        return Err(error.help("save each time as a file of its own, and list them in a .pvd"));
    }
    if choice.step.is_some_and(|step| step > 1) {
        return Err(file.error("it holds one step").help("name that step's file, or a .pvd"));
    }
    let step = vec![(String::new(), with_pieces(file, admit)?)];
    let name = chosen_name(path, &names_in(&step), choice)?;
    merge_pieces(path, step, &name)
}

fn open(path: &Path, admit: Admit) -> Result<VtkFile> {
    run::checkpoint()?;
    admit(path)?;
    VtkFile::open(path)
}

/// The files that a parallel file such as a `.pvtu` names, or any other file itself.
fn with_pieces(file: VtkFile, admit: Admit) -> Result<Vec<VtkFile>> {
    if file.kind() == "PolyData" || !file.kind().starts_with('P') {
        return Ok(vec![file]);
    }
    let sources = file.pieces.iter().map(|piece| piece.get("Source"));
    // A process that had no cells may write no file.
    let sources = sources.filter(|source| !source.is_empty());
    sources.map(|source| open(&beside(&file.path, source), admit)).collect()
}

fn names_in(step: &StepFiles) -> Vec<String> {
    let files = step.iter().flat_map(|(_, files)| files);
    files.flat_map(VtkFile::fields).map(|array| array.name().to_owned()).collect()
}

fn chosen_name(path: &Path, names: &[String], choice: FieldSelection) -> Result<String> {
    let names = names.iter().map(String::as_str);
    let names: Vec<&str> =
        names.filter(|name| !BOOKKEEPING.contains(name) || choice.array == Some(name)).collect();
    Ok(names[FieldSelection { step: None, ..choice }.index_among(path, &names)?].to_owned())
}

/// A collection's entries, grouped by time, from the earliest. An entry without a time is at 0.
fn times(collection: &VtkFile) -> Result<Vec<TimeEntries>> {
    let mut entries = Vec::new();
    for entry in collection.pieces.iter().filter(|entry| !entry.get("file").is_empty()) {
        let time = match entry.get("timestep") {
            "" => 0.0,
            text => number::finite(text)
                .ok_or_else(|| collection.error(format!("its time `{text:.40}` is no number")))?,
        };
        let part = ["group", "part", "name"].map(|key| entry.get(key)).join(" ");
        entries.push((time, (part, beside(&collection.path, entry.get("file")))));
    }
    entries.sort_by(|a, b| a.0.total_cmp(&b.0));
    let times = entries.chunk_by(|a, b| a.0 == b.0);
    Ok(times.map(|own| own.iter().map(|(_, entry)| entry.clone()).collect()).collect())
}

/// Opens the chosen step of a collection, and returns it with the array's name. Only the times that
/// have the array count as steps. The last step is sought from the end, to open fewer files.
fn chosen_step(
    collection: &VtkFile,
    choice: FieldSelection,
    admit: Admit,
) -> Result<(StepFiles, String)> {
    let opened = |entries: &TimeEntries| -> Result<StepFiles> {
        let own = |path| with_pieces(open(path, admit)?, admit);
        entries.iter().map(|(part, path)| Ok((part.clone(), own(path)?))).collect()
    };
    let mut times = times(collection)?;
    let name = match (choice.array, times.last()) {
        (Some(name), _) => name.to_owned(),
        (None, last) => {
            let last = last.map(opened).transpose()?.unwrap_or_default();
            chosen_name(&collection.path, &names_in(&last), choice)?
        }
    };
    if choice.step.is_none() {
        times.reverse();
    }
    let (wanted, mut count, mut seen) = (choice.step.unwrap_or(1), 0, Vec::new());
    for entries in &times {
        let step = opened(entries)?;
        let names = names_in(&step);
        count += usize::from(names.contains(&name));
        if count == wanted {
            return Ok((step, name));
        }
        seen.extend(names);
    }
    chosen_name(&collection.path, &seen, choice)?;
    let count = counted(count, "step");
    Err(collection.error(format!("it has {count} of `{name}`, and so no step {wanted}")))
}

/// Joins a step's pieces into one mesh with the array `name`. Parts that lack the array are left
/// out with a warning. Nodes that pieces share are not merged.
fn merge_pieces(path: &Path, mut step: StepFiles, name: &str) -> Result<RawResult> {
    let has_array = |file: &VtkFile| file.fields().any(|array| array.name() == name);
    let is_empty = |file: &VtkFile| file.pieces.iter().all(|own| own.get("NumberOfPoints") == "0");
    step.retain(|(_, files)| !files.iter().all(is_empty));
    // Some programs write each array of one part into a file of its own.
    let mut parts: Vec<String> = step.iter().map(|(part, _)| part.clone()).collect();
    step.retain(|(_, files)| files.iter().any(has_array));
    parts.retain(|part| step.iter().all(|(own, _)| own != part));
    let mut warnings = Vec::new();
    if !parts.is_empty() {
        warnings.push(format!("`{name}` is missing in some parts, which count as outside"));
    }
    let mut whole: Option<RawResult> = None;
    for (index, (part, files)) in step.iter().enumerate() {
        if step[index + 1..].iter().any(|(later, _)| later == part) {
            warnings.push(format!(
                "one part has `{name}` in several files for one time; the last is read"
            ));
            continue;
        }
        for file in files {
            (0..file.pieces.len())
                .try_for_each(|piece| add_piece(&mut whole, file, piece, name))?;
        }
    }
    let whole = whole.ok_or_else(|| Error::reading(path, "it has no cells"))?;
    Ok(RawResult { warnings, ..whole })
}

/// Appends a piece's cells and values to `whole`, which the first piece with cells creates. Ghost
/// cells and cells without area are left out, and polygons and strips are triangulated.
fn add_piece(
    whole: &mut Option<RawResult>,
    file: &VtkFile,
    piece: usize,
    name: &str,
) -> Result<()> {
    let cells = Cells::read(file, piece)?;
    if cells.count() == 0 {
        return Ok(());
    }
    let named = |name| file.fields().filter(move |own| own.piece == piece && own.name() == name);
    // If both cells and nodes have an array of this name, the nodes' comes last and is taken.
    let chosen =
        named(name).last().ok_or_else(|| file.error(format!("a piece has no `{name}`")))?;
    let (array, is_by_cell) = (file.read(chosen)?, chosen.is_by_cell());
    let ghosts = named(GHOSTS).find(|own| DataArray::is_by_cell(own)).map(|own| file.read(own));
    let ghosts = ghosts.transpose()?.map_or(Vec::new(), |own| own.values);
    let RawResult { mesh, array: all, is_by_cell: all_by_cell, .. } =
        whole.get_or_insert_with(|| RawResult {
            mesh: CellMesh::default(),
            array: Array::new(name, Vec::new(), array.width, array.components.clone()),
            is_by_cell,
            space: file.space(),
            warnings: Vec::new(),
        });
    let items = if is_by_cell { cells.count() } else { cells.points.len() };
    let is_alike = (all.width, *all_by_cell) == (array.width, is_by_cell);
    if !is_alike || Some(array.values.len()) != items.checked_mul(array.width) {
        return Err(
            file.error(format!("`{name}` does not fit its points, its cells or the other pieces"))
        );
    }
    let first = mesh.nodes.len() as u32;
    mesh.nodes.extend(&cells.points);
    if !is_by_cell {
        all.values.extend(&array.values);
    }
    let mut renamed = Vec::new();
    for (cell, (code, nodes)) in cells.iter().enumerate() {
        if WITHOUT_AREA.contains(&code)
            || ghosts.get(cell).is_some_and(|bits| *bits as u8 & ABSENT != 0)
        {
            continue;
        }
        let mut add = |code: u8, nodes: &[u32]| {
            if is_by_cell {
                all.values.extend(&array.values[cell * array.width..][..array.width]);
            }
            renamed.clear();
            renamed.extend(nodes.iter().map(|node| first + node));
            elements::add_by_code(mesh, &file.path, code, &renamed)
        };
        match (code, nodes.len()) {
            (POLYGON, 4) => add(QUAD, nodes)?,
            (POLYGON | STRIP, _) => {
                cells.triangles(code, nodes).iter().try_for_each(|own| add(TRIANGLE, own))?;
            }
            _ => add(code, nodes)?,
        }
    }
    Ok(())
}
