//! Names every public item of release 0.1 with its signature, so that a break does not compile.
//! The linter compiles this both with and without the default features.

use std::path::PathBuf;
use std::process::ExitCode;

use isograde::ndarray::{Array3, ArrayView3, ArrayView4};
use isograde::{
    Block, Centering, Compression, Encoding, Error, ErrorKind, Evaluator, Grid, Outside, Result,
    SampleOptions, Sampler, Scene, Sign, WriteOptions,
};

type Point = [f64; 3];
type Index = [usize; 3];

const _: fn() -> ExitCode = isograde::run_command_line;
const _: fn(&Sampler, &[PathBuf], &WriteOptions) -> Result<Vec<PathBuf>> = isograde::write;

const _: fn(&Error) -> ErrorKind = Error::kind;
const _: fn(&Error) -> &str = Error::message;
const _: fn(&Error) -> Option<(usize, usize)> = Error::position;

const _: fn(PathBuf) -> Result<Scene> = Scene::load;
const _: fn(&str) -> Result<Scene> = Scene::parse;
const _: fn(&Scene, &str) -> Option<f64> = Scene::parameter;
const _: fn(&Scene) -> Vec<&str> = Scene::materials;
const _: fn(&Scene) -> &str = Scene::units;
const _: fn(&Scene) -> &[String] = Scene::warnings;

const _: fn(&Grid, Index) -> Point = Grid::position;
const _: fn(&Scene) -> Result<Grid> = Grid::of;
const _: fn(&Scene, Point) -> Result<Grid> = Grid::with_voxel;
const _: fn(&Scene, usize) -> Result<Grid> = Grid::with_resolution;
const _: fn(Point, Point, Index) -> Result<Grid> = Grid::new;
const _: [fn(&Grid) -> Point; 2] = [Grid::origin, Grid::spacing];
const _: fn(&Grid) -> Index = Grid::counts;

const _: fn(&Scene, Grid, &SampleOptions) -> Result<Sampler> = Sampler::new;
const _: fn(&Sampler) -> Result<Block> = Sampler::sample;
const _: fn(&Sampler, &mut Block) -> Result<()> = Sampler::resample;
const _: fn(&Sampler) -> Vec<String> = Sampler::take_warnings;

const _: [fn(&Block) -> Index; 2] = [Block::start, Block::counts];
const _: fn(&Block) -> Vec<&str> = Block::names;
const _: for<'a> fn(&'a Block, &str) -> Option<ArrayView3<'a, f32>> = Block::scalars;
const _: fn(&Block) -> Option<Array3<u16>> = Block::material;
const _: fn(&Block) -> Option<ArrayView4<f32>> = Block::gradient;
const _: fn(&Block) -> Option<ArrayView4<u8>> = Block::color;

const _: fn(&Scene) -> Result<Evaluator> = Evaluator::new;
const _: fn(&Evaluator, Point) -> Result<f64> = Evaluator::distance;
const _: fn(&Evaluator, Point) -> Result<Point> = Evaluator::gradient;
const _: fn(&Evaluator, Point) -> Result<[Point; 3]> = Evaluator::hessian;
const _: fn(&Evaluator, Point) -> Result<Vec<f64>> = Evaluator::fractions;

const _: [ErrorKind; 2] = [ErrorKind::Input, ErrorKind::Failure];
const _: [Centering; 2] = [Centering::Point, Centering::Cell];
const _: [Compression; 2] = [Compression::Zlib, Compression::None];
const _: [Encoding; 2] = [Encoding::Base64, Encoding::Raw];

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
