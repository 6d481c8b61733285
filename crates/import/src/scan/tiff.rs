//! TIFF stacks. Their spacing comes from the description that ImageJ or OME writes, since the
//! resolution tags alone are most often a printer's default.

use std::fs::File;
use std::io::{BufReader, Read, Seek, SeekFrom};
use std::path::Path;

use glam::DVec3;
use isograde_core::error::{Error, Result};
use isograde_core::model::primitive::{Index3, Scaling};
use tiff::ColorType;
use tiff::decoder::ifd::Value;
use tiff::tags::{ByteOrder, Tag};

use super::{Scan, several_values, stream};
use crate::binary::NumberType;
use crate::number;

type Decoder = tiff::decoder::Decoder<BufReader<File>>;
type TiffResult<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// What all pages of a stack share.
#[derive(PartialEq)]
struct PageFormat {
    size: (u32, u32),
    bits: u8,
    stored: NumberType,
}

pub fn read(path: &Path) -> Result<Scan> {
    let open = || -> TiffResult<Scan> {
        read_stack(path, Decoder::new(BufReader::new(File::open(path)?))?)
    };
    open().map_err(|cause| {
        cause.downcast().map_or_else(|other| Error::reading(path, other), |own| *own)
    })
}

fn read_stack(path: &Path, mut decoder: Decoder) -> TiffResult<Scan> {
    let description = decoder.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    let description = Description(&description);
    let page = page(path, &mut decoder)?;
    let mut pages = 1;
    while decoder.more_images() {
        decoder.next_image()?;
        pages += 1;
    }
    decoder.seek_to_image(0)?;
    if description.has_more_than_slices() {
        return Err(several_values(path).into());
    }
    let slices =
        description.number("images")?.or(description.number("SizeZ")?).unwrap_or(pages as f64);
    let counts = super::counts(path, &[page.size.0.into(), page.size.1.into(), slices])?;
    let mut scan = Scan::new(stream::empty_samples(page.stored, counts.product())?, counts);
    description.calibrate(&mut decoder, &mut scan)?;
    if decoder.find_tag_unsigned::<u16>(Tag::Orientation)?.is_some_and(|corner| corner != 1) {
        let warning = "its Orientation asks to turn or mirror it, but it is read as it is stored";
        scan.warnings.push(warning.to_owned());
    }
    if pages == counts.z {
        for index in 0..pages {
            if index > 0 {
                decoder.next_image()?;
            }
            append_page(path, &mut decoder, &page, &mut scan)?;
        }
    } else if pages == 1 && description.0.starts_with("ImageJ") {
        append_contiguous(&mut decoder, &page, &mut scan)?;
    } else {
        return Err(format!("it has {pages} of the {slices} slices that it describes").into());
    }
    Ok(scan)
}

fn page(path: &Path, decoder: &mut Decoder) -> TiffResult<PageFormat> {
    let ColorType::Gray(bits @ (1 | 2 | 4 | 8 | 16 | 32 | 64)) = decoder.colortype()? else {
        return Err(several_values(path).into());
    };
    let size = usize::from(bits.div_ceil(8));
    let stored = match decoder.find_tag_unsigned::<u16>(Tag::SampleFormat)? {
        Some(2) => NumberType::Signed(size),
        Some(3) if size < 4 => return Err("floats of 16 bits are not read".into()),
        Some(3) => NumberType::Float(size),
        _ => NumberType::Unsigned(size),
    };
    Ok(PageFormat { size: decoder.dimensions()?, bits, stored })
}

fn append_page(
    path: &Path,
    decoder: &mut Decoder,
    first: &PageFormat,
    scan: &mut Scan,
) -> TiffResult<()> {
    if page(path, decoder)? != *first {
        return Err("its pages differ in size or type".into());
    }
    let Index3 { x: width, y: height, .. } = scan.counts;
    let mut image = decoder.read_image()?;
    let mut bytes = image.as_buffer(0).as_bytes().to_vec();
    // The decoder inverts an image whose zero is white, but a sample is what is stored.
    if decoder.find_tag_unsigned::<u16>(Tag::PhotometricInterpretation)? == Some(0) {
        if matches!(first.stored, NumberType::Float(_)) {
            return Err("floats with an inverted grey scale are not read".into());
        }
        bytes.iter_mut().for_each(|byte| *byte = !*byte);
    }
    if first.bits < 8 {
        bytes = stream::unpacked(&bytes, width, first.bits.into());
    }
    let is_big_endian = cfg!(target_endian = "big");
    Ok(stream::append(
        &mut scan.samples,
        &mut &bytes[..],
        first.stored,
        width * height,
        is_big_endian,
    )?)
}

