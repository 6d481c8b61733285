//! The fields of a grid in memory that are no longer what was sampled.
//!
//! A `.vdb` is sampled anew, since its band reaches past the grid. But Python lends a grid's arrays
//! out to be changed, so the fields that differ from the scene's are taken from memory instead.

use glam::I64Vec3;
use isograde_core::error::{Error, Result};
use isograde_sample::{Block, Quantity, Sampler};

pub struct Changes<'a> {
    held: &'a Block,
    /// Each changed field, and whether the file's sign convention is the opposite of its own.
    fields: Vec<(usize, bool)>,
}

impl<'a> Changes<'a> {
    /// Samples the grid again, and compares it with `held`, the whole grid of `sampler` as it is in
    /// memory. `None` if no field differs.
    pub fn find(sampler: &Sampler, held: &'a Block) -> Result<Option<Self>> {
        let mut rests: Vec<&[u8]> =
            (0..held.field_count()).map(|field| held.values(field)).collect();
        let mut differs = vec![false; held.field_count()];
        sampler.stream(|block| {
            for (field, rest) in rests.iter_mut().enumerate() {
                let fresh: &[u8] = block.values(field);
                differs[field] |= rest.split_off(..fresh.len()) != Some(fresh);
            }
            Ok::<_, Error>(())
        })?;
        let with_sign = |field: usize| {
            use Quantity::{Distance, DistanceTo, Gradient};
            let has_sign =
                matches!(sampler.selection.fields[field].1, Distance | DistanceTo(_) | Gradient);
            (field, has_sign && sampler.selection.sign > 0.0)
        };
        let fields: Vec<_> =
            (0..held.field_count()).filter(|field| differs[*field]).map(with_sign).collect();
        Ok((!fields.is_empty()).then_some(Self { held, fields }))
    }

    pub fn has(&self, field: usize) -> bool {
        self.fields.iter().any(|(own, _)| *own == field)
    }

    pub fn bytes(&self) -> impl Iterator<Item = &[u8]> {
        self.fields.iter().map(|(field, _)| self.held.values(*field))
    }

    /// Copies the box of voxels from `first` to `last` of one field. Beyond the grid, it is zero.
    pub fn copy(&self, field: usize, [first, last]: [I64Vec3; 2], out: &mut [u8]) {
        let (source, counts): (&[u8], _) = (self.held.values(field), self.held.counts());
        let size = source.len() / self.held.region.voxels();
        let (counts, own) = (I64Vec3::from(counts.map(|count| count as i64)), last - first + 1);
        let (low, high) = (first.max(I64Vec3::ZERO), last.min(counts - 1));
        let byte = |at: I64Vec3, of: I64Vec3| ((at.z * of.y + at.y) * of.x + at.x) as usize * size;
        out.fill(0);
        if low.cmpgt(high).any() {
            return;
        }
        let length = (high.x - low.x + 1) as usize * size;
        for z in low.z..=high.z {
            for y in low.y..=high.y {
                let start = I64Vec3::new(low.x, y, z);
                let row = &source[byte(start, counts)..][..length];
                out[byte(start - first, own)..][..length].copy_from_slice(row);
            }
        }
        if self.fields.contains(&(field, true)) {
            bytemuck::cast_slice_mut::<_, f32>(out).iter_mut().for_each(|value| *value = -*value);
        }
    }
}
