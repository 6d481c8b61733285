//! Times Fidget's JIT on a benchmark scene under min and max, and prints seconds.
//!
//! Usage: `peer sample|mesh SCENE.json`

mod grid;
mod shapes;

use std::error::Error;
use std::time::Instant;

use fidget::context::{Context, Tree};
use fidget::eval::MathFunction;
use fidget::jit::{JitFunction, JitShape};
use fidget::mesh::{Octree, Settings};
use serde_json::Value;

type Outcome<T> = Result<T, Box<dyn Error>>;

/// The sides of the tiles at each level. Each field gets whichever plan is fastest for it.
const PLANS: [&[usize]; 3] = [&[64, 16], &[128, 32, 16], &[64, 16, 8]];

fn timed(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    start.elapsed().as_secs_f64()
}

/// Fidget 0.5.1 cannot simplify a tape with several outputs, so each field is sampled on its own.
fn sample(scene: &Value) -> Outcome<f64> {
    let parts = scene["fill"]["partitions"].as_array().ok_or("the scene has no partitions")?;
    let (mut fields, mut seconds) = (Vec::new(), 0.0);
    for shape in [&scene["geometry"]].into_iter().chain(parts.iter().map(|part| &part["region"])) {
        let mut context = Context::new();
        let root = context.import(&shapes::field(shape));
        let function = JitFunction::new(&context, &[root])?;
        let mut values = vec![1.0; grid::SIDE.pow(3)];
        let times = PLANS.map(|plan| timed(|| grid::sample(&function, plan, &mut values)));
        seconds += times.into_iter().fold(f64::INFINITY, f64::min);
        fields.push(values);
    }
    Ok(seconds + timed(|| grid::weigh(&mut fields)))
}

/// Fidget meshes the cube from −1 to 1, and its fields are negative inside.
fn mesh(scene: &Value) -> Outcome<f64> {
    let half = grid::SIDE as f32 * grid::VOXEL / 2.0;
    let [x, y, z] = [Tree::x(), Tree::y(), Tree::z()].map(|axis| (axis + 1.0) * half);
    let shape = JitShape::from(-shapes::field(&scene["geometry"]).remap_xyz(x, y, z));
    let shape = shape.try_into().map_err(|_| "the shape has unknown variables")?;
    let settings = Settings { depth: grid::SIDE.ilog2() as u8, ..Settings::default() };
    let mut triangles = 0;
    let seconds = timed(|| {
        triangles =
            Octree::build(&shape, &settings).map_or(0, |tree| tree.walk_dual().triangles.len())
    });
    if triangles == 0 { Err("the mesh is empty".into()) } else { Ok(seconds) }
}

fn main() -> Outcome<()> {
    let arguments: Vec<String> = std::env::args().collect();
    let [_, task, path] = &arguments[..] else {
        return Err("usage: peer sample|mesh SCENE.json".into());
    };
    let scene = serde_json::from_str(&std::fs::read_to_string(path)?)?;
    println!("{}", if task == "mesh" { mesh(&scene)? } else { sample(&scene)? });
    Ok(())
}
