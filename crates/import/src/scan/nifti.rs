//! NIfTI-1, plain or gzipped, in its own world coordinates.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Read};
use std::path::Path;

use glam::{DMat3, DQuat, DVec3};
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::Scaling;
use nifti::NiftiHeader;

use super::{Scan, stream};
use crate::binary::NumberType;
use crate::space::Space;
use crate::unit::Unit;

/// The header begins with its own length, which tells the version and the byte order.
const HEADER_BYTES: usize = 348;
/// Four more bytes say whether there are extensions.
const EARLIEST_DATA: f32 = 352.0;

pub fn read(path: &Path) -> Result<Scan> {
    let failed = |cause: io::Error| Error::reading(path, cause);
    let mut file = BufReader::new(File::open(path).map_err(failed)?);
    let mut source: Box<dyn Read> = match file.fill_buf().map_err(failed)? {
        [0x1f, 0x8b, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(file)),
        _ => Box::new(file),
    };
    let mut bytes = [0; HEADER_BYTES];
    source.read_exact(&mut bytes).map_err(|_| Error::reading(path, "its header is truncated"))?;
    let is_big_endian = bytes.starts_with(&(HEADER_BYTES as u32).to_be_bytes());
    if !is_big_endian && !bytes.starts_with(&(HEADER_BYTES as u32).to_le_bytes()) {
        return Err(Error::reading(path, "it is not NIfTI-1, the one version that is read"));
    }
    let header =
        NiftiHeader::from_reader(&bytes[..]).map_err(|cause| Error::reading(path, cause))?;
    let sizes = header.dim[1..].iter().take(header.dim[0].into()).map(|size| f64::from(*size));
    let counts = super::counts(path, &sizes.collect::<Vec<_>>())?;
    let stored = number_type(header.datatype).ok_or_else(|| super::several_values(path))?;

    let extensions = header.vox_offset.max(EARLIEST_DATA) as u64 - HEADER_BYTES as u64;
    io::copy(&mut source.by_ref().take(extensions), &mut io::sink()).map_err(failed)?;
    let samples = stream::read_all(&mut source, stored, counts.product(), is_big_endian);
    let mut scan = Scan::new(samples.map_err(failed)?, counts);
    place(&header, &mut scan);
    if header.sform_code > 0 || header.qform_code > 0 {
        scan.space = Some(Space::Ras);
    } else {
        let warning = "it has neither sform nor qform, so its axes are taken as they are stored";
        scan.warnings.push(warning.to_owned());
    }
    let is_mirrored = scan.directions.determinant() < 0.0;
    if header.qform_code > 0 && is_mirrored != (header.pixdim[0] < 0.0) {
        let warning = "its sform and its qform differ on left and right; the sform is taken";
        scan.warnings.push(warning.to_owned());
    } else if header.sform_code > 0 && header.qform_code > 0 {
        let origin =
            DVec3::from([header.quatern_x, header.quatern_y, header.quatern_z].map(f64::from));
        // Less than half a step is within the rounding of many writers.
        if origin.distance(scan.first) > f64::from(header.pixdim[1].abs()) / 2.0 {
            scan.warnings
                .push("its sform and its qform put it in two places; the sform is taken".into());
        }
    }
    // A slope of zero or NaN stands for no scaling.
    if header.scl_slope != 0.0 && header.scl_slope.is_finite() {
        scan.scaling =
            Scaling { slope: header.scl_slope.into(), intercept: header.scl_inter.into() };
    }
    let units = ["", "m", "mm", "um"];
    scan.unit = units.get(usize::from(header.xyzt_units & 7)).and_then(|unit| Unit::named(unit));
    Ok(scan)
}

/// The type for a `datatype` code. `None` for complex numbers, colours and unknown codes.
fn number_type(code: i16) -> Option<NumberType> {
    Some(match code {
        2 => NumberType::Unsigned(1),
        4 => NumberType::Signed(2),
        8 => NumberType::Signed(4),
        16 => NumberType::Float(4),
        64 => NumberType::Float(8),
        256 => NumberType::Signed(1),
        512 => NumberType::Unsigned(2),
        768 => NumberType::Unsigned(4),
        1024 => NumberType::Signed(8),
        1280 => NumberType::Unsigned(8),
        _ => return None,
    })
}

/// Sets the scan's position and steps from the sform, or else the qform, or else `pixdim` alone.
fn place(header: &NiftiHeader, scan: &mut Scan) {
    let vector = |parts: [f32; 3]| DVec3::from(parts.map(f64::from));
    if header.sform_code > 0 {
        let column =
            |at: usize| vector([header.srow_x, header.srow_y, header.srow_z].map(|row| row[at]));
        scan.set_steps([0, 1, 2].map(column));
        scan.first = column(3);
        return;
    }
    if header.qform_code > 0 {
        let axis = vector([header.quatern_b, header.quatern_c, header.quatern_d]);
        // In a half turn, rounding leaves a remainder whose root would turn the grid visibly.
        let remainder = 1.0 - axis.length_squared();
        let real = if remainder > 3.0 * f64::from(f32::EPSILON) { remainder.sqrt() } else { 0.0 };
        let turn = DQuat::from_xyzw(axis.x, axis.y, axis.z, real).normalize();
        scan.directions = DMat3::from_quat(turn);
        scan.directions.z_axis *= if header.pixdim[0] < 0.0 { -1.0 } else { 1.0 };
        scan.first = vector([header.quatern_x, header.quatern_y, header.quatern_z]);
    }
    let step = |axis: usize| scan.directions.col(axis) * f64::from(header.pixdim[axis + 1].abs());
    scan.set_steps([0, 1, 2].map(step));
}
