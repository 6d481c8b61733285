//! The element type and the section of an `.inp`.

use isograde_core::error::{Error, Result};
use isograde_core::math::{Aabb, brief, brief_point};
use isograde_import::Unit;
use isograde_mesh::solver_model::Fem;
use isograde_mesh::{Element, Physics, Section, SolverOptions, VolumeMesh};

/// The greatest default thickness in plane stress, in element sizes: for quadrilaterals, and for
/// triangles. CalculiX expands plane elements into bricks, which are in plane stress only if they
/// are thin beside the object's features. A feature spans many voxels, but may span few triangles.
const THIN: [f64; 2] = [2.001, 0.25];
/// Far thinner bricks than this share of the usual element would spoil the matrix.
const TOO_THIN: f64 = 0.01;

/// The element types whose names share a prefix, and what that prefix implies.
struct TypeFamily {
    prefix: &'static str,
    is_flat: bool,
    section: Option<Section>,
}

/// The solid elements of Abaqus and CalculiX. The number of nodes follows the prefix.
const FAMILIES: [TypeFamily; 12] = [
    TypeFamily { prefix: "C3D", is_flat: false, section: None },
    TypeFamily { prefix: "DC3D", is_flat: false, section: None },
    TypeFamily { prefix: "DCC3D", is_flat: false, section: None },
    TypeFamily { prefix: "AC3D", is_flat: false, section: None },
    TypeFamily { prefix: "F3D", is_flat: false, section: None },
    TypeFamily { prefix: "CPS", is_flat: true, section: Some(Section::PlaneStress) },
    TypeFamily { prefix: "CPE", is_flat: true, section: Some(Section::PlaneStrain) },
    TypeFamily { prefix: "CPEG", is_flat: true, section: Some(Section::PlaneStrain) },
    TypeFamily { prefix: "CAX", is_flat: true, section: Some(Section::Axisymmetric) },
    TypeFamily { prefix: "DCAX", is_flat: true, section: Some(Section::Axisymmetric) },
    TypeFamily { prefix: "DC2D", is_flat: true, section: None },
    TypeFamily { prefix: "AC2D", is_flat: true, section: None },
];

pub struct InpType {
    pub name: String,
    pub physics: Physics,
    /// For a flat element.
    pub section: Option<Section>,
}

impl InpType {
    /// Chooses the type that `--inp-type` names, or else the usual one for the element, physics and
    /// section. Fails if the options contradict each other or the element.
    pub fn new(element: Element, options: &SolverOptions) -> Result<Self> {
        let asked = options.inp_type.as_deref().map(str::to_ascii_uppercase);
        let implied =
            asked.as_deref().map(|name| implied_section(name, element)).transpose()?.flatten();
        if implied.zip(options.section).is_some_and(|(implied, section)| implied != section) {
            return Err(Error::input(
                "`--inp-type` and `--section` ask for different kinds of element",
            )
            .help("give only one of them"));
        }
        let section = element.is_flat().then(|| implied.or(options.section).unwrap_or_default());
        Section::check(implied.or(options.section), options.thickness, element.is_flat())?;
        let is_thermal = asked.as_deref().is_some_and(|name| name.starts_with("DC"));
        let physics =
            options.physics.unwrap_or(if is_thermal { Physics::Heat } else { Physics::Stress });
        let (prefix, suffix) = match (section, physics) {
            (None, Physics::Heat) => ("DC3D", ""),
            // The plain C3D8 is too stiff in bending.
            (None, _) => ("C3D", if element == Element::Hex8 { "I" } else { "" }),
            (Some(section), _) => (section.inp_prefix(physics), ""),
        };
        let name = asked.unwrap_or_else(|| format!("{prefix}{}{suffix}", element.nodes()));
        Ok(Self { name, physics, section })
    }

