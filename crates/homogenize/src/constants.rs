//! A cell's properties as named scalars, such as `youngs_modulus_x` or `c12`.

use glam::DVec3;
use isograde_scene::Scene;

use super::{AvailableProperties, COMPONENTS, Solution, Stiffness, Tensor};

const AXES: [&str; 3] = ["x", "y", "z"];
/// The prefix that a constant's name takes if a parameter of the scene has the plain name.
pub const EFFECTIVE_PREFIX: &str = "effective_";

impl Solution {
    /// Every scalar by its name.
    pub fn constants(&self) -> Vec<(String, f64)> {
        let found = &self.effective;
        let density = self.has_density.then_some(found.means.density);
        let stiffness = found.stiffness.as_ref();
        constants(found.solid, density, found.conductivity, stiffness, found.expansion)
    }
}

/// The names of the constants that the scene's cell would have, found without solving it. Empty if
/// the materials have nothing to homogenize.
pub fn constant_names(scene: &Scene) -> Vec<String> {
    let (given, _) = AvailableProperties::of(&scene.model);
    if !given.conductivity && !given.stiffness {
        return Vec::new();
    }
    let [conductivity, expansion] =
        [given.conductivity, given.expansion].map(|has| has.then(Tensor::default));
    let stiffness = given.stiffness.then(|| Stiffness::from_mandel(Default::default()));
    let density = given.density.then_some(0.0);
    let all = constants(0.0, density, conductivity, stiffness.as_ref(), expansion);
    all.into_iter().map(|(name, _)| name).collect()
}

/// Lists the given properties as named scalars. A tensor's plain name, such as `conductivity`, is
/// the mean of its diagonal, and the plain elastic constants are Hill's averages. `c11` to `c66`
/// are the upper triangle of [`Stiffness::matrix`].
pub fn constants(
    solid_fraction: f64,
    density: Option<f64>,
    conductivity: Option<Tensor>,
    stiffness: Option<&Stiffness>,
    expansion: Option<Tensor>,
) -> Vec<(String, f64)> {
    let mut all = vec![("solid_fraction".to_owned(), solid_fraction)];
    all.extend(density.map(|density| ("density".to_owned(), density)));
    all.extend(stiffness.into_iter().flat_map(elastic_constants));
    for (name, tensor) in [("conductivity", conductivity), ("thermal_expansion", expansion)] {
        let Some(tensor) = tensor else { continue };
        all.push((name.to_owned(), (0..3).map(|axis| tensor[axis][axis]).sum::<f64>() / 3.0));
        all.extend((0..3).map(|axis| (format!("{name}_{}", AXES[axis]), tensor[axis][axis])));
        for (i, j) in [(1, 2), (0, 2), (0, 1)] {
            all.push((format!("{name}_{}{}", AXES[i], AXES[j]), tensor[i][j]));
        }
    }
    all
}

fn elastic_constants(stiffness: &Stiffness) -> Vec<(String, f64)> {
    let (mean, [least, most]) = (stiffness.isotropic(), stiffness.young_range());
    let plain = [
        ("youngs_modulus", mean.young()),
        ("poisson_ratio", mean.poisson()),
        ("bulk_modulus", mean.0),
        ("shear_modulus", mean.1),
        ("anisotropy", stiffness.anisotropy()),
        ("youngs_modulus_min", least),
        ("youngs_modulus_max", most),
    ];
    let mut all = Vec::from(plain.map(|(name, value)| (name.to_owned(), value)));
    for (axis, way) in AXES.iter().zip(DVec3::AXES) {
        all.push((format!("youngs_modulus_{axis}"), stiffness.young(way)));
    }
    for (axis, plane) in COMPONENTS[3..].iter().enumerate() {
        all.push((format!("shear_modulus_{plane}"), stiffness.shear(axis)));
    }
    for (i, j) in [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)] {
        all.push((format!("poisson_ratio_{}{}", AXES[i], AXES[j]), stiffness.poisson(i, j)));
    }
    for (i, row) in stiffness.matrix().iter().enumerate() {
        all.extend((i..6).map(|j| (format!("c{}{}", i + 1, j + 1), row[j])));
    }
    all
}
