//! Reads STEP by running an installed Gmsh as a separate program (`gmsh`) on a script (`script`).
//!
//! 1. OpenCASCADE facets each solid to the tolerance, with few triangles. Cracks between its faces
//!    are closed (`stitch`).
//! 2. Solids that touch are fused, so that no wall or slit is left between them. One that is picked
//!    without its neighbours shares their faces instead (`facing`), so that their facets match.
//! 3. Each solid's facets must be closed and hold its exact volume. If they are not closed, Gmsh's
//!    mesher takes over, which is slower; if the volume is out, they are made finer.

mod facing;
mod gmsh;
mod names;
mod script;
mod stitch;

use std::collections::BTreeMap;
use std::path::Path;

use isograde_core::error::{Error, ErrorKind, Result};
use isograde_core::math::{Aabb, UnionFind, brief, counted};
use isograde_core::model::primitive::TriangleSoup;
use isograde_core::{limits, run};

use self::gmsh::Gmsh;
use self::script::{CadSolid, GmshJob, GmshReport};
use super::bodies::{self, Label};
use super::text;

/// The relative error in a solid's volume above which there is a warning, and the smaller one that
/// refinement aims at.
const VOLUME_ERROR: f64 = 0.002;
const AIMED_ERROR: f64 = 0.001;
/// Each level of fineness halves the error, and doubles the triangles of a sphere.
const FINEST_LEVEL: u32 = 8;
/// Fusing takes about a second for every 30 curved faces, and ever more beyond that.
const MOST_FUSED_FACES: usize = 400;
/// Making solids share faces is as slow, and is paid for even if no neighbour is ever picked.
const MOST_JOINED_FACES: usize = 120;

/// A STEP file's solids, with their names, exact volumes and a first faceting. Lengths are in
/// millimetres.
pub struct Assembly {
    gmsh: Gmsh,
    tolerance: Option<f64>,
    solids: Vec<CadSolid>,
    /// What was left out: faces of no solid, and solids in other files.
    pub warnings: Vec<String>,
}

impl Assembly {
    /// Lists and facets a file's solids. Fails if it has none, or if Gmsh is needed and cannot read
    /// it.
    ///
    /// `tolerance` is how far a facet may stray from its face, in millimetres. Without one, facets
    /// are refined until each solid's volume is right.
    pub fn read(path: &Path, tolerance: Option<f64>) -> Result<Self> {
        let _stage = run::stage("reading STEP with Gmsh", 0);
        let bytes = text::read_bytes(path, limits::STEP_BYTES)?;
        check_text(path, &bytes)?;
        let is_spread = has(&bytes, "DOCUMENT_FILE");
        let parts = names::parts(&String::from_utf8_lossy(&bytes));
        let gmsh = Gmsh::new(path, bytes);
        let GmshReport { mut solids, loose_faces } =
            GmshJob { tolerance, ..GmshJob::default() }.run(&gmsh)?;
        if solids.is_empty() && is_spread {
            return Err(Error::reading(
                path,
                "it has no solid of its own, and refers to other files",
            )
            .help("export the assembly as one file, or name each part's file"));
        }
        if solids.is_empty() {
            let faces = counted(loose_faces, "loose face");
            return Err(Error::reading(path, format!("it has no solid, and {faces}"))
                .help("export closed solids from the CAD program, not surfaces or sketches"));
        }
        let mut warnings = Vec::new();
        if is_spread {
            warnings.push("it refers to other files, and any solids in those are left out".into());
        }
        if loose_faces > 0 {
            warnings.push(format!("{} of no solid left out", counted(loose_faces, "face")));
        }
        names::add_to_labels(&parts, &mut solids);
        Ok(Self { gmsh, tolerance, solids, warnings })
    }

    /// Each solid's names, in the order that [`Self::surface`] indexes them by.
    pub fn labels(&self) -> Vec<&Label> {
        self.solids.iter().map(|solid| &solid.label).collect()
    }

    /// The surface around the solids with these indices, and warnings about it. It may run Gmsh
    /// again, to fuse or refine them. Fails if a solid gets no triangles.
    pub fn surface(&self, chosen: &[usize]) -> Result<(TriangleSoup, Vec<String>)> {
        let _stage = run::stage("reading STEP with Gmsh", 0);
        let mut warnings = Vec::new();
        let solids = match self.with_shared_faces(chosen)? {
            Some(solids) => solids,
            None => {
                let job = GmshJob { tolerance: self.tolerance, ..GmshJob::default() };
                let own: Vec<CadSolid> = chosen.iter().map(|at| self.solids[*at].clone()).collect();
                let (job, mut solids) = self.fused(&job, &own)?.unwrap_or((job, own));
                self.refine(job, &mut solids, &mut warnings)?;
                solids
            }
        };
        for solid in &solids {
            let name = solid.title();
            if solid.soup.triangles.is_empty() {
                return Err(self.gmsh.error(format!("Gmsh made no triangle of {name}")));
            }
            if solid.volume_error() > VOLUME_ERROR {
                let percent = brief(100.0 * solid.volume_error(), 2);
                let advice =
                    if self.tolerance.is_some() { "; use a smaller `tolerance`" } else { "" };
                warnings.push(format!("the volume of {name} is out by {percent}%{advice}"));
            }
        }
        Ok((bodies::united(solids.iter().map(|solid| &solid.soup)), warnings))
    }

