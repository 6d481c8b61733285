//! The names of a case's results, which are known before it is solved.

use isograde_core::model::case::Case;

/// Those of its fields at the nodes, each with its number of components.
pub fn array_names(case: &Case) -> Vec<(String, usize)> {
    let has_temperature = case.has_heat() || case.temperature.is_some();
    let of_stress = [("displacement", 3), ("mises", 1), ("principal", 1), ("stress", 6)];
    let all = (of_stress.into_iter().filter(|_| case.has_stress()))
        .chain(has_temperature.then_some(("temperature", 1)))
        .chain(case.has_heat().then_some(("flux", 3)));
    let modes = (1..=case.modes).map(|number| (format!("mode_{number}"), 3));
    all.map(|(name, components)| (name.to_owned(), components)).chain(modes).collect()
}

/// Those of its [`figures`](super::Solution::figures) that a search may use.
pub fn figure_names(case: &Case) -> Vec<String> {
    let has_temperature = case.has_heat() || case.temperature.is_some();
    let groups: [(&[&str], bool); 3] = [
        (&["max_displacement", "max_mises", "max_principal", "compliance"], case.has_stress()),
        (&["max_temperature", "mean_temperature"], has_temperature),
        (&["max_flux"], case.has_heat() && !case.has_stress()),
    ];
    let names = groups.into_iter().filter(|(_, is_there)| *is_there).flat_map(|(names, _)| names);
    let frequencies = (1..=case.modes).map(|number| format!("frequency_{number}"));
    names.map(|name| (*name).to_owned()).chain(frequencies).collect()
}
