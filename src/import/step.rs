//! STEP, through an installed Gmsh, which is only ever run (`gmsh`) on a script of ours (`script`).
//!
//! 1. OpenCASCADE's own facets follow each solid to the tolerance, with few triangles. Cracks
//!    between its faces are closed (`stitch`).
//! 2. Solids that touch are fused, so that no wall or slit is left between them.
//! 3. Each solid's facets must be closed and hold its exact volume. If they are not closed, Gmsh's
//!    mesher takes over, which is slower; if the volume is out, they are made finer.

mod gmsh;
mod names;
mod script;
mod stitch;

use std::path::Path;

use self::gmsh::Gmsh;
use self::script::{Job, Solid, Survey};
use super::bodies::{self, Label};
use super::text;
use crate::error::{Error, ErrorKind, Result};
use crate::math::{Aabb, brief, counted};
use crate::model::primitive::TriangleSoup;
use crate::{limits, run};

/// The share by which a volume may be out, and the share that is aimed at to stay within that.
const VOLUME_ERROR: f64 = 0.002;
const AIMED_ERROR: f64 = 0.001;
/// Each level of fineness halves the error, and doubles the triangles of a sphere.
const FINEST_LEVEL: u32 = 8;
/// Fusing takes about a second for every 30 curved faces, and ever more beyond that.
const MOST_FUSED_FACES: usize = 400;

/// A file that has been surveyed. Lengths are in millimetres.
pub struct Assembly {
    gmsh: Gmsh,
    tolerance: Option<f64>,
    solids: Vec<Solid>,
    pub warnings: Vec<String>,
}

impl Assembly {
    /// With a tolerance, that alone decides how fine the triangles are.
    pub fn read(path: &Path, tolerance: Option<f64>) -> Result<Self> {
        let _stage = run::stage("reading STEP with Gmsh", 0);
        let bytes = text::read_bytes(path, limits::STEP_BYTES)?;
        let mut warnings = Vec::from_iter(check_text(path, &bytes)?);
        let parts = names::parts(&String::from_utf8_lossy(&bytes));
        let gmsh = Gmsh::new(path, bytes);
        let Survey { mut solids, loose_faces } = Job { tolerance, ..Job::default() }.run(&gmsh)?;
        if solids.is_empty() {
            let faces = counted(loose_faces, "loose face");
            return Err(Error::reading(path, format!("it has no solid, and {faces}"))
                .help("export closed solids from the CAD program, not surfaces or sketches"));
        }
        if loose_faces > 0 {
            warnings.push(format!("{} of no solid left out", counted(loose_faces, "face")));
        }
        names::add_to_labels(&parts, &mut solids);
        Ok(Self { gmsh, tolerance, solids, warnings })
    }

    pub fn labels(&self) -> Vec<&Label> {
        self.solids.iter().map(|solid| &solid.label).collect()
    }

    /// The surface around some of the solids, and what is doubtful about it.
    pub fn surface(&self, chosen: &[usize]) -> Result<(TriangleSoup, Vec<String>)> {
        let _stage = run::stage("reading STEP with Gmsh", 0);
        let mut solids: Vec<Solid> =
            chosen.iter().map(|index| self.solids[*index].clone()).collect();
        let mut job = Job { tolerance: self.tolerance, ..Job::default() };
        if let Some((fusing, fused)) = self.fused(&job, &solids)? {
            (job, solids) = (fusing, fused);
        }
        let mut warnings = Vec::new();
        for is_meshed in [false, true] {
            self.refine(Job { is_meshed, ..job.clone() }, &mut solids, &mut warnings)?;
        }
        for solid in &solids {
            let name = solid.title();
            if solid.soup.triangles.is_empty() {
                return Err(self.gmsh.error(format!("Gmsh made no triangle of {name}")));
            }
            if solid.error() > VOLUME_ERROR {
                let percent = brief(100.0 * solid.error(), 2);
                let advice =
                    if self.tolerance.is_some() { "; use a smaller `tolerance`" } else { "" };
                warnings.push(format!("the volume of {name} is out by {percent}%{advice}"));
            }
        }
        Ok((bodies::united(solids.iter().map(|solid| &solid.soup)), warnings))
    }