    /// The Boolean union of these solids, with the job that made it.
    ///
    /// `None` if none touch, if they have too many faces, if Gmsh fails, or if the union changes
    /// their total volume, since only one that keeps it is known to be right. Solids that overlap
    /// are united later, as any mesh's parts are.
    fn fused(
        &self,
        job: &GmshJob,
        solids: &[CadSolid],
    ) -> Result<Option<(GmshJob, Vec<CadSolid>)>> {
        let is_small = solids.iter().map(|solid| solid.faces).sum::<usize>() <= MOST_FUSED_FACES;
        if !is_small || clusters(solids).is_empty() {
            return Ok(None);
        }
        let job = GmshJob { fused: solids.iter().map(|solid| solid.tag).collect(), ..job.clone() };
        let fused = match job.run(&self.gmsh) {
            Ok(report) => report.solids,
            Err(error) if error.kind() == ErrorKind::Input => return Ok(None),
            Err(error) => return Err(error),
        };
        let total = |solids: &[CadSolid]| solids.iter().map(|solid| solid.volume).sum::<f64>();
        let least = solids.iter().map(|solid| solid.volume).fold(f64::INFINITY, f64::min);
        let allowed = (AIMED_ERROR / 4.0 * total(solids)).min(least / 2.0);
        Ok(((total(&fused) - total(solids)).abs() <= allowed).then_some((job, fused)))
    }

    /// Facets the chosen solids together with the unchosen ones that they touch, so that bodies
    /// that are read one by one match where they meet. `None` if they touch no others, or if this
    /// gives no closed and accurate surface.
    ///
    /// The whole file is tried first, so that every choice of bodies gets its facets from the same
    /// runs. Failing that, only the chosen and their neighbours are joined.
    fn with_shared_faces(&self, chosen: &[usize]) -> Result<Option<Vec<CadSolid>>> {
        let mut near = clusters(&self.solids);
        near.retain(|cluster| cluster.iter().any(|at| chosen.contains(at)));
        let near = near.concat();
        let all: Vec<usize> = (0..self.solids.len()).collect();
        let near = all.iter().copied().filter(|at| near.contains(at) || chosen.contains(at));
        let near: Vec<usize> = near.collect();
        if near.len() == chosen.len() {
            return Ok(None);
        }
        let mut attempts = vec![all, near];
        attempts.dedup();
        for indices in attempts {
            let Some((job, mut solids)) = self.joined(&indices)? else { continue };
            // Warnings are dropped: if this attempt fails, the solids are refined apart and warned
            // of then.
            self.refine(job, &mut solids, &mut Vec::new())?;
            if is_closed(&solids)
                && (self.tolerance.is_some() || worst_volume_error(&solids) <= VOLUME_ERROR)
            {
                solids.retain(|solid| chosen.iter().any(|at| self.solids[*at].tag == solid.tag));
                return Ok(Some(solids));
            }
        }
        Ok(None)
    }

    /// Makes these solids share the faces where they touch (Gmsh's `BooleanFragments`). `None` if
    /// they have too many faces, if Gmsh fails, or if one changes its tag or volume, as overlapping
    /// solids do. Those are united later, as any mesh's parts are.
    fn joined(&self, indices: &[usize]) -> Result<Option<(GmshJob, Vec<CadSolid>)>> {
        let solids = || indices.iter().map(|at| &self.solids[*at]);
        if solids().map(|own| own.faces).sum::<usize>() > MOST_JOINED_FACES {
            return Ok(None);
        }
        let joined = solids().map(|solid| solid.tag).collect();
        let job = GmshJob { tolerance: self.tolerance, joined, ..GmshJob::default() };
        let mut joined = match job.run(&self.gmsh) {
            Ok(report) => report.solids,
            Err(error) if error.kind() == ErrorKind::Input => return Ok(None),
            Err(error) => return Err(error),
        };
        let is_kept = |(new, old): (&CadSolid, &CadSolid)| {
            let is_whole = (new.volume - old.volume).abs() <= AIMED_ERROR / 4.0 * old.volume;
            // A volume error that has grown much shows a fault that refining would not mend.
            new.tag == old.tag
                && is_whole
                && new.volume_error() <= 2.0 * old.volume_error() + VOLUME_ERROR
        };
        if joined.len() != indices.len() || !joined.iter().zip(solids()).all(is_kept) {
            return Ok(None);
        }
        joined.iter_mut().zip(solids()).for_each(|(new, old)| new.label = old.label.clone());
        Ok(Some((job, joined)))
    }

