//! The files of other programs: 3MF, solvers' results, and scans that are packed.

use std::io::{Cursor, Write};
use std::path::Path;

use flate2::Compression;
use flate2::write::{GzEncoder, ZlibEncoder};
use isograde::{GridSize, MeshOptions, Result, Run, Scene};
use zip::ZipWriter;
use zip::write::SimpleFileOptions;

use super::assert_sound_when_damaged;
use crate::imports::with_file;
use crate::{scans, support};

const TETRAHEDRON: &str = r#"<mesh><vertices><vertex x="0" y="0" z="0"/><vertex x="1" y="0" z="0"/>
<vertex x="0" y="1" z="0"/><vertex x="0" y="0" z="1"/></vertices><triangles>
<triangle v1="0" v2="2" v3="1"/><triangle v1="0" v2="1" v3="3"/><triangle v1="0" v2="3" v3="2"/>
<triangle v1="1" v2="2" v3="3"/></triangles></mesh>"#;

pub const VTU: &str = r#"<VTKFile type="UnstructuredGrid"><UnstructuredGrid>
<Piece NumberOfPoints="5" NumberOfCells="2"><Points>
<DataArray type="Float64" NumberOfComponents="3" format="ascii">0 0 0 1 0 0 0 1 0 0 0 1 1 1 1</DataArray>
</Points><Cells><DataArray type="Int32" Name="connectivity" format="ascii">0 1 2 3 1 2 3 4</DataArray>
<DataArray type="Int32" Name="offsets" format="ascii">4 8</DataArray>
<DataArray type="UInt8" Name="types" format="ascii">10 10</DataArray></Cells><CellData>
<DataArray type="Float32" Name="heat" format="ascii">0.25 0.5</DataArray></CellData>
</Piece></UnstructuredGrid></VTKFile>"#;

const XDMF: &str = r#"<Xdmf><Domain><Grid><Topology TopologyType="Tetrahedron">
<DataItem Dimensions="1 4">0 1 2 3</DataItem></Topology><Geometry GeometryType="XYZ">
<DataItem Dimensions="4 3">0 0 0 1 0 0 0 1 0 0 0 1</DataItem></Geometry>
<Attribute Name="heat" Center="Node"><DataItem Dimensions="4">0 1 2 3</DataItem></Attribute>
</Grid></Domain></Xdmf>"#;

const FRD: &str = "    2C                             4                                     1
 -1         1 0.00000E+00 0.00000E+00 0.00000E+00
 -1         2 1.00000E+00 0.00000E+00 0.00000E+00
 -1         3 0.00000E+00 1.00000E+00 0.00000E+00
 -1         4 0.00000E+00 0.00000E+00 1.00000E+00
 -3
    3C                             1                                     1
 -1         1    3    0    1
 -2         1         2         3         4
 -3
  100CL  101 1.000000000           4                     0    1           1
 -4  heat        1    1
 -5  T           1    1    0    0
 -1         1 1.00000E+00
 -1         2-2.00000E+00
 -1         3 3.00000E-01
 -1         4 4.00000E+00
 -3
 9999
";

/// A project with a second model, and with the settings of both families of slicers.
const LEGACY: &str = "# vtk DataFile Version 4.2\ntitle\nASCII\nDATASET UNSTRUCTURED_GRID
FIELD FieldData 1\nnote 1 1 string\na%20b\n
POINTS 4 float\n0 0 0 1 0 0 0 1 0 0 0 1\nMETADATA\nCOMPONENT_NAMES\nx\ny\nz\n
CELLS 2 9\n3 0 1 2\n4 0 1 2 3\nCELL_TYPES 2\n7 10
POINT_DATA 4\nSCALARS heat double 1\nLOOKUP_TABLE default\n0 0.5 1 0.25\n";

