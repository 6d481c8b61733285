//! The cards of materials with directions, and the orientations of their elements.
//!
//! Abaqus and CalculiX order an anisotropic conductivity differently. So each material is given in
//! axes in which that and the expansion are diagonal, and the stiffness, which both read alike,
//! takes whatever form it has there.

use std::io::{self, Write};

use glam::DMat3;
use isograde_core::error::{Warning, WarningKind, Warnings};
use isograde_core::math::{Symmetric, eigen};
use isograde_core::model::anisotropy::constants::Constant;
use isograde_core::model::anisotropy::{TensorKind, Tensors};
use isograde_mesh::Physics;
use isograde_mesh::composition::BinTensors;

use super::names::SafeNames;
use super::text::{number, write_lines};

/// An entry below this share of its tensor is left out. It turns the axes by a twentieth of a degree.
const NEGLIGIBLE: f64 = 1e-3;
/// Constants that differ by less than this share do so by rounding alone.
const ROUNDING: f64 = 1e-9;
/// Our index of each of a deck's components, which run 11 22 33 12 13 23.
const DECK_ORDER: [usize; 6] = [0, 1, 2, 5, 4, 3];
const NUMBERS_PER_LINE: usize = 8;
/// The name of the table that says what a distribution's columns are.
const TABLE: &str = "ISOGRADE_AXES";

/// The bins' tensors, each in the axes that its cards are for.
pub struct TensorCards<'a> {
    bins: &'a BinTensors,
    /// By bin: its tensors, and their axes within those of its elements.
    materials: Vec<(Tensors, DMat3)>,
}

/// The elements of one section, and how its file numbers and places them.
pub struct SectionElements<'a> {
    /// By their indices in the mesh.
    pub members: &'a [u32],
    /// Each element's number in the file.
    pub number_of: &'a (dyn Fn(usize) -> u64 + Sync),
    /// Carries the axes of their part into the scene's.
    pub placement: DMat3,
}

impl<'a> TensorCards<'a> {
    pub fn new(
        bins: &'a BinTensors,
        physics: Physics,
        is_flat: bool,
        warnings: &mut Warnings,
    ) -> Self {
        let principal = |own: &Tensors| {
            let mut pair = [own.expansion, own.conductivity];
            pair.rotate_left(usize::from(physics == Physics::Heat));
            let decisive = pair.iter().find(|own| !is_isotropic(own));
            let oblique = decisive.filter(|own| own.obliqueness() > NEGLIGIBLE);
            let axes = oblique.map_or(DMat3::IDENTITY, |own| principal_axes(own, is_flat));
            (own.turned(axes.transpose()), axes)
        };
        let materials: Vec<(Tensors, DMat3)> = bins.of_bin.iter().map(principal).collect();
        for kind in [TensorKind::Conductivity, TensorKind::Expansion] {
            if materials.iter().any(|(own, _)| second_order(own, kind).obliqueness() > NEGLIGIBLE) {
                let message = format!(
                    "the {kind} is oblique to the axes that the .inp can give, so it is written as CalculiX reads it"
                );
                warnings.add(
                    Warning::new(WarningKind::Incompatible, message)
                        .help("Abaqus reads `TYPE=ANISO` differently"),
                );
            }
        }
        let leaves_plane =
            |(own, _): &(Tensors, DMat3)| isograde_solve::leaves_plane(&own.stiffness);
        if is_flat && physics == Physics::Stress && materials.iter().any(leaves_plane) {
            let message = "some axes slant out of the plane, and a 2D model cannot shear or twist as they would make it";
            warnings.add(
                Warning::new(WarningKind::Inaccurate, message)
                    .help("mix each such ply with its opposite angle, or model it in 3D"),
            );
        }
        Self { bins, materials }
    }

    /// The tensors that it has cards for.
    pub fn kinds(&self) -> &[TensorKind] {
        &self.bins.kinds
    }

    /// Writes a bin's card for one tensor.
    pub fn write(&self, file: &mut impl Write, kind: TensorKind, bin: usize) -> io::Result<()> {
        let own = &self.materials[bin].0;
        let (form, values) = match kind {
            TensorKind::Stiffness => elastic(own),
            _ => diagonal_or_whole(second_order(own, kind)),
        };
        writeln!(file, "{}{form}", kind.isotropic().definition().card.unwrap_or_default())?;
        values.chunks(NUMBERS_PER_LINE).try_for_each(|line| {
            writeln!(
                file,
                "{}",
                line.iter().map(|value| number(*value)).collect::<Vec<_>>().join(",")
            )
        })
    }

