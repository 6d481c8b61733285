//! Rewrites logic so that some level sets no longer take part in it.

use super::Logic;

impl Logic {
    /// The level set and the side of it that this is, if it is no more than that. Guides and a
    /// blend's operands only show where the level set has kinks.
    fn as_side(&self) -> Option<(u32, bool)> {
        match self {
            &Self::Side(level_set, is_positive) => Some((level_set, is_positive)),
            Self::Guided(guided) => Some((guided.level_set, guided.is_positive)),
            Self::Blend(blend) => Some((blend.level_set, blend.is_positive)),
            _ => None,
        }
    }

    fn parts(&self) -> &[Self] {
        match self {
            Self::All(parts) | Self::Any(parts) | Self::First(parts) | Self::Compound(_, parts) => {
                parts
            }
            _ => &[],
        }
    }

    /// A copy in which `replacement` stands for each side of a level set that it gives one for.
    pub fn with_sides(&self, replacement: &mut dyn FnMut(u32, bool) -> Option<Self>) -> Self {
        self.with_leaves(&mut |leaf| leaf.as_side().and_then(|(own, side)| replacement(own, side)))
    }

    /// A copy in which each chosen blend has sharp edges, if it rounds them by no more than this.
    pub fn sharpened(&self, is_chosen: &dyn Fn(u32) -> bool, rounding: f64) -> Self {
        self.with_leaves(&mut |leaf| match leaf {
            Self::Blend(blend)
                if is_chosen(blend.level_set) && f64::from_bits(blend.rounding) <= rounding =>
            {
                let operands =
                    blend.operands.iter().map(|(_, own)| own.sharpened(&|_| true, rounding));
                Some(if blend.is_intersection {
                    Self::All(operands.collect())
                } else {
                    Self::Any(operands.collect())
                })
            }
            _ => None,
        })
    }

    fn with_leaves(&self, replacement: &mut dyn FnMut(&Self) -> Option<Self>) -> Self {
        if self.as_side().is_some() {
            return replacement(self).unwrap_or_else(|| self.clone());
        }
        let parts = self.parts().iter().map(|part| part.with_leaves(replacement)).collect();
        match self {
            Self::All(_) => Self::All(parts),
            Self::Any(_) => Self::Any(parts),
            Self::First(_) => Self::First(parts),
            Self::Compound(zone, _) => Self::Compound(*zone, parts),
            known => known.clone(),
        }
    }

    /// Appends the largest pieces of it that read none of the chosen level sets. Their values and
    /// the sides of those level sets then decide the whole.
    pub fn add_pieces_without(&self, is_chosen: &dyn Fn(u32) -> bool, pieces: &mut Vec<Self>) {
        let mut add = |piece: Self| {
            if piece.known().is_none() && !pieces.contains(&piece) {
                pieces.push(piece);
            }
        };
        if !self.reads(is_chosen) {
            return add(self.clone());
        }
        let (bound, free): (Vec<&Self>, Vec<&Self>) =
            self.parts().iter().partition(|part| part.reads(is_chosen));
        let free: Vec<Self> = free.into_iter().cloned().collect();
        match self {
            Self::All(_) if !free.is_empty() => add(Self::All(free)),
            Self::Any(_) if !free.is_empty() => add(Self::Any(free)),
            _ => free.into_iter().for_each(add),
        }
        bound.into_iter().for_each(|part| part.add_pieces_without(is_chosen, pieces));
    }

    fn reads(&self, is_chosen: &dyn Fn(u32) -> bool) -> bool {
        match self.as_side() {
            Some((level_set, _)) => is_chosen(level_set),
            None => self.parts().iter().any(|part| part.reads(is_chosen)),
        }
    }

    /// The same zones, each divided further by the values of `pieces`.
    pub fn divided_by(&self, pieces: &[Self]) -> Self {
        match self {
            Self::Known(zone) | Self::Compound(zone, _) => {
                Self::Compound(zone >> 32 << 32, pieces.to_vec())
            }
            Self::First(cases) => {
                let is_outcome = |at: usize| at % 2 == 1 || at + 1 == cases.len();
                let cases = cases.iter().enumerate();
                Self::First(
                    cases
                        .map(
                            |(at, own)| {
                                if is_outcome(at) { own.divided_by(pieces) } else { own.clone() }
                            },
                        )
                        .collect(),
                )
            }
            condition => condition.clone(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_sides_of_a_patch_stay_one_piece_without_its_top() {
        let [top, left, right, other] = [0, 1, 2, 3].map(|level_set| Logic::Side(level_set, true));
        let patch = Logic::All(vec![left.clone(), top, right.clone()]);
        let fill = Logic::First(vec![
            patch,
            Logic::Known(1),
            other.clone(),
            Logic::Known(2),
            Logic::Known(3),
        ]);
        let mut pieces = Vec::new();
        fill.add_pieces_without(&|level_set| level_set == 0, &mut pieces);
        assert!(pieces == [other, Logic::All(vec![left, right])]);
    }
}
