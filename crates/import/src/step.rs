//! STEP, through an installed Gmsh, which is only ever run (`gmsh`) on a script of ours (`script`).
//!
//! 1. OpenCASCADE's own facets follow each solid to the tolerance, with few triangles. Cracks
//!    between its faces are closed (`stitch`).
//! 2. Solids that touch are fused, so that no wall or slit is left between them. One that is picked
//!    without its neighbours is given their faces instead (`facing`), and so their facets.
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
use isograde_core::math::{Aabb, Groups, brief, counted};
use isograde_core::model::primitive::TriangleSoup;
use isograde_core::{limits, run};

use self::gmsh::Gmsh;
use self::script::{Job, Solid, Survey};
use super::bodies::{self, Label};
use super::text;

/// The share by which a volume may be out, and the share that is aimed at to stay within that.
const VOLUME_ERROR: f64 = 0.002;
const AIMED_ERROR: f64 = 0.001;
/// Each level of fineness halves the error, and doubles the triangles of a sphere.
const FINEST_LEVEL: u32 = 8;
/// Fusing takes about a second for every 30 curved faces, and ever more beyond that.
const MOST_FUSED_FACES: usize = 400;
/// Sharing faces takes as long, and is paid for even if no neighbour is ever picked.
const MOST_JOINED_FACES: usize = 120;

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
        check_text(path, &bytes)?;
        let is_spread = has(&bytes, "DOCUMENT_FILE");
        let parts = names::parts(&String::from_utf8_lossy(&bytes));
        let gmsh = Gmsh::new(path, bytes);
        let Survey { mut solids, loose_faces } = Job { tolerance, ..Job::default() }.run(&gmsh)?;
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

    pub fn labels(&self) -> Vec<&Label> {
        self.solids.iter().map(|solid| &solid.label).collect()
    }

    /// The surface around some of the solids, and what is doubtful about it.
    pub fn surface(&self, chosen: &[usize]) -> Result<(TriangleSoup, Vec<String>)> {
        let _stage = run::stage("reading STEP with Gmsh", 0);
        let mut warnings = Vec::new();
        let solids = match self.with_shared_faces(chosen)? {
            Some(solids) => solids,
            None => {
                let job = Job { tolerance: self.tolerance, ..Job::default() };
                let own: Vec<Solid> = chosen.iter().map(|at| self.solids[*at].clone()).collect();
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
        let is_small = solids.iter().map(|solid| solid.faces).sum::<usize>() <= MOST_FUSED_FACES;
        if !is_small || clusters(solids).is_empty() {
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

    /// The chosen solids, refined, if they touch others and can be given the faces of those.
    ///
    /// A small file is joined whole, so that every choice of bodies gets its facets from the same
    /// runs. Failing that, it is the chosen with their neighbours.
    fn with_shared_faces(&self, chosen: &[usize]) -> Result<Option<Vec<Solid>>> {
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
            // What falls short here is done again apart, and warned of then.
            self.refine(job, &mut solids, &mut Vec::new())?;
            if is_closed(&solids) && (self.tolerance.is_some() || error(&solids) <= VOLUME_ERROR) {
                solids.retain(|solid| chosen.iter().any(|at| self.solids[*at].tag == solid.tag));
                return Ok(Some(solids));
            }
        }
        Ok(None)
    }

    /// These solids with shared faces, if each keeps its tag and its volume. Solids that overlap do
    /// not, and are united later, as any mesh's parts are.
    fn joined(&self, indices: &[usize]) -> Result<Option<(Job, Vec<Solid>)>> {
        let solids = || indices.iter().map(|at| &self.solids[*at]);
        if solids().map(|own| own.faces).sum::<usize>() > MOST_JOINED_FACES {
            return Ok(None);
        }
        let joined = solids().map(|solid| solid.tag).collect();
        let job = Job { tolerance: self.tolerance, joined, ..Job::default() };
        let mut joined = match job.run(&self.gmsh) {
            Ok(survey) => survey.solids,
            Err(error) if error.kind() == ErrorKind::Input => return Ok(None),
            Err(error) => return Err(error),
        };
        let is_kept = |(new, old): (&Solid, &Solid)| {
            let is_whole = (new.volume - old.volume).abs() <= AIMED_ERROR / 4.0 * old.volume;
            // Facets that are much further out than they were have a fault that no fineness mends.
            new.tag == old.tag && is_whole && new.error() <= 2.0 * old.error() + VOLUME_ERROR
        };
        if joined.len() != indices.len() || !joined.iter().zip(solids()).all(is_kept) {
            return Ok(None);
        }
        joined.iter_mut().zip(solids()).for_each(|(new, old)| new.label = old.label.clone());
        Ok(Some((job, joined)))
    }

    /// OpenCASCADE's facets are refined only if they are closed, and Gmsh's mesher gets the rest.
    fn refine(&self, job: Job, solids: &mut [Solid], warnings: &mut Vec<String>) -> Result<()> {
        self.refine_by(Job { is_meshed: false, ..job.clone() }, solids, warnings)?;
        self.refine_by(Job { is_meshed: true, ..job }, solids, warnings)
    }

    fn refine_by(
        &self,
        mut job: Job,
        solids: &mut [Solid],
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let is_coarse = |group: &[Solid]| self.tolerance.is_none() && error(group) > AIMED_ERROR;
        // Solids that share faces take their facets from one run.
        let together = job.joined.len().max(1);
        let mut pending: Vec<&mut [Solid]> = solids.chunks_mut(together).collect();
        pending.retain(|group| match job.is_meshed {
            true => !is_closed(group) || is_coarse(group),
            false => is_closed(group) && is_coarse(group),
        });
        let mut is_first = job.is_meshed;
        while !pending.is_empty() && job.level < FINEST_LEVEL {
            if !std::mem::take(&mut is_first) {
                let least = pending.iter().map(|group| error(group)).fold(f64::INFINITY, f64::min);
                // More than this is a fault that no fineness mends.
                let halvings = (least / AIMED_ERROR).log2().ceil().clamp(1.0, 4.0);
                job.level = (job.level + halvings as u32).min(FINEST_LEVEL);
            }
            job.kept = pending.iter().flat_map(|group| group.iter().map(|own| own.tag)).collect();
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
            pending.retain_mut(|group| {
                let mut take = |old: &Solid| {
                    let at = finer.iter().position(|own| own.tag == old.tag)?;
                    finer[at].label.clone_from(&old.label);
                    Some(finer.swap_remove(at))
                };
                let Some(mut new) = group.iter().map(&mut take).collect::<Option<Vec<_>>>() else {
                    return false;
                };
                let is_fresh = job.is_meshed && job.level == 0 && !is_closed(group);
                let is_better = is_closed(&new) && (is_fresh || error(&new) < error(group));
                if is_better {
                    group.swap_with_slice(&mut new);
                }
                is_better && is_coarse(group)
            });
        }
        Ok(())
    }
}

/// The sets of several solids that may touch, directly or through others.
fn clusters(solids: &[Solid]) -> Vec<Vec<usize>> {
    /// Boxes around facets may fall short of their solids by this share.
    const SLACK: f64 = 0.01;
    let around = |solid: &Solid| Aabb::around(solid.soup.vertices.iter().copied());
    let boxes: Vec<Aabb> =
        solids.iter().map(around).map(|own| own.grown(SLACK * own.size())).collect();
    let mut groups = Groups::of(boxes.len());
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

fn error(solids: &[Solid]) -> f64 {
    solids.iter().map(Solid::error).fold(0.0, f64::max)
}

fn is_closed(solids: &[Solid]) -> bool {
    solids.iter().all(|solid| solid.is_closed)
}

fn has(bytes: &[u8], word: &str) -> bool {
    bytes.windows(word.len()).any(|own| own == word.as_bytes())
}

/// Gmsh would say little of use about these faults.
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
