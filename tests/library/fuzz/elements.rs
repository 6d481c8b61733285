//! Other programs' meshes, for `map`, and label maps.

use fastrand::Rng;
use isograde::{ErrorKind, MapOptions, Run, Scene};

use super::{assert_sound_when_damaged, damaged, rounds};
use crate::imports::with_file;

const DECK: &str = "*Heading\n*Part, name=P\n*Node, nset=all\n1, 0, 0, 0\n2, 1., 0, 0\n3, 0, 1, 0\n\
    4, 0, 0, 1\n5, 1, 1, 1\n*Element, type=C3D4, elset=solid\n1, 1, 2, 3, 4\n2, 2, 3,\n4, 5\n\
    *Element, type=S3, elset=skin\n3, 1, 2, 3\n*Elset, elset=both, generate\n1, 2, 1\n\
    *Nset, nset=more\nall, 2\n*Solid Section, elset=both, material=M\n,\n*End Part\n\
    *Assembly, name=A\n*Instance, name=I, part=P\n0.1, 0, 0\n0, 0, 0, 0, 0, 1, 30\n*End Instance\n\
    *Elset, elset=one, instance=I\n1\n*End Assembly\n*Material, name=M\n*Elastic\n1, 0.3\n*Step\n";

const OLD_MSH: &str = "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$PhysicalNames\n1\n3 7 \"solid\"\n\
    $EndPhysicalNames\n$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 0 1 0\n9 0 0 1\n$EndNodes\n$Elements\n3\n\
    1 1 2 5 1 1 2\n2 2 2 6 1 1 2 3\n3 4 2 7 1 1 2 3 9\n$EndElements\n";

const MSH: &str = "$MeshFormat\n4.1 0 8\n$EndMeshFormat\n$Entities\n1 0 0 1\n1 0 0 0 0\n\
    1 0 0 0 1 1 1 1 7 0\n$EndEntities\n$Nodes\n1 4 1 9\n3 1 0 4\n1\n2\n3\n9\n0 0 0\n1 0 0\n0 1 0\n\
    0 0 1\n$EndNodes\n$Elements\n1 1 1 1\n3 1 4 1\n1 1 2 3 9\n$EndElements\n";

const SEGMENTS: &str = "NRRD0004\ntype: uchar\ndimension: 4\nsizes: 2 2 2 2\nencoding: ascii\n\
    kinds: list domain domain domain\nspace directions: none (1,0,0) (0,1,0) (0,0,2)\n\
    Segment0_Name:=a\nSegment0_LabelValue:=1\nSegment0_Layer:=0\nSegment0_Color:=1 0 0.5\n\
    Segment1_Name:=b\nSegment1_LabelValue:=1\nSegment1_Layer:=1\n\n1 0 1 1 1 0 0 0 0 1 1 0 1 0 0 1\n";

/// The same tetrahedron in Gmsh's binary format 4.1.
fn binary_msh() -> Vec<u8> {
    let ints = |own: &[i32]| own.iter().flat_map(|int| int.to_le_bytes()).collect::<Vec<u8>>();
    let sizes = |own: &[u64]| own.iter().flat_map(|size| size.to_le_bytes()).collect::<Vec<u8>>();
    let places = [0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0].map(f64::to_bits);
    let head =
        [b"$MeshFormat\n4.1 1 8\n".to_vec(), ints(&[1]), b"\n$EndMeshFormat\n$Nodes\n".to_vec()];
    let nodes = [sizes(&[1, 4, 1, 4]), ints(&[3, 1, 0]), sizes(&[4, 1, 2, 3, 4]), sizes(&places)];
    let elements = [sizes(&[1, 1, 1, 1]), ints(&[3, 1, 4]), sizes(&[1, 1, 1, 2, 3, 4])];
    let [between, end] = ["\n$EndNodes\n$Elements\n", "\n$EndElements\n"].map(Vec::from);
    [head.concat(), nodes.concat(), between, elements.concat(), end].concat()
}

#[test]
fn meshes_to_map() {
    let (folder, run) = (tempfile::tempdir().unwrap(), Run::new());
    let text = "{geometry: {box: {size: 4}}, materials: {a: {properties: {conductivity: 9 + x}}}}";
    let scene = Scene::parse(text).unwrap();
    let texts =
        [("a.inp", DECK), ("a.msh", OLD_MSH), ("a.msh", MSH), ("a.vtu", super::exchange::VTU)];
    let files = texts.map(|(name, text)| (name, Vec::from(text)));
    for (name, original) in files.into_iter().chain([("a.msh", binary_msh())]) {
        let maps = |bytes: &[u8]| {
            let [source, output] = [name, "out.inp"].map(|own| folder.path().join(own));
            std::fs::write(&source, bytes).unwrap();
            let outcome = isograde::map(&scene, source, &[&output], &MapOptions::default(), &run);
            let text = String::from_utf8_lossy(bytes);
            match &outcome {
                Ok(_) => {
                    assert!(!std::fs::read_to_string(output).unwrap().contains("NaN"), "{text}")
                }
                Err(error) => assert_eq!(error.kind(), ErrorKind::Input, "{error}\nin: {text}"),
            }
            outcome.is_ok()
        };
        assert!(maps(&original), "{name} is refused undamaged");
        let loads = |seed: &u64| maps(&damaged(&original, &mut Rng::with_seed(*seed)));
        assert!((0..rounds()).filter(loads).count() > 0, "{name} never loads");
    }
}

#[test]
fn segmentations() {
    let folder = tempfile::tempdir().unwrap();
    assert_sound_when_damaged("a.seg.nrrd", SEGMENTS.as_bytes(), |bytes| {
        with_file(folder.path(), "labels", "a.seg.nrrd", bytes)
    });
}
