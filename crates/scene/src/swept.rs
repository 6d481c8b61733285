//! Builds lofts and sweeps. A profile is traced into polygons, which are joined into a triangle
//! mesh. A round tube is a chain of tapered capsules instead.

use std::sync::Arc;

use glam::DVec3;
use isograde_core::error::{Error, Place, Result, WarningKind};
use isograde_core::limits;
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_core::model::primitive::{MeshSolid, Primitive, Rod, Rods, TriangleSoup};
use isograde_core::model::shape::{Shape, ShapeId};
use isograde_core::model::skin::{self, Path, Ring};
use isograde_core::model::{SARDF_SHARE, bounds};
use isograde_eval::outline;

use super::builder::Builder;
use super::numbers::Range;
use super::solids::centered;
use super::syntax::shape::ShapeRef;
use super::syntax::swept as written;
use super::syntax::value::{Either, Flexible};

impl<'d> Builder<'d> {
    pub fn loft(&mut self, loft: &'d written::Loft, place: &Place) -> Result<Shape> {
        let mut sections = Vec::new();
        for section in loft.sections.iter() {
            sections.push((
                self.parameters.number("z", &section.z, Range::Any)?,
                self.outline(&section.profile)?,
            ));
        }
        if sections.len() < 2 {
            return Err(self.place(&loft.sections).error("a loft needs at least two sections"));
        }
        let sense = (sections[sections.len() - 1].0 - sections[0].0).signum();
        let is_out_of_order =
            |pair: &[(f64, _)]| (pair[1].0 - pair[0].0) * sense < limits::SMALLEST;
        if let Some(at) = sections.windows(2).position(is_out_of_order) {
            let error =
                self.place(&loft.sections[at + 1].z).error("this `z` is repeated or out of order");
            return Err(error.help("the sections must only rise, or only fall"));
        }
        if sense < 0.0 {
            sections.reverse();
        }
        let (soup, warning) = skin::loft(&sections, loft.smooth)?;
        if let Some(warning) = warning {
            self.warn(
                WarningKind::DoubtfulScene,
                place.error(warning).help("add sections there, or leave out `smooth`"),
            );
        }
        self.skinned(soup, place)
    }

    pub fn sweep(&mut self, sweep: &'d written::Sweep, place: &Place) -> Result<Shape> {
        let path = self.path(sweep)?;
        match (&sweep.radius, &sweep.profile) {
            (Some(radius), None) => self.tube(path, radius, sweep.path.len()),
            (None, Some(profile)) => {
                let rings = self.outline(profile)?;
                self.skinned(skin::sweep(&rings, &path)?, place)
            }
            _ => Err(Error::input("a sweep needs `radius` or `profile`, not both")),
        }
    }

    fn path(&mut self, sweep: &written::Sweep) -> Result<Path> {
        let points = sweep.path.iter().map(|point| self.parameters.vector("path", point));
        let mut points = points.collect::<Result<Vec<_>>>()?;
        let is_same = |pair: &[DVec3]| pair[0].distance(pair[1]) < limits::SMALLEST;
        if let Some(at) = points.windows(2).position(is_same) {
            return Err(self
                .place(&sweep.path[at + 1])
                .error("this point repeats the one before")
                .help("remove one of the two"));
        }
        // A loop is often written with its first point once more.
        if sweep.closed && points.len() > 1 && is_same(&[points[0], points[points.len() - 1]]) {
            points.pop();
        }
        let least = if sweep.closed { 3 } else { 2 };
        if points.len() < least {
            return Err(self
                .place(&sweep.path)
                .error(format!("`path` needs at least {least} points")));
        }
        Ok(Path { points, is_smooth: sweep.smooth, is_closed: sweep.closed })
    }