fn parts() -> Vec<(&'static str, Vec<u8>)> {
    let root = format!(
        r#"<model unit="inch" xmlns:p="a/production/b" requiredextensions="p"><resources>
<basematerials id="9"><base name="a &amp; b"/></basematerials>
<object id="1" pid="9" pindex="0">{TETRAHEDRON}</object><object id="2"><components>
<component objectid="1" p:path="/b.model" transform="-1 0 0 0 1 0 0 0 2 0 3 0"/>
<component objectid="1" transform="1 0 0 0 1 0 0 0 1 -0.5 3 0"/></components></object>
</resources><build><item objectid="2"/><item objectid="1"/></build></model>"#
    );
    let other =
        format!(r#"<model><resources><object id="1">{TETRAHEDRON}</object></resources></model>"#);
    let links =
        r#"<Relationships><Relationship Target="/%61.model" Type="a/3dmodel"/></Relationships>"#;
    let prusa = r#"<config><object id="1"><volume firstid="0" lastid="3">
<metadata key="volume_type" value="ModelPart"/></volume></object></config>"#;
    let orca = r#"<config><object id="2"><part id="1" subtype="normal_part"/>
<part id="1" subtype="negative_part"><metadata key="name" value="b"/></part></object></config>"#;
    vec![
        ("_rels/.rels", links.into()),
        ("a.model", root.into()),
        ("b.model", other.into()),
        ("Metadata/Slic3r_PE_model.config", prusa.into()),
        ("Metadata/model_settings.config", orca.into()),
    ]
}

fn packed(parts: &[(&str, Vec<u8>)]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, bytes) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(bytes).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn a_3mf_and_each_of_its_parts() {
    let folder = tempfile::tempdir().unwrap();
    let load = |bytes: &[u8]| with_file(folder.path(), "mesh", "a.3mf", bytes);
    assert_sound_when_damaged("a.3mf", &packed(&parts()), load);
    // Damage to the archive hardly ever gets past its checksums.
    for (index, (name, original)) in parts().into_iter().enumerate() {
        assert_sound_when_damaged(name, &original, |bytes| {
            let mut parts = parts();
            parts[index].1 = bytes.to_vec();
            load(&packed(&parts))
        });
    }
}

fn graded_by(folder: &Path, name: &str, keys: &str, bytes: &[u8]) -> Result<Scene> {
    std::fs::write(folder.join(name), bytes).unwrap();
    let text = format!(
        "materials: {{a: , b: }}
attributes: {{data: {{file: {name}, {keys}}}}}
geometry: {{box: {{min: [0, 0, 0], max: [1, 1, 1]}}}}
fill: {{gradient: {{from: a, to: b, by: data, range: [0, 1]}}}}"
    );
    std::fs::write(folder.join("scene.yaml"), text).unwrap();
    Scene::load(folder.join("scene.yaml"))
}

#[test]
fn results() {
    let folder = tempfile::tempdir().unwrap();
    let (cube, path) =
        ("{geometry: {box: {size: 2}}, attributes: {heat: x}}", folder.path().join("a.vtu"));
    let mut options = MeshOptions::default();
    options.grid = GridSize::voxel(1.0);
    isograde::write_meshes(&support::scene(cube), &[&path], &options, &Run::new()).unwrap();
    let files = [
        ("text.vtu", VTU.into()),
        ("packed.vtu", std::fs::read(path).unwrap()),
        ("legacy.vtk", LEGACY.into()),
        ("job.frd", FRD.into()),
        ("inline.xdmf", XDMF.into()),
        ("points.csv", "x,y,z,heat\n0,0,0,1\n1,0,0,2\n0,1,0,3\n0,0,1,4\n1,1,1,0.5\n".into()),
    ];
    let is_read = |name: &str| cfg!(feature = "hdf5") || !name.ends_with(".xdmf");
    for (name, original) in files.into_iter().filter(|(name, _)| is_read(name)) {
        assert_sound_when_damaged(name, &original, |bytes| {
            graded_by(folder.path(), name, "array: heat", bytes)
        });
    }
}

#[test]
fn packed_scans() {
    let samples = [0i16, 10, 20, 40, 50, 60, 5, 15, 25, 45, 55, 65].map(i16::to_be_bytes).concat();
    let gzip = |bytes: &[u8]| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(bytes).unwrap();
        encoder.finish().unwrap()
    };
    let mut zlib = ZlibEncoder::new(Vec::new(), Compression::fast());
    zlib.write_all(&samples).unwrap();
    let nrrd =
        "NRRD0004\ntype: short\nsizes: 3 2 2\nspacings: 1 1 1\nendian: big\nencoding: gzip\n\n";
    let meta = "NDims = 3\nDimSize = 3 2 2\nElementSpacing = 1 1 1\nCompressedData = True\n\
                BinaryDataByteOrderMSB = True\nElementType = MET_SHORT\nElementDataFile = LOCAL\n";
    let nifti = scans::files().into_iter().find(|(name, _)| name.ends_with(".nii")).unwrap().1;
    let folder = tempfile::tempdir().unwrap();
    for (name, original) in [
        ("scan.nrrd", [nrrd.as_bytes(), &gzip(&samples)].concat()),
        ("scan.mha", [meta.as_bytes(), &zlib.finish().unwrap()].concat()),
        ("scan.nii.gz", gzip(&nifti)),
    ] {
        assert_sound_when_damaged(name, &original, |bytes| {
            scans::with_scan(folder.path(), name, bytes)
        });
    }
}