/// Reads a large ImageJ stack, which has one directory and then all its slices, uncompressed.
fn append_contiguous(decoder: &mut Decoder, page: &PageFormat, scan: &mut Scan) -> TiffResult<()> {
    if decoder.find_tag_unsigned::<u16>(Tag::Compression)?.is_some_and(|method| method != 1) {
        return Err("it has one of the slices that it describes".into());
    }
    let start = decoder.get_tag_u64_vec(Tag::StripOffsets)?.first().copied().unwrap_or(0);
    let is_big_endian = decoder.byte_order() == ByteOrder::BigEndian;
    decoder.inner().seek(SeekFrom::Start(start))?;
    let (source, count): (&mut dyn Read, _) = (decoder.inner(), scan.counts.product());
    Ok(stream::append(&mut scan.samples, source, page.stored, count, is_big_endian)?)
}

/// ImageJ's lines of `key=value`, OME's XML with `Key="value"`, or tifffile's JSON.
struct Description<'a>(&'a str);

impl Description<'_> {
    fn text(&self, key: &str) -> Option<&str> {
        let line =
            self.0.split_once(&format!("\n{key}=")).and_then(|(_, rest)| rest.lines().next());
        line.or_else(|| self.0.split_once(&format!(" {key}=\""))?.1.split('"').next())
    }

    fn number(&self, key: &str) -> TiffResult<Option<f64>> {
        let read = |text| number::finite(text).ok_or(format!("its `{key}` is not a number"));
        Ok(self.text(key).map(read).transpose()?)
    }

    /// Whether it describes a hyperstack, with more than one dimension beyond x and y.
    fn has_more_than_slices(&self) -> bool {
        let is_several = |key: &&str| self.number(key).is_ok_and(|count| count > Some(1.0));
        let json: serde_json::Value = serde_json::from_str(self.0).unwrap_or_default();
        let shape = json["shape"].as_array().into_iter().flatten();
        // A plain stack is often saved as frames or channels, so only two kinds at once count.
        [["slices", "frames", "channels"], ["SizeZ", "SizeT", "SizeC"]]
            .iter()
            .any(|keys| keys.iter().filter(|key| is_several(key)).count() > 1)
            || shape.filter(|size| **size != 1).count() > 3
    }

    /// Sets the scan's spacing, unit, origin and scaling from what OME or ImageJ has recorded.
    fn calibrate(&self, decoder: &mut Decoder, scan: &mut Scan) -> TiffResult<()> {
        let unit = |key: &str| {
            let word = self.text(key)?.trim();
            Some(word.replace("\\u00B5", "µ").replace("&#181;", "µ").replace("&#xB5;", "µ"))
        };
        if self.text("PhysicalSizeX").is_some() {
            let units = ["X", "Y", "Z"]
                .map(|axis| unit(&format!("PhysicalSize{axis}Unit")).unwrap_or("um".to_owned()));
            let [x, y, z] = ["X", "Y", "Z"].map(|axis| self.number(&format!("PhysicalSize{axis}")));
            set_spacing(scan, [x?, y?, z?], units);
        } else if let Some(usual) = unit("unit").filter(|unit| !unit.starts_with("pixel")) {
            let [x, y] =
                [Tag::XResolution, Tag::YResolution].map(|tag| match decoder.get_tag(tag) {
                    Ok(Value::Rational(pixels, length)) => {
                        Some(f64::from(length) / f64::from(pixels))
                    }
                    _ => None,
                });
            let units = ["unit", "yunit", "zunit"].map(|key| unit(key).unwrap_or(usual.clone()));
            let depth = self.number("spacing")?;
            set_spacing(scan, [x, y, depth.or(Some(1.0))], units);
            // ImageJ omits a depth of 1, but other writers omit one that they do not know. So it is
            // only recorded as implied.
            if depth.is_none() {
                scan.implied_depth = Some(std::mem::replace(&mut scan.spacing.z, f64::NAN));
            }
            for (axis, key) in ["xorigin", "yorigin", "zorigin"].into_iter().enumerate() {
                let step = scan.implied_depth.filter(|_| axis == 2).unwrap_or(scan.spacing[axis]);
                let offset = self.number(key)?.map(|pixels| -pixels * step);
                scan.first[axis] = offset.filter(|offset| !offset.is_nan()).unwrap_or(0.0);
            }
        }
        // ImageJ maps stored values through the calibration function `cf`. Only 0, the straight
        // line, is read.
        match (self.number("cf")?, self.number("c0")?, self.number("c1")?) {
            (None, ..) => {}
            (Some(0.0), Some(intercept), Some(slope)) => {
                scan.scaling = Scaling { slope, intercept }
            }
            _ => return Err("its values are calibrated by a curve; save them as floats".into()),
        }
        Ok(())
    }
}

/// Sets the spacing from sizes that each have a unit, converted to the first known one.
fn set_spacing(scan: &mut Scan, sizes: [Option<f64>; 3], units: [String; 3]) {
    let factors = scan.set_units(&units.each_ref().map(String::as_str));
    scan.set_steps([0, 1, 2].map(|axis| DVec3::AXES[axis] * sizes[axis].unwrap_or(0.0) * factors));
}