    /// Improves the solids' triangles in two passes. The first refines OpenCASCADE's facets where
    /// they are closed. The second gives Gmsh's mesher whatever is still open or too coarse.
    fn refine(
        &self,
        job: GmshJob,
        solids: &mut [CadSolid],
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        self.refine_by(GmshJob { is_meshed: false, ..job.clone() }, solids, warnings)?;
        self.refine_by(GmshJob { is_meshed: true, ..job }, solids, warnings)
    }

    /// Runs `job` at ever finer levels on the solids that need it. New triangles replace the old
    /// only if they are closed and better. A solid drops out once it is accurate or stops
    /// improving. If Gmsh fails, the solids stay as they are, with a warning.
    fn refine_by(
        &self,
        mut job: GmshJob,
        solids: &mut [CadSolid],
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let is_coarse = |group: &[CadSolid]| {
            self.tolerance.is_none() && worst_volume_error(group) > AIMED_ERROR
        };
        // Solids that share faces take their facets from one run.
        let together = job.joined.len().max(1);
        let mut pending: Vec<&mut [CadSolid]> = solids.chunks_mut(together).collect();
        pending.retain(|group| match job.is_meshed {
            true => !is_closed(group) || is_coarse(group),
            false => is_closed(group) && is_coarse(group),
        });
        let mut is_first = job.is_meshed;
        while !pending.is_empty() && job.level < FINEST_LEVEL {
            if !std::mem::take(&mut is_first) {
                let least = pending
                    .iter()
                    .map(|group| worst_volume_error(group))
                    .fold(f64::INFINITY, f64::min);
                // Each level halves the error. An error that needs more than four levels is
                // probably a fault that refining would not mend.
                let halvings = (least / AIMED_ERROR).log2().ceil().clamp(1.0, 4.0);
                job.level = (job.level + halvings as u32).min(FINEST_LEVEL);
            }
            job.kept = pending.iter().flat_map(|group| group.iter().map(|own| own.tag)).collect();
            let mut finer = match job.run(&self.gmsh) {
                Ok(report) => report.solids,
                Err(error) if error.kind() == ErrorKind::Input => {
                    warnings.push(format!(
                        "its triangles stay as they first were: {}",
                        error.message()
                    ));
                    return Ok(());
                }
                Err(error) => return Err(error),
            };
            pending.retain_mut(|group| {
                let mut take = |old: &CadSolid| {
                    let at = finer.iter().position(|own| own.tag == old.tag)?;
                    finer[at].label.clone_from(&old.label);
                    Some(finer.swap_remove(at))
                };
                let Some(mut new) = group.iter().map(&mut take).collect::<Option<Vec<_>>>() else {
                    return false;
                };
                let is_fresh = job.is_meshed && job.level == 0 && !is_closed(group);
                let is_better = is_closed(&new)
                    && (is_fresh || worst_volume_error(&new) < worst_volume_error(group));
                if is_better {
                    group.swap_with_slice(&mut new);
                }
                is_better && is_coarse(group)
            });
        }
        Ok(())
    }
}

/// The sets of two or more solids whose bounding boxes touch, directly or through others.
fn clusters(solids: &[CadSolid]) -> Vec<Vec<usize>> {
    /// Boxes around facets may fall short of their solids by this share.
    const SLACK: f64 = 0.01;
    let around = |solid: &CadSolid| Aabb::around(solid.soup.vertices.iter().copied());
    let boxes: Vec<Aabb> =
        solids.iter().map(around).map(|own| own.grown(SLACK * own.size())).collect();
    let mut groups = UnionFind::of(boxes.len());
    for (at, own) in boxes.iter().enumerate() {
        for other in (0..at).filter(|other| boxes[*other].touches(own)) {
            groups.join(at as u32, other as u32);
        }
    }
    let mut clusters = BTreeMap::<u32, Vec<usize>>::new();
    for at in 0..boxes.len() {
        clusters.entry(groups.find(at as u32)).or_default().push(at);
    }
    clusters.into_values().filter(|cluster| cluster.len() > 1).collect()
}

fn worst_volume_error(solids: &[CadSolid]) -> f64 {
    solids.iter().map(CadSolid::volume_error).fold(0.0, f64::max)
}

fn is_closed(solids: &[CadSolid]) -> bool {
    solids.iter().all(|solid| solid.is_closed)
}

fn has(bytes: &[u8], word: &str) -> bool {
    bytes.windows(word.len()).any(|own| own == word.as_bytes())
}

/// Refuses a file that is not STEP or is truncated, since Gmsh's own messages would not say so.
fn check_text(path: &Path, bytes: &[u8]) -> Result<()> {
    /// Comments may come before the first word, and signatures after the last.
    const ENDS: usize = 1 << 16;
    if !has(&bytes[..bytes.len().min(ENDS)], "ISO-10303-21") {
        return Err(Error::reading(path, "it is not STEP, which starts with ISO-10303-21"));
    }
    if !has(&bytes[bytes.len().saturating_sub(ENDS)..], "END-ISO-10303-21") {
        return Err(Error::reading(path, "it is truncated: STEP ends with END-ISO-10303-21"));
    }
    Ok(())
}
