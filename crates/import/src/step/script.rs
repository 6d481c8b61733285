//! What Gmsh is asked to do with a STEP file, and how its answer is read.
//!
//! A script holds nothing but fixed words and numbers. It writes a report of the solids, and an STL
//! with a section for each of their faces. Each face is made a physical group for that, since Gmsh
//! would call the section of a bare face by whatever name the file gives it.

use std::collections::HashMap;
use std::f64::consts::TAU;

use glam::DVec3;
use isograde_core::error::Result;
use isograde_core::model::primitive::TriangleSoup;

use super::facing::{self, FacetedFace};
use super::gmsh::{FACETS, Gmsh, INPUT, REPORT};
use super::stitch::stitched;
use crate::bodies::Label;

/// The default tolerance, as a share of the diagonal of the box around the file's solids.
const TOLERANCE: f64 = 1.0 / 4000.0;
/// The largest angle between neighbouring facets, in radians. It is below the angle that the mesher
/// keeps as a crease.
const TURN: f64 = 0.3;
/// The default longest edge for Gmsh's own mesher, as a share of that diagonal.
const LONGEST_EDGE: f64 = 1.0 / 50.0;
/// The least tolerance, as a share of that diagonal. Gmsh would never finish a smaller one.
const LEAST_TOLERANCE: f64 = 1e-7;

/// The settings of one run of Gmsh. The default facets all solids as they are.
#[derive(Clone, Default)]
pub struct GmshJob {
    /// How far a facet may stray from its face, in millimetres. `None` takes [`TOLERANCE`].
    pub tolerance: Option<f64>,
    /// The level of refinement. Each halves the default tolerance, and so the error.
    pub level: u32,
    /// Gmsh's own mesher makes the triangles, in place of OpenCASCADE's faceting.
    pub is_meshed: bool,
    /// The tags of solids to unite. If there are any, all other solids are deleted.
    pub fused: Vec<i64>,
    /// The tags of solids that stay distinct but share the faces where they touch. If there are
    /// any, all other solids are deleted.
    pub joined: Vec<i64>,
    /// The tags of the solids to facet after that. Empty means all.
    pub kept: Vec<i64>,
}

/// What one run gives: the faceted solids, and the count of faces that belong to none.
pub struct GmshReport {
    pub solids: Vec<CadSolid>,
    pub loose_faces: usize,
}

#[derive(Clone, Default)]
pub struct CadSolid {
    /// Gmsh's number for the volume.
    pub tag: i64,
    pub label: Label,
    /// The exact volume of the CAD solid, in mm³.
    pub volume: f64,
    pub faces: usize,
    pub soup: TriangleSoup,
    /// Every face has triangles, and there is no gap between them.
    pub is_closed: bool,
    /// The signed volume within the triangles, as Gmsh wound them.
    enclosed: f64,
}

impl CadSolid {
    /// The relative difference between the volume within its triangles and its exact volume.
    pub fn volume_error(&self) -> f64 {
        (self.enclosed.abs() / self.volume.max(f64::MIN_POSITIVE) - 1.0).abs()
    }

    /// What a message calls it.
    pub fn title(&self) -> String {
        match self.label.name() {
            "" => "a solid".to_owned(),
            name => format!("`{name}`"),
        }
    }

    fn add_face(&mut self, FacetedFace { corners, is_reversed, .. }: FacetedFace) {
        let first = self.soup.vertices.len() as u32;
        let order = if is_reversed { [0, 2, 1] } else { [0, 1, 2] };
        let starts = (first..first + corners.len() as u32).step_by(3);
        self.soup.triangles.extend(starts.map(|start| order.map(|corner| start + corner)));
        self.soup.vertices.extend(corners);
        self.faces += 1;
        self.is_closed &= !corners.is_empty();
    }

