use glam::DVec3;
use isograde::{Block, Evaluator, Grid, SampleOptions, Sampler, Scene};

pub fn scene(text: &str) -> Scene {
    Scene::parse(text).unwrap_or_else(|error| panic!("{error}\nin: {text}"))
}

pub fn evaluator(text: &str) -> Evaluator {
    Evaluator::new(&scene(text)).unwrap()
}

/// An evaluator for a scene that is just this shape.
pub fn shape(shape: &str) -> Evaluator {
    evaluator(&format!("geometry: {shape}"))
}

pub fn sampled(scene: &Scene, fields: &[&str]) -> (Grid, Block) {
    let grid = Grid::of(scene).unwrap();
    let options = SampleOptions::with_fields(fields.iter().copied());
    (grid, Sampler::new(scene, grid, &options).unwrap().sample().unwrap())
}

/// Points in the cube from −`reach` to `reach`.
pub fn points(seed: u64, count: usize, reach: f64) -> Vec<DVec3> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut next = move || (2.0 * random.f64() - 1.0) * reach;
    (0..count).map(|_| DVec3::new(next(), next(), next())).collect()
}

#[track_caller]
pub fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "{found} is not within {tolerance} of {expected}"
    );
}

/// The least of `cost` over the unit square: a scan, then ever finer scans around the best few
/// places.
pub fn least_over_square(cost: impl Fn(f64, f64) -> f64) -> f64 {
    const STEPS: i32 = 48;
    let mut starts: Vec<(f64, f64, f64)> = (0..(STEPS + 1).pow(2))
        .map(|index| {
            [index % (STEPS + 1), index / (STEPS + 1)]
                .map(|step| f64::from(step) / f64::from(STEPS))
        })
        .map(|[u, v]| (cost(u, v), u, v))
        .collect();
    starts.sort_by(|a, b| a.0.total_cmp(&b.0));
    let refined = starts.into_iter().take(12).map(|mut best| {
        for round in 0..60 {
            let step = 0.7f64.powi(round) / f64::from(STEPS);
            let (_, u, v) = best;
            for index in 0..25 {
                let u = u + step * f64::from(index % 5 - 2);
                let v = v + step * f64::from(index / 5 - 2);
                let trial = (cost(u, v), u, v);
                best = if trial.0 < best.0 { trial } else { best };
            }
        }
        best.0
    });
    refined.fold(f64::INFINITY, f64::min)
}

/// A point of the unit sphere; any `u` and `v` are allowed.
pub fn on_sphere(u: f64, v: f64) -> DVec3 {
    let around = std::f64::consts::TAU * u;
    let down = std::f64::consts::PI * v;
    // The poles, where a search stalls, are turned away from the shapes' axes.
    glam::DQuat::from_scaled_axis(DVec3::new(0.5, 0.7, 0.3))
        * DVec3::new(around.cos() * down.sin(), around.sin() * down.sin(), down.cos())
}