    /// Writes the orientation that a section needs, and returns the option that names it. That is
    /// empty for an isotropic material.
    pub fn write_orientation(
        &self,
        file: &mut (impl Write + Send),
        bin: usize,
        elements: &SectionElements,
        (stem, names): (&str, &mut SafeNames),
    ) -> io::Result<String> {
        let (own, within) = self.materials[bin];
        if has_no_directions(&own) {
            return Ok(String::new());
        }
        let axes = |element: &u32| {
            let axes = elements.placement.transpose() * self.bins.axes[*element as usize] * within;
            let snapped =
                axes.to_cols_array().map(|entry| if entry.abs() < ROUNDING { 0.0 } else { entry });
            DMat3::from_cols_array(&snapped)
        };
        let (name, first) = (names.take(&format!("{stem}_AXES")), axes(&elements.members[0]));
        let line = if elements
            .members
            .iter()
            .all(|element| axes(element).abs_diff_eq(first, ROUNDING))
        {
            let both =
                [first.x_axis, first.y_axis].map(|axis| axis.to_array().map(number).join(","));
            both.join(",")
        } else {
            let field = names.take(&format!("{stem}_FIELD"));
            writeln!(
                file,
                "*DISTRIBUTION, NAME={field}, LOCATION=ELEMENT, TABLE={TABLE}\n,1.,0.,0.,0.,1.,0."
            )?;
            write_lines(file, elements.members.len(), |text, row| {
                let (element, own) = (elements.members[row] as usize, axes(&elements.members[row]));
                text.integer((elements.number_of)(element)).push(",");
                text.point(own.x_axis, ",").push(",").point(own.y_axis, ",");
            })?;
            field
        };
        writeln!(file, "*ORIENTATION, NAME={name}\n{line}")?;
        Ok(format!(", ORIENTATION={name}"))
    }

    /// Writes what Abaqus needs to read the axes of single elements, if any bin has such.
    pub fn write_table(&self, file: &mut impl Write, bin_of: &[u32]) -> io::Result<()> {
        let mut firsts = vec![None; self.materials.len()];
        let varies = bin_of.iter().zip(&self.bins.axes).any(|(bin, axes)| {
            let first: &DMat3 = firsts[*bin as usize].get_or_insert(axes);
            first != axes && !has_no_directions(&self.materials[*bin as usize].0)
        });
        if varies {
            writeln!(file, "*DISTRIBUTION TABLE, NAME={TABLE}\nCOORD3D, COORD3D")?;
        }
        Ok(())
    }
}

fn second_order(own: &Tensors, kind: TensorKind) -> Symmetric<3> {
    if kind == TensorKind::Expansion { own.expansion } else { own.conductivity }
}

fn is_isotropic(tensor: &Symmetric<3>) -> bool {
    (*tensor - Symmetric::scalar(tensor.0[0][0])).norm() <= ROUNDING * tensor.norm()
}

fn is_isotropic_stiffness(stiffness: &Symmetric<6>) -> bool {
    let (lame, shear) = (stiffness.0[0][1], stiffness.0[3][3] / 2.0);
    (*stiffness - Symmetric::of_lame(lame, shear)).norm() <= ROUNDING * stiffness.norm()
}

fn has_no_directions(own: &Tensors) -> bool {
    is_isotropic_stiffness(&own.stiffness)
        && is_isotropic(&own.conductivity)
        && is_isotropic(&own.expansion)
}

/// Right-handed axes in which a tensor is diagonal. In a plane, the third stays z.
fn principal_axes(Symmetric(rows): &Symmetric<3>, is_flat: bool) -> DMat3 {
    if is_flat {
        return DMat3::from_rotation_z((2.0 * rows[0][1]).atan2(rows[0][0] - rows[1][1]) / 2.0);
    }
    let ([_, y, x], _) = eigen(DMat3::from_cols_array_2d(rows));
    DMat3::from_cols(x, y, x.cross(y))
}

/// The options and the numbers of the simplest `*ELASTIC` that holds the stiffness.
fn elastic(own: &Tensors) -> (&'static str, Vec<f64>) {
    use Constant::{Poisson, Shear, Young};
    let Symmetric(rows) = own.stiffness;
    let is_coupled = |[i, j]: [usize; 2]| {
        i != j
            && j >= 3
            && rows[i][j].abs() > NEGLIGIBLE * NEGLIGIBLE * (rows[i][i] * rows[j][j]).sqrt()
    };
    let listed =
        |constants: &[Constant]| constants.iter().map(|constant| constant.of(own)).collect();
    if is_isotropic_stiffness(&own.stiffness) {
        return ("", listed(&[Young(0), Poisson(0, 1)]));
    }
    if !TensorKind::Stiffness.entries().any(is_coupled) {
        let (moduli, shears) = ([0, 1, 2].map(Young), [2, 1, 0].map(Shear));
        let ratios = [Poisson(0, 1), Poisson(0, 2), Poisson(1, 2)];
        return (", TYPE=ENGINEERING CONSTANTS", listed(&[moduli, ratios, shears].concat()));
    }
    let by_columns = (0..6)
        .flat_map(|j| (0..=j).map(move |i| own.stiffness.voigt(DECK_ORDER[i], DECK_ORDER[j])));
    (", TYPE=ANISO", by_columns.collect())
}

/// The same for a conductivity or an expansion.
fn diagonal_or_whole(tensor: Symmetric<3>) -> (&'static str, Vec<f64>) {
    let entries = [[0, 0], [1, 1], [2, 2], [0, 1], [0, 2], [1, 2]].map(|[i, j]| tensor.0[i][j]);
    let (form, count) = match tensor.obliqueness() {
        _ if is_isotropic(&tensor) => ("", 1),
        ..=NEGLIGIBLE => (", TYPE=ORTHO", 3),
        _ => (", TYPE=ANISO", 6),
    };
    (form, entries[..count].to_vec())
}