    /// A round tube along `path`, with one radius or one for each of the `written_points`. Those
    /// may be one more than the path's, if a loop repeats its first point. A smooth radius fails if
    /// it dips below 0, and warns if it overshoots.
    fn tube(&mut self, mut path: Path, written: &Flexible, written_points: usize) -> Result<Shape> {
        let radii = match &written.value {
            Either::Scalar(_) => {
                vec![
                    self.parameters.per_axis("radius", written, Range::NotNegative, None)?.x;
                    written_points
                ]
            }
            Either::Compound(list) if list.len() == written_points => {
                let radii = list
                    .iter()
                    .map(|own| self.parameters.number("radius", own, Range::NotNegative));
                radii.collect::<Result<_>>()?
            }
            Either::Compound(list) => {
                let count = list.len();
                let message =
                    format!("`radius` has {count} numbers, and `path` {written_points} points");
                return Err(self.place(written).error(message));
            }
        };
        let extent = Aabb::around(path.points.iter().copied());
        path.points.iter_mut().for_each(|point| *point -= extent.center());
        let axis = path.through(path.points.clone());
        let width = path.through(radii[..path.points.len()].iter().map(|r| DVec3::X * r).collect());
        // A curve of radius 0 is divided as finely as a tube whose width is this share of its
        // extent.
        const WIRE: f64 = 0.02;
        let widest = 2.0 * radii.iter().copied().fold(0.0, f64::max);
        let size = if widest > 0.0 { widest } else { WIRE * extent.size().length() };
        let mut balls = Vec::new();
        for (span, share) in path.stations(&[&axis, &width], size)? {
            let (center, radius) = (axis.at(span, share), width.at(span, share).x);
            if radius < -1e-9 * size {
                let at = brief_point(center + extent.center());
                let error =
                    self.place(written).error(format!("the smooth `radius` dips below 0 at {at}"));
                return Err(error.help("add a point where it changes quickly"));
            }
            balls.push((center, radius.max(0.0)));
        }
        let swollen = balls.iter().max_by(|a, b| a.1.total_cmp(&b.1));
        let most = widest * (0.5 + skin::BULGE);
        if let Some((center, radius)) = swollen.filter(|(_, radius)| *radius > most) {
            let (radius, at) = (brief(*radius, 3), brief_point(center + extent.center()));
            let message = format!("the smooth `radius` swings to {radius} at {at}");
            self.warn(
                WarningKind::DoubtfulScene,
                self.place(written).error(message).help("add a point where it changes quickly"),
            );
        }
        let rods =
            balls.windows(2).map(|pair| Rod::new([pair[0].0, pair[1].0], [pair[0].1, pair[1].1]));
        let rods = Rods::new(rods.collect(), path.is_smooth);
        Ok(centered(Primitive::Rods(Arc::new(rods)), extent.center(), false))
    }

    /// The closed contours of a shape's section at z = 0. Fails if the section is empty or endless,
    /// or the shape has its own fill.
    fn outline(&mut self, profile: &'d ShapeRef) -> Result<Vec<Ring>> {
        let (shape, place) = (self.shape(profile)?, self.place(profile));
        if self.has_own_fill(shape) {
            return Err(place.error("a profile's `fill` is not carried along; put it on the solid"));
        }
        let program = self.program_of(shape)?;
        let family = self.scene_family()?;
        let bounds = bounds::of_solid(&self.shapes, shape, family, SARDF_SHARE * program.size);
        let size = bounds.size().truncate();
        if !bounds.is_empty() && !size.is_finite() {
            return Err(place
                .error("this profile is endless")
                .help("intersect it with a rectangle"));
        }
        let has_area = !bounds.is_empty() && size.min_element() > 0.0;
        let rings = if has_area { outline::trace(&program, bounds)? } else { Vec::new() };
        if rings.is_empty() {
            return Err(place.error("this profile has no area at z = 0"));
        }
        Ok(rings)
    }

    fn has_own_fill(&self, shape: ShapeId) -> bool {
        let own = &self.shapes[shape];
        matches!(own, Shape::Filled(_)) || own.children().any(|child| self.has_own_fill(child))
    }

    /// The solid within the triangles of a loft or a sweep, with a warning if they make no clean
    /// surface.
    fn skinned(&mut self, soup: TriangleSoup, place: &Place) -> Result<Shape> {
        let (solid, center) = MeshSolid::new(soup)?;
        if !solid.defects.is_empty() {
            let warning = place
                .error("this shape runs into itself, so its field may not be a distance there");
            self.warn(
                WarningKind::DoubtfulScene,
                warning.help("add sections or points, or leave out `smooth`"),
            );
        }
        Ok(centered(Primitive::Mesh(Arc::new(solid)), center, false))
    }
}
