//! 3MF: the bodies of a print, each with its name, its colour and its extruder.
//!
//! The standard form is an object for each body, and one that has them as its components.
//! PrusaSlicer would take those apart, so its form is one mesh, in which each body is a range of
//! triangles. Both are valid 3MF. The slicers' own files, which name the extruders, are in `settings`.

mod settings;

use std::borrow::Cow;
use std::io::{self, Write};

use glam::DVec3;
use isograde_core::error::{Error, Result, WarningKind, Warnings};
use isograde_core::math::Aabb;
use isograde_core::model::material;
use isograde_core::staging::Destination;
use isograde_mesh::surface::SurfaceMesh;
use isograde_scene::Scene;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::text::{number, write_lines};
use super::{SurfaceFormat, SurfaceWriter};

pub(crate) const FORMAT: SurfaceFormat = SurfaceFormat {
    extension: "3mf",
    writer: SurfaceWriter::Print(|destination, bodies, scene, print, warnings| {
        let model = PrintModel::new(scene, bodies.iter().copied(), print, warnings)?;
        model.write(destination)?;
        Ok(model.summary())
    }),
};

const DECLARATION: &str = r#"<?xml version="1.0" encoding="UTF-8"?>"#;
const CONTENT_TYPES: &str = r#"<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Default Extension="model" ContentType="application/vnd.ms-package.3dmanufacturing-3dmodel+xml"/>
<Default Extension="config" ContentType="application/xml"/>
</Types>"#;
const RELATIONSHIPS: &str = r#"<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">
<Relationship Target="/3D/3dmodel.model" Id="rel0" Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/>
</Relationships>"#;
const NAMESPACE: &str = "http://schemas.microsoft.com/3dmanufacturing/core/2015/02";

/// The materials have the id 1, and the objects follow.
const FIRST_OBJECT: usize = 2;
/// Readers hold vertices in single precision. An object this many times its size from the origin
/// is written about its centre, and placed by its build item.
const FAR_AWAY: f64 = 100.0;
/// With more triangles the model may pass 4 GiB, and needs ZIP64, which not every slicer reads.
const ZIP64_TRIANGLES: usize = 25_000_000;

/// How the file is laid out.
#[derive(Clone, Copy)]
pub struct Print {
    /// Whose layout it has.
    pub slicer: Slicer,
    /// What gets an extruder.
    pub extruders: Extruders,
}

/// The two ways in which slicers expect the bodies of one object.
#[derive(Clone, Copy, PartialEq)]
pub enum Slicer {
    /// Each body is a component, as the standard has it.
    Standard,
    /// All bodies are ranges of the triangles of one mesh.
    Prusa,
}

/// What has an extruder of its own.
#[derive(Clone, Copy, PartialEq)]
pub enum Extruders {
    /// Each material. A band has the extruder of its main material.
    Materials,
    /// Each band of a gradient.
    Bands,
}

impl Slicer {
    /// What users call each, the default first.
    pub const NAMES: [(&str, Self); 4] = [
        ("standard", Self::Standard),
        ("orca", Self::Standard),
        ("bambu", Self::Standard),
        ("prusa", Self::Prusa),
    ];
}

impl Extruders {
    /// What users call each, the default first.
    pub const NAMES: [(&str, Self); 2] = [("materials", Self::Materials), ("bands", Self::Bands)];
}

/// One closed surface of a print, with a single mixture of materials.
#[derive(Clone, Copy)]
pub struct PrintBody<'a> {
    /// What the slicer lists it as.
    pub name: &'a str,
    /// The volume fraction of each of the scene's materials, which decide its colour and extruder.
    pub fractions: &'a [f64],
    /// Its triangles, in the scene's unit and coordinates.
    pub surface: &'a SurfaceMesh,
}

/// A body as the file has it.
struct PrintedBody<'a> {
    name: &'a str,
    color: [u8; 4],
    /// From 1.
    extruder: usize,
    surface: Cow<'a, SurfaceMesh>,
}

