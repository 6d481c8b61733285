//! The segments of 3D Slicer's `.seg.nrrd`: their names, colours and layers.
//!
//! Segments that overlap are stored in separate layers, whose values may repeat. Those are
//! flattened into one map, in which a segment's label is its place in the file's list.

use isograde_core::error::Result;
use isograde_core::math::counted;
use isograde_core::model::material::Rgb;
use isograde_core::model::primitive::Samples;

use super::Scan;
use super::text_header::TextHeader;
use crate::number;

/// One named label of a segmentation.
pub struct Segment {
    /// The value of its samples in the scan.
    pub label: f64,
    /// It is empty if the file gives none.
    pub name: String,
    /// The colour that it was shown in.
    pub color: Option<Rgb>,
    /// The samples that it shares with a smaller segment, which has them in the scan.
    pub covered: Vec<usize>,
    layer: usize,
}

/// The segments in a header's notes, in their order.
pub(super) fn listed(header: &TextHeader) -> Result<Vec<Segment>> {
    let mut segments = Vec::new();
    for index in 0..usize::from(u16::MAX) {
        let note = |key: &str| header.notes.get(&format!("Segment{index}_{key}"));
        if ["ID", "Name", "LabelValue"].iter().all(|key| note(key).is_none()) {
            break;
        }
        // Before Slicer 4.11 each segment had a layer to itself, and neither of these keys.
        let whole = |key: &str, default: usize| match note(key) {
            Some(text) => text.parse().map_err(|_| {
                header.error(format!("its `Segment{index}_{key}` is no whole number"))
            }),
            None => Ok(default),
        };
        let parts = note("Color").map(|text| text.split_whitespace().map(number::finite));
        let parts: Option<Vec<f64>> = parts.and_then(Iterator::collect);
        let color = parts.and_then(|parts| <[f64; 3]>::try_from(parts).ok());
        segments.push(Segment {
            label: whole("LabelValue", 1)? as f64,
            name: note("Name").cloned().unwrap_or_default(),
            color: color.map(|parts| parts.map(|part| (255.0 * part).round() as u8)),
            covered: Vec::new(),
            layer: whole("Layer", if note("LabelValue").is_some() { 0 } else { index })?,
        });
    }
    Ok(segments)
}

/// Gives the scan its segments, and flattens its samples if they come in several `layers`, which
/// run fastest. Where segments overlap the smallest is kept, so that none is hidden in another.
pub(super) fn settle(
    scan: &mut Scan,
    mut segments: Vec<Segment>,
    layers: usize,
) -> std::result::Result<(), String> {
    if let Some(segment) = segments.iter().find(|segment| segment.layer >= layers) {
        return Err(format!("its segment `{:.60}` is in a layer that it lacks", segment.name));
    }
    let count = scan.counts.product();
    if layers > 1 && scan.samples.count() == layers * count {
        let mut members = vec![Vec::new(); segments.len()];
        for at in (0..layers * count).filter(|at| scan.samples.get(*at) != 0.0) {
            let is_own =
                |own: &Segment| (own.layer, own.label) == (at % layers, scan.samples.get(at));
            let segment = segments
                .iter()
                .position(is_own)
                .ok_or("a layer holds a value that no segment has")?;
            members[segment].push(at / layers);
        }
        let mut order: Vec<usize> = (0..segments.len()).collect();
        order.sort_by_key(|segment| members[*segment].len());
        let mut labels = vec![0u16; count];
        for segment in order {
            segments[segment].label = (segment + 1) as f64;
            for &at in &members[segment] {
                match labels[at] {
                    0 => labels[at] = segment as u16 + 1,
                    _ => segments[segment].covered.push(at),
                }
            }
        }
        let shared: usize = segments.iter().map(|segment| segment.covered.len()).sum();
        let warning = format!(
            "its segments overlap in {}, where the smaller one is taken",
            counted(shared, "voxel")
        );
        scan.warnings.extend((shared > 0).then_some(warning));
        scan.samples = Samples::U16(labels);
    }
    scan.segments = segments;
    Ok(())
}