    /// Only a union that keeps the sum of the volumes is known to be right. Solids that overlap are
    /// united later, as any mesh's parts are.
    fn fused(&self, job: &Job, solids: &[Solid]) -> Result<Option<(Job, Vec<Solid>)>> {
        /// Boxes around facets may fall short of their solids by this share.
        const SLACK: f64 = 0.01;
        if solids.iter().map(|solid| solid.faces).sum::<usize>() > MOST_FUSED_FACES {
            return Ok(None);
        }
        let boxes = solids.iter().map(|solid| Aabb::around(solid.soup.vertices.iter().copied()));
        let boxes: Vec<Aabb> = boxes.map(|own| own.grown(SLACK * own.size())).collect();
        if !(0..boxes.len()).any(|at| boxes[..at].iter().any(|other| other.touches(&boxes[at]))) {
            return Ok(None);
        }
        let job = Job { fused: solids.iter().map(|solid| solid.tag).collect(), ..job.clone() };
        let fused = match job.run(&self.gmsh) {
            Ok(survey) => survey.solids,
            Err(error) if error.kind() == ErrorKind::Input => return Ok(None),
            Err(error) => return Err(error),
        };
        let total = |solids: &[Solid]| solids.iter().map(|solid| solid.volume).sum::<f64>();
        let least = solids.iter().map(|solid| solid.volume).fold(f64::INFINITY, f64::min);
        let allowed = (AIMED_ERROR / 4.0 * total(solids)).min(least / 2.0);
        Ok(((total(&fused) - total(solids)).abs() <= allowed).then_some((job, fused)))
    }

    /// OpenCASCADE's facets are refined only if they are closed, and Gmsh's mesher gets the rest.
    fn refine(&self, mut job: Job, solids: &mut [Solid], warnings: &mut Vec<String>) -> Result<()> {
        let is_coarse = |solid: &Solid| self.tolerance.is_none() && solid.error() > AIMED_ERROR;
        let mut pending: Vec<&mut Solid> = Vec::from_iter(solids.iter_mut());
        pending.retain(|solid| match job.is_meshed {
            true => !solid.is_closed || is_coarse(solid),
            false => solid.is_closed && is_coarse(solid),
        });
        let mut is_first = job.is_meshed;
        while !pending.is_empty() && job.level < FINEST_LEVEL {
            if !std::mem::take(&mut is_first) {
                let least = pending.iter().map(|solid| solid.error()).fold(f64::INFINITY, f64::min);
                // More than this is a fault that no fineness mends.
                let halvings = (least / AIMED_ERROR).log2().ceil().clamp(1.0, 4.0);
                job.level = (job.level + halvings as u32).min(FINEST_LEVEL);
            }
            job.kept = pending.iter().map(|solid| solid.tag).collect();
            let mut finer = match job.run(&self.gmsh) {
                Ok(survey) => survey.solids,
                Err(error) if error.kind() == ErrorKind::Input => {
                    warnings.push(format!(
                        "its triangles stay as they first were: {}",
                        error.message()
                    ));
                    return Ok(());
                }
                Err(error) => return Err(error),
            };
            pending.retain_mut(|solid| {
                let Some(at) = finer.iter().position(|own| own.tag == solid.tag) else {
                    return false;
                };
                let new = finer.swap_remove(at);
                let is_fresh = job.is_meshed && job.level == 0 && !solid.is_closed;
                let is_better = new.is_closed && (is_fresh || new.error() < solid.error());
                if is_better {
                    **solid = new;
                }
                is_better && is_coarse(solid)
            });
        }
        Ok(())
    }
}

/// Gmsh would say little of use about these faults. Returns a warning.
fn check_text(path: &Path, bytes: &[u8]) -> Result<Option<String>> {
    /// Comments may come before the first word, and signatures after the last.
    const ENDS: usize = 1 << 16;
    let has =
        |bytes: &[u8], word: &str| bytes.windows(word.len()).any(|own| own == word.as_bytes());
    if !has(&bytes[..bytes.len().min(ENDS)], "ISO-10303-21") {
        return Err(Error::reading(path, "it is not STEP, which starts with ISO-10303-21"));
    }
    if !has(&bytes[bytes.len().saturating_sub(ENDS)..], "END-ISO-10303-21") {
        return Err(Error::reading(path, "it is truncated: STEP ends with END-ISO-10303-21"));
    }
    let warning = "it refers to other files, and any solids in those are left out";
    Ok(has(bytes, "DOCUMENT_FILE").then(|| warning.to_owned()))
}