/// All that goes into one `.3mf`.
struct PrintModel<'a> {
    title: String,
    parts: Vec<PrintedBody<'a>>,
    print: Print,
    unit: &'static str,
    /// From the scene's unit to the file's.
    scale: f64,
    /// The point that vertices are written relative to. It is zero unless the object is far away.
    origin: DVec3,
}

impl<'a> PrintModel<'a> {
    pub fn new(
        scene: &Scene,
        bodies: impl Iterator<Item = PrintBody<'a>>,
        print: Print,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        // A material that the fill never names takes no extruder.
        let used = scene.model.fill.materials();
        let mut parts = Vec::new();
        for PrintBody { name, fractions, surface } in bodies {
            let main = material::dominant(fractions);
            let before = match print.extruders == Extruders::Bands {
                true => parts.len(),
                false => used.partition_point(|other| *other < main),
            };
            if name.chars().any(is_barred) {
                warnings.say(
                    WarningKind::Renamed,
                    format!("XML cannot hold all of {name:?}, so the .3mf has a `?` there"),
                );
            }
            let color = material::rgba(&scene.model.materials, fractions, true);
            // 3MF asks that every edge has two triangles.
            let surface = if surface.touches_itself() {
                Cow::Owned(surface.to_manifold())
            } else {
                Cow::Borrowed(surface)
            };
            parts.push(PrintedBody { name, color, extruder: before + 1, surface });
        }
        if parts.is_empty() {
            return Err(Error::empty_object("the object is empty, so there is nothing to print"));
        }
        let whole = SurfaceMesh::around(parts.iter().map(|part| &*part.surface));
        warnings.add_all(whole.specks_and_voids());
        let bounds = Aabb::around(whole.vertices.iter().copied());
        let is_far = bounds.center().length() > FAR_AWAY * bounds.size().length();
        let origin = if is_far { bounds.center() } else { DVec3::ZERO };
        let (unit, scale) = match scene.units() {
            "um" => ("micron", 1.0),
            "mm" => ("millimeter", 1.0),
            "cm" => ("centimeter", 1.0),
            "in" => ("inch", 1.0),
            _ => ("meter", scene.metres_per_unit()),
        };
        Ok(Self { title: scene.title(), parts, print, unit, scale, origin })
    }

    /// What each extruder prints.
    pub fn summary(&self) -> Vec<String> {
        if self.parts.len() == 1 {
            return Vec::new();
        }
        let mut parts: Vec<&PrintedBody> = self.parts.iter().collect();
        parts.sort_by_key(|part| part.extruder);
        let lines = parts.chunk_by(|a, b| a.extruder == b.extruder).map(|parts| {
            let names: Vec<&str> = parts.iter().map(|part| part.name).collect();
            format!("extruder {}: {}", parts[0].extruder, names.join(", "))
        });
        let hint = "PrusaSlicer keeps these bodies together only with `--slicer prusa`";
        lines.chain((self.print.slicer != Slicer::Prusa).then(|| hint.to_owned())).collect()
    }

    pub fn write(&self, destination: &Destination) -> Result<()> {
        let triangles: usize = self.parts.iter().map(|part| part.surface.triangles.len()).sum();
        let options = SimpleFileOptions::default()
            .compression_method(CompressionMethod::Deflated)
            .compression_level(Some(crate::compress::LEVEL.into()));
        let mut texts = vec![
            ("[Content_Types].xml", CONTENT_TYPES.to_owned()),
            ("_rels/.rels", RELATIONSHIPS.to_owned()),
            ("Metadata/Slic3r_PE_model.config", self.for_prusa()),
        ];
        if self.print.slicer != Slicer::Prusa {
            texts.push(("Metadata/model_settings.config", self.for_orca()));
        }
        destination.write_with(|file| {
            let mut archive = ZipWriter::new(file);
            for (name, text) in texts {
                archive.start_file(name, options)?;
                writeln!(archive, "{DECLARATION}\n{text}")?;
            }
            archive
                .start_file("3D/3dmodel.model", options.large_file(triangles > ZIP64_TRIANGLES))?;
            self.write_model(&mut archive)?;
            archive.finish()?;
            Ok(())
        })
    }

