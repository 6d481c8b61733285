//! Prints the materials' fractions from a bore to the rim, for three sizes of bore.

use isograde::{Evaluator, Scene};

fn main() -> isograde::Result<()> {
    let scene = Scene::parse(include_str!("../scenes/starter.yaml"))?;
    println!("bore  x     {}", scene.materials().join("  "));
    for bore in [4.0, 8.0, 12.0] {
        let evaluator = Evaluator::new(&scene.with_parameters([("bore", bore)])?)?;
        for x in [15.0, 20.0, 25.0] {
            println!("{bore:<5} {x:<5} {:.3?}", evaluator.fractions([x, 0.0, 0.0])?);
        }
    }
    Ok(())
}