    /// Stitches any cracks, and sets `is_closed` and `enclosed`. Flips a solid that is inside out.
    fn measure(&mut self, tolerance: f64) {
        let mut has_holes = self.soup.triangles.is_empty() || self.soup.has_holes();
        if has_holes && self.is_closed && self.faces > 0 {
            // Each side of a crack may stray by the tolerance.
            self.soup = stitched(&self.soup, 2.0 * tolerance);
            has_holes = self.soup.has_holes();
        }
        self.is_closed &= !has_holes;
        let TriangleSoup { vertices, triangles } = &self.soup;
        let cone = |triangle: &[u32; 3]| {
            let [a, b, c] = triangle.map(|vertex| vertices[vertex as usize] - vertices[0]);
            a.dot(b.cross(c)) / 6.0
        };
        self.enclosed = triangles.iter().map(cone).sum();
        if self.enclosed < 0.0 {
            self.soup.triangles.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }
}

impl GmshJob {
    pub fn run(&self, gmsh: &Gmsh) -> Result<GmshReport> {
        let [report, facets] = gmsh.run(&self.script())?;
        let parsed = faces(&facets).and_then(|faces| parse_report(&report, &faces));
        parsed
            .ok_or_else(|| gmsh.error("Gmsh's answer cannot be read").help("use Gmsh 4.8 or later"))
    }