    /// The id of the object that the build item refers to.
    fn whole_id(&self) -> usize {
        FIRST_OBJECT + if self.print.slicer == Slicer::Prusa { 0 } else { self.parts.len() }
    }

    fn write_model(&self, file: &mut (dyn Write + Send)) -> io::Result<()> {
        let (unit, title, whole) = (self.unit, escaped(&self.title), self.whole_id());
        writeln!(file, "{DECLARATION}\n<model unit=\"{unit}\" xmlns=\"{NAMESPACE}\">")?;
        writeln!(file, r#"<metadata name="Title">{title}</metadata>"#)?;
        writeln!(file, r#"<metadata name="Application">isograde</metadata>"#)?;
        writeln!(file, "<resources>\n<basematerials id=\"1\">")?;
        for PrintedBody { name, color: [r, g, b, _], .. } in &self.parts {
            let name = escaped(name);
            writeln!(file, r##"<base name="{name}" displaycolor="#{r:02X}{g:02X}{b:02X}"/>"##)?;
        }
        writeln!(file, "</basematerials>")?;
        if self.print.slicer == Slicer::Prusa {
            self.write_object(file, &self.title, 0, &self.parts)?;
        } else {
            for (index, part) in self.parts.iter().enumerate() {
                self.write_object(file, part.name, index, std::slice::from_ref(part))?;
            }
            writeln!(
                file,
                "<object id=\"{whole}\" type=\"model\" name=\"{title}\">\n<components>"
            )?;
            for id in FIRST_OBJECT..whole {
                writeln!(file, r#"<component objectid="{id}"/>"#)?;
            }
            writeln!(file, "</components>\n</object>")?;
        }
        write!(file, "</resources>\n<build>\n<item objectid=\"{whole}\"")?;
        if self.origin != DVec3::ZERO {
            let shift = (self.origin * self.scale).to_array().map(number).join(" ");
            write!(file, r#" transform="1 0 0 0 1 0 0 0 1 {shift}""#)?;
        }
        writeln!(file, "/>\n</build>\n</model>")
    }

    /// Writes `parts` as one object with one mesh. `first` is the index of the first among all
    /// parts.
    fn write_object(
        &self,
        file: &mut (dyn Write + Send),
        name: &str,
        first: usize,
        parts: &[PrintedBody],
    ) -> io::Result<()> {
        let (id, name) = (FIRST_OBJECT + first, escaped(name));
        writeln!(
            file,
            r#"<object id="{id}" type="model" name="{name}" pid="1" pindex="{first}">"#
        )?;
        writeln!(file, "<mesh>\n<vertices>")?;
        for PrintedBody { surface, .. } in parts {
            write_lines(file, surface.vertices.len(), |text, vertex| {
                let p = (surface.vertices[vertex] - self.origin) * self.scale;
                text.push("<vertex x=\"").number(p.x).push("\" y=\"").number(p.y);
                text.push("\" z=\"").number(p.z).push("\"/>");
            })?;
        }
        writeln!(file, "</vertices>\n<triangles>")?;
        let mut offset = 0;
        for (index, PrintedBody { surface, .. }) in parts.iter().enumerate() {
            let material =
                if index == 0 { String::new() } else { format!(r#" pid="1" p1="{index}""#) };
            write_lines(file, surface.triangles.len(), |text, triangle| {
                let [a, b, c] = surface.triangles[triangle].map(|vertex| offset + vertex as usize);
                text.push("<triangle v1=\"").integer(a).push("\" v2=\"").integer(b);
                text.push("\" v3=\"").integer(c).push("\"").push(&material).push("/>");
            })?;
            offset += surface.vertices.len();
        }
        writeln!(file, "</triangles>\n</mesh>\n</object>")
    }
}

/// Whether a character cannot be written: XML has no such character, or keeps it only as a
/// reference by number, which lib3mf refuses.
fn is_barred(c: char) -> bool {
    c < ' ' || matches!(c, '\u{fffe}' | '\u{ffff}')
}

fn escaped(text: &str) -> String {
    quick_xml::escape::escape(text.replace(is_barred, "?")).into_owned()
}
