//! The slots of one node of an OpenVDB tree, and their bytes in the file.

use std::io;

use glam::I64Vec3;

use crate::compress;

/// The slots along a side of each kind of node, and the voxels that a brick and a top node span.
pub const LEAF: i64 = 8;
pub const BRICK_SLOTS: i64 = 16;
pub const TOP_SLOTS: i64 = 32;
pub const BRICK: i64 = LEAF * BRICK_SLOTS;
pub const TOP: i64 = BRICK * TOP_SLOTS;

/// What the values that are not stored are: all the background, or as a further mask says.
const ALL_BACKGROUND: u8 = 0;
const SIGNED_BY_MASK: u8 = 3;

/// A voxel, or all the voxels of a node below.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    Background,
    /// Minus the background, within a level set.
    Inside,
    Active([f32; 3]),
    Child,
}

/// 8³ voxels: a tile of one value, or else their encoded mask and values.
pub enum Leaf {
    Uniform(Slot),
    Voxels { mask: Vec<u8>, values: Vec<u8>, active: Active },
}

/// The active voxels' number, and the box around them.
#[derive(Clone, Copy)]
pub struct Active {
    pub count: u64,
    pub min: I64Vec3,
    pub max: I64Vec3,
}

/// Turns the nodes of one grid into bytes.
#[derive(Clone, Copy)]
pub struct Encoder {
    pub components: usize,
    pub background: f32,
    pub is_zipped: bool,
}

impl Active {
    pub const NONE: Self = Self {
        count: 0,
        min: I64Vec3::splat(i32::MAX as i64),
        max: I64Vec3::splat(i32::MIN as i64),
    };

    /// The active ones among a node's slots, each of which is `width` voxels wide.
    pub fn among(slots: &[Slot], corner: I64Vec3, side: i64, width: i64) -> Self {
        let mut all = Self::NONE;
        for (index, _) in slots.iter().enumerate().filter(|(_, slot)| slot.is_active()) {
            let min = corner + place(index, side) * width;
            all.add(Self { count: (width as u64).pow(3), min, max: min + (width - 1) });
        }
        all
    }

    pub fn add(&mut self, other: Self) {
        self.count += other.count;
        (self.min, self.max) = (self.min.min(other.min), self.max.max(other.max));
    }
}

impl Slot {
    fn is_active(&self) -> bool {
        matches!(self, Self::Active(_))
    }

    /// The one slot that can stand for all of these, or `None` if they differ or are children.
    pub fn for_all(slots: &[Self]) -> Option<Self> {
        let first = slots[0];
        (first != Self::Child && slots.iter().all(|slot| *slot == first)).then_some(first)
    }
}

/// Where a slot lies in a node of `side` slots a side. z runs fastest.
pub fn place(index: usize, side: i64) -> I64Vec3 {
    let index = index as i64;
    I64Vec3::new(index / side / side, index / side % side, index % side)
}

/// An index as the file has it: three little-endian integers of 32 bits.
pub fn coordinates(index: I64Vec3) -> Vec<u8> {
    index.to_array().map(|own| (own as i32).to_le_bytes()).concat()
}

fn mask(slots: &[Slot], test: impl Fn(&Slot) -> bool) -> Vec<u8> {
    let byte =
        |eight: &[Slot]| eight.iter().rfold(0, |byte, slot| byte << 1 | u8::from(test(slot)));
    slots.chunks(8).map(byte).collect()
}

impl Encoder {
    pub fn leaf(&self, slots: &[Slot], corner: I64Vec3) -> io::Result<Leaf> {
        Ok(match Slot::for_all(slots) {
            Some(slot) => Leaf::Uniform(slot),
            None => Leaf::Voxels {
                mask: mask(slots, Slot::is_active),
                values: self.values(slots)?,
                active: Active::among(slots, corner, LEAF, 1),
            },
        })
    }

    /// A node above the leaves, without its children.
    pub fn branch(&self, slots: &[Slot]) -> io::Result<Vec<u8>> {
        let children = mask(slots, |slot| *slot == Slot::Child);
        Ok([children, mask(slots, Slot::is_active), self.values(slots)?].concat())
    }

    /// Encodes a node's values: a byte that says what the inactive ones are, a mask of their signs
    /// if any is inside, and then the active ones.
    fn values(&self, slots: &[Slot]) -> io::Result<Vec<u8>> {
        let mut bytes = vec![ALL_BACKGROUND];
        if slots.contains(&Slot::Inside) {
            bytes = [vec![SIGNED_BY_MASK], mask(slots, |slot| *slot != Slot::Inside)].concat();
        }
        let mut plain = Vec::new();
        for slot in slots {
            if let Slot::Active(value) = slot {
                plain.extend(value[..self.components].iter().flat_map(|part| part.to_le_bytes()));
            }
        }
        if self.is_zipped {
            // A negative length marks bytes that were not worth packing.
            let packed = if plain.is_empty() { Vec::new() } else { compress::zlib(&plain)? };
            if packed.len() < plain.len() {
                bytes.extend((packed.len() as i64).to_le_bytes());
                return Ok([bytes, packed].concat());
            }
            bytes.extend((-(plain.len() as i64)).to_le_bytes());
        }
        Ok([bytes, plain].concat())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tile_counts_all_its_voxels() {
        let mut slots = vec![Slot::Background; 4096];
        slots[2 * 256 + 3 * 16 + 9] = Slot::Active([1.0; 3]);
        let Active { count, min, max } = Active::among(&slots, I64Vec3::new(-128, 0, 128), 16, 8);
        assert_eq!(
            (count, min, max),
            (512, I64Vec3::new(-112, 24, 200), I64Vec3::new(-105, 31, 207))
        );
        assert_eq!(mask(&slots, Slot::is_active)[2 * 32 + 3 * 2 + 1], 0b10);
    }
}