    fn script(&self) -> String {
        let share = 0.5f64.powi(self.level as i32);
        let turn = TURN * share.sqrt();
        let tolerance = match self.tolerance {
            Some(given) => format!("Max({given:e}, {LEAST_TOLERANCE:e} * size)"),
            None => format!("{:e} * size", TOLERANCE * share),
        };
        let mut choice = String::new();
        if let [first, rest @ ..] = &self.fused[..] {
            choice += &keeping(&self.fused);
            let rest = list(rest);
            choice += &format!(
                "BooleanUnion{{ Volume{{{first}}}; Delete; }}{{ Volume{{{rest}}}; Delete; }}\n"
            );
        }
        if !self.joined.is_empty() {
            choice += &keeping(&self.joined);
            choice += "BooleanFragments{ Volume{:}; Delete; }{ }\n";
        }
        if !self.kept.is_empty() {
            choice += &keeping(&self.kept);
        }
        // An edge of length h that turns by t sags by h t / 8, and a triangle by about twice that.
        // Flat faces would get such edges too, so that is only for a tolerance that was asked for.
        let longest = match self.tolerance {
            Some(_) => format!("4 * tolerance / {turn:e}"),
            None => format!("{:e} * size", LONGEST_EDGE * share.sqrt()),
        };
        let meshing = format!(
            "Mesh.MeshSizeFromCurvature = {};
Mesh.MeshSizeMax = {longest};
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.MeshOnlyVisible = 1;
Hide {{:}}
Recursive Show {{ Volume{{:}}; }}
Mesh 2;\n",
            (TAU / turn).ceil()
        );
        let meshing = if self.is_meshed { &meshing } else { "" };
        format!(
            r#"SetFactory("OpenCASCADE");
General.NumThreads = 1;
Geometry.OCCTargetUnit = "MM";
Merge "{INPUT}";
size = 1;
solids() = Volume{{:}};
If (#solids() > 0)
  box() = BoundingBox Volume{{solids()}};
  size = Sqrt((box(3) - box(0))^2 + (box(4) - box(1))^2 + (box(5) - box(2))^2);
EndIf
tolerance = {tolerance};
{choice}solids() = Volume{{:}};
faces() = Surface{{:}};
Printf("%.0f %.17g", #faces(), tolerance) > "{REPORT}";
For i In {{0 : #solids() - 1}}
  Printf("solid %.0f %.17g", solids(i), Mass Volume{{solids(i)}}) >> "{REPORT}";
  Printf(StrCat("name ", Volume{{solids(i)}})) >> "{REPORT}";
  own() = Boundary{{ Volume{{solids(i)}}; }};
  For j In {{0 : #own() - 1}}
    Printf("face %.0f", own(j)) >> "{REPORT}";
  EndFor
EndFor
For i In {{0 : #faces() - 1}}
  Physical Surface(faces(i)) = {{faces(i)}};
EndFor
If (GMSH_MAJOR_VERSION > 4 || GMSH_MINOR_VERSION >= 11)
  Mesh.StlLinearDeflectionRelative = 0;
EndIf
Mesh.StlLinearDeflection = tolerance;
Mesh.StlAngularDeflection = {turn:e};
Mesh.StlOneSolidPerSurface = 2;
{meshing}Save "{FACETS}";
"#
        )
    }
}

fn list(tags: &[i64]) -> String {
    tags.iter().map(i64::to_string).collect::<Vec<_>>().join(", ")
}

/// The commands that delete every solid but these.
fn keeping(tags: &[i64]) -> String {
    let tags = list(tags);
    format!(
        "others() = Volume{{:}};\nothers() -= {{{tags}}};\nRecursive Delete {{ Volume{{others()}}; }}\n"
    )
}

/// By its tag, the corners of each face's triangles.
fn faces(stl: &str) -> Option<HashMap<i64, Vec<DVec3>>> {
    let mut faces: Vec<(i64, Vec<DVec3>)> = Vec::new();
    for line in stl.lines() {
        let mut words = line.split_ascii_whitespace();
        match words.next() {
            // With nothing to write, Gmsh gives the file's one section a name of words alone.
            Some("solid") => faces.push((words.last()?.parse().unwrap_or(0), Vec::new())),
            Some("vertex") => {
                let mut number = || words.next()?.parse().ok();
                faces.last_mut()?.1.push(DVec3::new(number()?, number()?, number()?));
            }
            _ => {}
        }
    }
    faces.iter().all(|(_, corners)| corners.len() % 3 == 0).then(|| faces.into_iter().collect())
}

/// Builds the solids from the script's report and each face's triangles. `None` if it is malformed.
///
/// The first line has the count of faces and the tolerance. Each solid then has the lines
/// `solid TAG VOLUME`, `name PATH`, and `face TAG` for each face, negative if it is reversed.
fn parse_report(report: &str, faces: &HashMap<i64, Vec<DVec3>>) -> Option<GmshReport> {
    let mut solids = Vec::<(CadSolid, Vec<i64>)>::new();
    let mut uses = HashMap::<i64, usize>::new();
    let mut lines = report.lines();
    let (all_faces, tolerance) = lines.next()?.split_once(' ')?;
    let all_faces: usize = all_faces.parse().ok()?;
    let tolerance = tolerance.parse().ok().filter(|tolerance| *tolerance > 0.0)?;
    for line in lines {
        match line.split_once(' ') {
            Some(("solid", rest)) => {
                let (tag, volume) = rest.split_once(' ')?;
                let (tag, volume) = (tag.parse().ok()?, volume.parse::<f64>().ok()?.abs());
                solids.push((
                    CadSolid { tag, volume, is_closed: true, ..CadSolid::default() },
                    Vec::new(),
                ));
            }
            Some(("name", path)) => solids.last_mut()?.0.label = label(path),
            Some(("face", tag)) => {
                let tag: i64 = tag.parse().ok()?;
                *uses.entry(tag.checked_abs()?).or_default() += 1;
                solids.last_mut()?.1.push(tag);
            }
            _ => {}
        }
    }
    let face = |tag: &i64| FacetedFace {
        corners: faces.get(&tag.abs()).map_or(&[], Vec::as_slice),
        is_reversed: *tag < 0,
        is_shared: uses[&tag.abs()] > 1,
    };
    let finished = |(mut solid, tags): (CadSolid, Vec<i64>)| {
        let mut own: Vec<FacetedFace> = tags.iter().map(face).collect();
        facing::orient_shared(&mut own, tolerance);
        own.into_iter().for_each(|face| solid.add_face(face));
        solid.measure(tolerance);
        solid
    };
    let solids = solids.into_iter().map(finished).collect();
    Some(GmshReport { solids, loose_faces: all_faces.saturating_sub(uses.len()) })
}

/// Gmsh starts each path with `Shapes`, and may end it with a layer's name and number.
fn label(path: &str) -> Label {
    let path = path.strip_prefix("Shapes").unwrap_or(path);
    let path = path.rsplit_once(" & & ").map_or(path, |(path, _)| path);
    Label(path.split('/').map(str::trim).filter(|name| !name.is_empty()).map(Into::into).collect())
}
