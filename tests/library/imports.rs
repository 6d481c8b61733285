use std::path::Path;

use glam::DVec3;
use isograde::{Evaluator, Grid, Result, SampleOptions, Sampler, Scene, Sign, WriteOptions};

use crate::support::{assert_near, points, scene, shape};

pub const CUBE_FACES: [[usize; 4]; 6] =
    [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

fn cube_corners(shift: f32) -> [[f32; 3]; 8] {
    std::array::from_fn(|corner| {
        [1, 2, 4].map(|bit| shift + if corner & bit == 0 { -1.0 } else { 1.0 })
    })
}

fn words<T: ToString>(values: impl IntoIterator<Item = T>) -> String {
    values.into_iter().map(|value| value.to_string()).collect::<Vec<_>>().join(" ")
}

fn obj(shift: f32, faces: &[[usize; 4]]) -> String {
    let vertices = cube_corners(shift).map(|corner| format!("v {}\n", words(corner))).concat();
    faces.iter().fold(vertices, |text, face| {
        text + &format!("f {}\n", words(face.map(|corner| corner as i32 - 8)))
    })
}

/// The cube from −1 to 1, in every format.
pub fn cube_files() -> Vec<(&'static str, Vec<u8>)> {
    let corners = cube_corners(0.0);
    let triangles = || {
        CUBE_FACES
            .into_iter()
            .flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
            .map(|t| t.map(|corner| corners[corner]))
    };
    let facet = |triangle: [[f32; 3]; 3]| {
        let vertices = triangle.map(|corner| format!("vertex {}\n", words(corner))).concat();
        format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n")
    };
    let mut binary_stl = format!("{:80}", "solid, though binary").into_bytes();
    binary_stl.extend(12u32.to_le_bytes());
    for triangle in triangles() {
        binary_stl.extend(
            [0; 12]
                .into_iter()
                .chain(triangle.as_flattened().iter().flat_map(|value| value.to_le_bytes()))
                .chain([0; 2]),
        );
    }
    let lists = corners.map(|corner| words(corner) + "\n").concat()
        + &CUBE_FACES.map(|face| format!("4 {}\n", words(face))).concat();
    let ply = |format: &str| {
        let vertices = "element vertex 8\nproperty float x\nproperty float y\nproperty float z";
        format!(
            "ply\nformat {format} 1.0\n{vertices}\nelement face 6\nproperty list uchar short vertex_indices\nend_header\n"
        )
    };
    let mut big_ply = ply("binary_big_endian").into_bytes();
    big_ply.extend(corners.as_flattened().iter().flat_map(|value| value.to_be_bytes()));
    big_ply.extend(
        CUBE_FACES.iter().flat_map(|face| {
            [4].into_iter().chain(face.iter().flat_map(|corner| [0, *corner as u8]))
        }),
    );
    vec![
        (
            "cube.stl",
            format!("solid cube\n{}endsolid cube\n", triangles().map(facet).collect::<String>())
                .into_bytes(),
        ),
        ("binary cube.STL", binary_stl),
        ("cube.obj", obj(0.0, &CUBE_FACES).into_bytes()),
        ("cube.off", format!("OFF\n8 6 0\n{lists}").into_bytes()),
        ("cube.ply", (ply("ascii") + &lists).into_bytes()),
        ("big.ply", big_ply),
    ]
}

/// A scene whose geometry is of this `kind`, and reads a file with these bytes.
pub fn with_file(folder: &Path, kind: &str, name: &str, bytes: impl AsRef<[u8]>) -> Result<Scene> {
    std::fs::write(folder.join(name), bytes).unwrap();
    std::fs::write(folder.join("scene.yaml"), format!("geometry: {{{kind}: {{file: {name}}}}}"))
        .unwrap();
    Scene::load(folder.join("scene.yaml"))
}

fn assert_same_field(scene: &Scene, expected: &Evaluator, tolerance: f64) {
    let found = Evaluator::new(scene).unwrap();
    for point in points(4, 200, 3.0) {
        assert_near(
            found.distance(point.into()).unwrap(),
            expected.distance(point.into()).unwrap(),
            tolerance,
        );
    }
}

#[test]
fn a_cube_in_any_format_is_a_box_and_a_truncated_one_is_an_error() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in cube_files() {
        let cube = with_file(folder.path(), "mesh", name, &bytes).unwrap();
        assert_same_field(&cube, &shape("{box: {size: 2}}"), 1e-12);
        assert!(cube.warnings().is_empty(), "{name}");
        assert!(
            with_file(folder.path(), "mesh", name, &bytes[..bytes.len() * 6 / 10]).is_err(),
            "{name}"
        );
    }
}

#[test]
fn holes_flipped_faces_and_overlaps_give_the_expected_solid_with_a_warning() {
    let folder = tempfile::tempdir().unwrap();
    let reversed = |[a, b, c, d]: [usize; 4]| [d, c, b, a];
    let mut one_flipped = CUBE_FACES;
    one_flipped[2] = reversed(one_flipped[2]);
    for (text, shifts, warning) in [
        (obj(0.0, &CUBE_FACES[1..]), [0.0, 0.0], "holes"),
        (obj(0.0, &one_flipped), [0.0, 0.0], "pointed inward"),
        (obj(0.0, &CUBE_FACES.map(reversed)), [0.0, 0.0], "pointed inward"),
        (obj(0.0, &CUBE_FACES) + &obj(0.7, &CUBE_FACES), [0.0, 0.7], "overlap"),
    ] {
        let scene = with_file(folder.path(), "mesh", "part.obj", text).unwrap();
        assert!(scene.warnings().concat().contains(warning), "{warning}: {:?}", scene.warnings());
        let grid = Grid::new([-2.01; 3], [0.2; 3], [21; 3]).unwrap();
        let ids = Sampler::new(&scene, grid, &SampleOptions::default())
            .unwrap()
            .sample()
            .unwrap()
            .material()
            .unwrap();
        for ((z, y, x), id) in ids.indexed_iter() {
            let is_inside = shifts.iter().any(|shift| {
                (DVec3::from(grid.position([x, y, z])) - shift).abs().max_element() < 1.0
            });
            assert_eq!(*id == 1, is_inside, "{warning} at {x}, {y}, {z}");
        }
    }
}