    /// The type of one element. In another program's mesh, that follows its number of nodes.
    pub fn name_of(&self, mesh: &VolumeMesh, element: usize) -> String {
        match mesh.mixed {
            Some(_) => {
                format!("{}{}", &self.name[..self.name.len() - 1], mesh.nodes_of(element).len())
            }
            None => self.name.clone(),
        }
    }

    /// The section's thickness in the scene's unit, or `None` for a 3D or an axisymmetric model.
    /// The default is 1 in plane strain. In plane stress it is a millimetre, or else the nearest
    /// power of ten that is neither too thick nor too thin for the elements.
    pub fn thickness(&self, fem: &Fem, options: &SolverOptions) -> Option<f64> {
        let mesh = &fem.mesh;
        let by_default = match self.section? {
            Section::Axisymmetric => return None,
            Section::PlaneStress => {
                let least = (0..mesh.element_count())
                    .map(|element| mesh.volume(element))
                    .fold(f64::INFINITY, f64::min);
                let floor = TOO_THIN * mesh.grid.spacing.truncate().min_element();
                let most = (THIN[usize::from(mesh.element.is_simplex())] * least.sqrt()).max(floor);
                let unit = Unit::named(fem.scene.units()).unwrap_or(Unit::MILLIMETRE);
                let millimetre = Unit::MILLIMETRE.metres / unit.metres;
                let power_below = |length: f64| 10f64.powi(length.log10().floor() as i32);
                millimetre.max(power_below(floor)).min(power_below(most))
            }
            _ => 1.0,
        };
        Some(options.thickness.unwrap_or(by_default))
    }

    /// Fails if an axisymmetric mesh has a node at a negative radius, or if solvers have no type
    /// for an element.
    pub fn check(&self, mesh: &VolumeMesh) -> Result<()> {
        let mut counts = (0..mesh.element_count()).map(|element| mesh.nodes_of(element).len());
        if let Some(count) = counts.find(|count| [9, 18, 27].contains(count)) {
            let error = Error::input(format!("an .inp has no element of {count} nodes"));
            return Err(error.help(
                "mesh without nodes within the faces, as by Gmsh's `Mesh.SecondOrderIncomplete`",
            ));
        }
        let least = Aabb::around(mesh.nodes.iter().copied()).min.x;
        let beyond = mesh.nodes.iter().find(|node| node.x == least && least < -mesh.tolerance());
        match beyond.filter(|_| self.section == Some(Section::Axisymmetric)) {
            Some(node) => Err(Error::input(format!(
                "x is the radius of an axisymmetric model, but is {} at {}",
                brief(least, 4),
                brief_point(*node)
            ))
            .help("keep the half with x ≥ 0")),
            None => Ok(()),
        }
    }
}

/// The section that a type's name implies, if any. Fails if the type does not fit the element.
fn implied_section(name: &str, element: Element) -> Result<Option<Section>> {
    if !(1..=16).contains(&name.len()) || !name.chars().all(|c| c.is_ascii_alphanumeric()) {
        return Err(Error::input("`--inp-type` is letters and digits, such as C3D8R"));
    }
    let nodes = |family: &TypeFamily| {
        let rest = name.strip_prefix(family.prefix)?;
        rest.split(|c: char| !c.is_ascii_digit()).next()?.parse::<usize>().ok()
    };
    let fits = |family: &&TypeFamily| {
        family.is_flat == element.is_flat() && nodes(family) == Some(element.nodes())
    };
    // A user's own element, such as U1, says nothing of itself.
    let is_users = name.strip_prefix('U').is_some_and(|rest| rest.parse::<u32>().is_ok());
    match FAMILIES.iter().find(fits) {
        Some(family) => Ok(family.section),
        None if is_users => Ok(None),
        None => {
            let usual = InpType::new(element, &SolverOptions::default())?.name;
            Err(Error::input(format!("{name} is no solid element type for {}", element.plural()))
                .help(format!("use {usual}, or another with {} nodes", element.nodes())))
        }
    }
}
