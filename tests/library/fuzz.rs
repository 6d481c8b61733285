//! Damages valid files at random. Whatever comes of it must be a clear error or finite values.
//!
//! `ISOGRADE_FUZZ_ROUNDS` makes the run longer.

mod elements;
mod exchange;

use fastrand::Rng;
use isograde::{
    Compression, Encoding, ErrorKind, Evaluator, Grid, Result, SampleOptions, Sampler, Scene,
    WriteOptions,
};

use crate::imports::{cube_files, with_file};
use crate::{random, scans, support};

const TOKENS: [&str; 24] = [
    "0",
    "-",
    "1e14",
    "1e-14",
    "1e308",
    "99999999999999999999",
    "nan",
    ".inf",
    "\n",
    ",",
    ";",
    "\"",
    "[",
    "]",
    "{",
    "}",
    ": ",
    "&a ",
    "*a",
    "<<: ",
    "é",
    "\u{feff}",
    "(",
    "^",
];

fn rounds() -> u64 {
    std::env::var("ISOGRADE_FUZZ_ROUNDS").map_or(400, |rounds| rounds.parse().unwrap())
}

fn damaged(original: &[u8], random: &mut Rng) -> Vec<u8> {
    let mut bytes = original.to_vec();
    for _ in 0..random.usize(1..4) {
        let start = random.usize(..=bytes.len());
        let end = (start + random.usize(..6)).min(bytes.len());
        match random.usize(..6) {
            0 => bytes.truncate(start),
            1 => drop(bytes.splice(start..end, (start..end).map(|_| random.u8(..)))),
            2 => drop(bytes.splice(start..start, bytes[start..end].to_vec())),
            3 => drop(bytes.splice(start..end, TOKENS[random.usize(..TOKENS.len())].bytes())),
            // Changing just a number leaves the file valid, and so reaches much further.
            _ => {
                let first = (start..bytes.len())
                    .find(|index| bytes[*index].is_ascii_digit())
                    .unwrap_or(start);
                let length = bytes[first..]
                    .iter()
                    .take_while(|byte| byte.is_ascii_digit() || **byte == b'.')
                    .count();
                bytes.splice(
                    first..first + length,
                    ["0", "-1", "1e14", "1e-14", "2", "1e-300"][random.usize(..6)].bytes(),
                );
            }
        }
    }
    bytes
}

/// Whether the text has a number so large or small that a field may rightly overflow.
fn has_extreme_number(text: &str) -> bool {
    let words = text.split(|c: char| !c.is_ascii_digit() && !"e.-".contains(c));
    let mut sizes = words.filter_map(|word| word.parse::<f64>().ok()).map(f64::abs);
    sizes.any(|size| size > 1e6 || (size > 0.0 && size < 1e-6))
}

/// Returns whether there were values to look at.
fn assert_sound(scene: Result<Scene>, bytes: &[u8]) -> bool {
    let text = String::from_utf8_lossy(bytes);
    let values = scene.and_then(|scene| {
        let block =
            Sampler::new(&scene, Grid::with_resolution(&scene, 7)?, &SampleOptions::default())?
                .sample()?;
        let fields = block.names().into_iter().filter_map(|name| block.scalars(name));
        let mut values: Vec<f64> = fields.flatten().map(|value| f64::from(*value)).collect();
        values.push(Evaluator::new(&scene)?.distance([0.0; 3])?);
        Ok(values)
    });
    match &values {
        Ok(values) => assert!(values.iter().all(|value| value.is_finite()), "{text}"),
        Err(error) => {
            assert_eq!(error.kind(), ErrorKind::Input, "{error}");
            // The sampler turns any NaN into this error, also one that is the formulas' own fault.
            let blames_sizes = error.message().contains("overflows");
            assert!(!blames_sizes || has_extreme_number(&text), "{error}\nin: {text}");
        }
    }
    values.is_ok()
}

/// Damages `original` in many ways. Refusing everything would be sound too, so some must load.
fn assert_sound_when_damaged(name: &str, original: &[u8], load: impl Fn(&[u8]) -> Result<Scene>) {
    assert!(assert_sound(load(original), original), "{name} is refused undamaged");
    let loads = |seed: &u64| {
        let bytes = damaged(original, &mut Rng::with_seed(*seed));
        assert_sound(load(&bytes), &bytes)
    };
    assert!((0..rounds()).filter(loads).count() > 0, "{name} never loads");
}

#[test]
fn scenes() {
    let loads = |seed: &u64| {
        let bytes = damaged(random::scene(seed % 50).as_bytes(), &mut Rng::with_seed(*seed));
        assert_sound(Scene::parse(&String::from_utf8_lossy(&bytes)), &bytes)
    };
    let loaded = (0..4 * rounds()).filter(loads).count();
    assert!(loaded as u64 > rounds() / 5, "only {loaded} scenes load");
}

#[test]
fn scans() {
    let folder = tempfile::tempdir().unwrap();
    for (name, original) in scans::files() {
        assert_sound_when_damaged(name, &original, |bytes| {
            scans::with_scan(folder.path(), name, bytes)
        });
    }
}

#[test]
fn meshes_tables_and_volumes() {
    let folder = tempfile::tempdir().unwrap();
    let mut files: Vec<_> =
        cube_files().into_iter().map(|(name, bytes)| ("mesh", name, bytes)).collect();
    files.push((
        "spheres",
        "pores.csv",
        "Title\nx;y;z;\"r (mm)\"\n0,5;1;2;1,25\n\n0;0;0;1\n".into(),
    ));
    files.push(("struts", "struts.txt", "0 0 0 1.5 2 0 0.5 # one\n1 1 1 0 0 0 0.2\n".into()));
    let pores =
        "% Length unit: m\nid,Center x,y,z (um),Diameter\n#1,0,1,2,3\nb,4,5,6,1\nSum,4,6,8,4\n";
    files.push(("spheres", "named.csv", pores.into()));
    files.push(("polygon", "outline.csv", "x,y\n0,0\n2.5,0\n\"1\",2\n".into()));
    let ball = support::scene("{geometry: {sphere: {radius: 1}}, grid: {resolution: 6}}");
    let sampler =
        Sampler::new(&ball, Grid::of(&ball).unwrap(), &SampleOptions::with_fields(["distance"]))
            .unwrap();
    for (compression, encoding) in
        [(Compression::Zlib, Encoding::Base64), (Compression::None, Encoding::Raw)]
    {
        let mut options = WriteOptions::default();
        let path = folder.path().join("ball.vti");
        (options.compression, options.encoding) = (compression, encoding);
        isograde::write(&sampler, &[&path], &options).unwrap();
        files.push(("volume", "ball.vti", std::fs::read(path).unwrap()));
    }
    for (kind, name, original) in files {
        assert_sound_when_damaged(name, &original, |bytes| {
            with_file(folder.path(), kind, name, bytes)
        });
    }
}