#[test]
fn tables_read_the_same_however_they_were_saved() {
    let folder = tempfile::tempdir().unwrap();
    let expected =
        shape("{union: [{sphere: {center: [0.5, -1, 2], radius: 1.25}}, {sphere: {radius: 1}}]}");
    let utf16 = |text: &str| text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<u8>>();
    for bytes in [
        b"0.5 -1 2 1.25\n0 0 0 1".to_vec(),
        b"\xef\xbb\xbfx,y,z,r\r\n0.5,-1,2,1.25\r\n\r\n,,,\r\n0,0,0,1\r\n".to_vec(),
        b"Poren in \xb5m\nX;Y;Z;Radius\n0,5;-1;2;1,25\n0;0;0;1\n".to_vec(),
        b"# radius first\nid,r (mm),x (mm),y (mm),z (mm)\nA,1.25,0.5,-1,2\nB,1,0,0,0\n".to_vec(),
        b"\"0,5\",\"-1\",\"2\",\"1,25\"\r0,0,0,1\r".to_vec(),
        utf16("\u{feff}x\ty\tz\tr\n5E-1\t\u{2212}1\t+2\t1.25\n0\t0\t0\t1\n"),
        b"#IMPORTANT! In mm\n#9 9 9 1\n0.5 -1 2 1.25 #1\n0 0 0 1\n".to_vec(),
        utf16("0.5, -1, 2, 1.25\n0, 0, 0, 1\n"),
    ] {
        assert_same_field(
            &with_file(folder.path(), "spheres", "my pores.CSV", bytes).unwrap(),
            &expected,
            1e-12,
        );
    }
    let strut = with_file(folder.path(), "struts", "struts.txt", "0 0 0 1 2 0 0.5").unwrap();
    assert_same_field(
        &strut,
        &shape("{capsule: {from: [0, 0, 0], to: [1, 2, 0], radius: 0.5}}"),
        1e-12,
    );
    let square =
        with_file(folder.path(), "polygon", "square.csv", "x;y\n-1;-1\n-1;1\n1;1\n1;-1\n-1;-1")
            .unwrap();
    assert_same_field(&square, &shape("{rectangle: {size: 2}}"), 1e-12);
}

#[test]
fn a_doubtful_or_broken_table_says_where() {
    let folder = tempfile::tempdir().unwrap();
    for (text, line, cause) in [
        ("0,0,0,1\n0,0,x,1", 2, "`x` is not a number"),
        ("0,0,O,1\n0,0,0,1", 1, "`O` is not a number"),
        ("n/a,0,0,1\n0,0,0,1", 1, "`n/a` is not a number"),
        ("0,0,0,1\n#DIV/0!,0,0,1", 2, "`#DIV/0!` is not a number"),
        ("#N/A;#N/A;#N/A;#N/A\n0;0;0;1", 1, "`#N/A` is not a number"),
        ("0 #WERT! 0 1\n0 0 0 1", 1, "`#WERT!` is not a number"),
        ("x,y,z,r\n,0,0,1\n0,0,0,1", 2, "column 1 has no value"),
        ("０,０,０,１\n0,0,0,1", 1, "is not a number"),
        ("0,0,0,1\n0,0,1", 2, "column 4 has no value"),
        ("x,y,z,r\n0,5,0,0,1", 2, "5 cells"),
        ("0;0;0;1.5\n1,234;0;0;1", 2, "others have a decimal point"),
        ("1,234\t0\t0\t1", 1, "decimals or thousands"),
        ("0 0 0 1\n0 0 nan 1", 2, "NaN"),
        ("0 0 0 1\n\n0 0 0 -1", 3, "zero or positive"),
    ] {
        let error = with_file(folder.path(), "spheres", "pores.csv", text).unwrap_err();
        assert!(error.message().contains(cause) && error.position().unwrap().0 == line, "{error}");
    }
}

#[test]
fn a_written_grid_comes_back_as_a_volume() {
    let folder = tempfile::tempdir().unwrap();
    let slope = "{halfspace: {point: [0.3, 0, 0], normal: [1, 2, 3]}}";
    let grid = Grid::new([-4.0, -3.5, -4.2], [0.5, 0.7, 0.3], [17, 11, 29]).unwrap();
    let mut options = SampleOptions::default();
    options.sign = Sign::NegativeInside;
    let sampler = Sampler::new(&scene(&format!("geometry: {slope}")), grid, &options).unwrap();
    for name in
        ["field.vti", "field.h5"].into_iter().take(if cfg!(feature = "hdf5") { 2 } else { 1 })
    {
        let path = folder.path().join(name);
        isograde::write(&sampler, &[&path], &WriteOptions::default()).unwrap();
        let volume =
            with_file(folder.path(), "volume", name, std::fs::read(&path).unwrap()).unwrap();
        assert_same_field(&volume, &shape(slope), 1e-5);
    }
}
