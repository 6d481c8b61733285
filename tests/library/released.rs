//! Holds the library to its releases. Each release's record uses every public item with its types
//! spelled out, so that a break does not compile. The linter compiles it both with and without the
//! default features.

#[rustfmt::skip]
#[expect(dead_code, clippy::all, reason = "it is generated, and only has to compile")]
#[path = "../released/7fa72ad/api.rs"]
mod api_7fa72ad;

use isograde::{
    Centering, Compression, Encoding, Grid, Outside, SampleOptions, Sampler, Scene, Sign,
    WriteOptions,
};

/// The first release's binary calls this, though the documentation hides it.
const _: fn() -> std::process::ExitCode = isograde::run_command_line;

#[test]
fn the_released_options_and_generic_methods_still_work() {
    let scene = Scene::parse(include_str!("../released/1/scene.yaml")).unwrap();
    let scene = scene.with_parameters([("r", 1.0)]).unwrap();
    let mut options = SampleOptions::with_fields(["distance"]);
    assert_eq!(
        (options.fields.len(), options.outside, options.sign),
        (1, Outside::Zero, Sign::PositiveInside)
    );
    (options.outside, options.sign) = (Outside::Extend, Sign::NegativeInside);
    let WriteOptions { centering, compression, encoding, .. } = WriteOptions::default();
    assert_eq!(
        (centering, compression, encoding),
        (Centering::Point, Compression::Zlib, Encoding::Base64)
    );

    let sampler = Sampler::new(&scene, Grid::of(&scene).unwrap(), &options).unwrap();
    let mut least = f32::INFINITY;
    let streamed = sampler.stream(|block| {
        least = block.scalars("distance").unwrap().fold(least, |least, value| least.min(*value));
        Ok::<(), Box<dyn std::error::Error + Send + Sync>>(())
    });
    streamed.unwrap();
    // The nearest voxels' centres are half a voxel from the ball's along each axis.
    assert!((least - (0.75f32.sqrt() - 1.0)).abs() < 1e-6);
}
