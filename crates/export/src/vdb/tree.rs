//! One grid's tree, put together brick by brick in the order of the file.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};
use std::path::Path;

use glam::I64Vec3;

use super::node::{
    Active, BRICK, BRICK_SLOTS, Encoder, LEAF, Leaf, Slot, TOP, TOP_SLOTS, coordinates,
};

pub struct TreeBuilder {
    encoder: Encoder,
    /// The top nodes that are finished, each with the masks of all below it.
    tops: Vec<Vec<u8>>,
    /// The slots of the top node that is being filled, and the masks of its children.
    slots: Vec<Slot>,
    children: Vec<u8>,
    leaves: BufWriter<File>,
    pub leaf_bytes: u64,
    pub active: Active,
}

impl TreeBuilder {
    pub fn new(encoder: Encoder, folder: &Path) -> io::Result<Self> {
        Ok(Self {
            encoder,
            tops: Vec::new(),
            slots: vec![Slot::Background; TOP_SLOTS.pow(3) as usize],
            children: Vec::new(),
            leaves: BufWriter::new(tempfile::tempfile_in(folder)?),
            leaf_bytes: 0,
            active: Active::NONE,
        })
    }

    /// Adds a brick to the top node that is being filled. `leaves` are all of its leaves in order,
    /// or a single uniform one that stands for them.
    pub fn add_brick(&mut self, corner: I64Vec3, leaves: Vec<Leaf>) -> io::Result<()> {
        let slot_of = |leaf: &Leaf| match leaf {
            Leaf::Uniform(slot) => *slot,
            Leaf::Voxels { .. } => Slot::Child,
        };
        let slots: Vec<Slot> = leaves.iter().map(slot_of).collect();
        let at = corner.rem_euclid(I64Vec3::splat(TOP)) / BRICK;
        let own = Slot::for_all(&slots).unwrap_or(Slot::Child);
        self.slots[((at.x * TOP_SLOTS + at.y) * TOP_SLOTS + at.z) as usize] = own;
        if own != Slot::Child {
            return Ok(());
        }
        self.active.add(Active::among(&slots, corner, BRICK_SLOTS, LEAF));
        self.children.extend(self.encoder.branch(&slots)?);
        for leaf in leaves {
            if let Leaf::Voxels { mask, values, active } = leaf {
                self.children.extend(&mask);
                self.leaves.write_all(&mask)?;
                self.leaves.write_all(&values)?;
                self.leaf_bytes += (mask.len() + values.len()) as u64;
                self.active.add(active);
            }
        }
        Ok(())
    }

    /// Finishes the top node at `corner`. One that holds only the background is left out.
    pub fn close_top(&mut self, corner: I64Vec3) -> io::Result<()> {
        if Slot::for_all(&self.slots) != Some(Slot::Background) {
            self.active.add(Active::among(&self.slots, corner, TOP_SLOTS, BRICK));
            let mut bytes = coordinates(corner);
            bytes.extend(self.encoder.branch(&self.slots)?);
            bytes.append(&mut self.children);
            self.tops.push(bytes);
        }
        self.slots.fill(Slot::Background);
        Ok(())
    }

    pub fn write_topology(&self, file: &mut impl Write) -> io::Result<()> {
        const BUFFERS: u32 = 1;
        const ROOT_TILES: u32 = 0;
        file.write_all(&BUFFERS.to_le_bytes())?;
        file.write_all(&self.encoder.background.to_le_bytes().repeat(self.encoder.components))?;
        file.write_all([ROOT_TILES, self.tops.len() as u32].map(u32::to_le_bytes).as_flattened())?;
        self.tops.iter().try_for_each(|top| file.write_all(top))
    }

    pub fn write_leaves(self, file: &mut impl Write) -> io::Result<()> {
        let mut spooled = self.leaves.into_inner()?;
        spooled.rewind()?;
        io::copy(&mut spooled, file).map(drop)
    }
}
