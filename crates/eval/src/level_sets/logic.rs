//! What lies at a point, as an expression of the signs of level sets.

use isograde_core::math::Interval;

/// An expression whose value is either a condition, with zero for false, or the number of a zone. A
/// zone is a part of the object that gets its own elements, such as one material's.
#[derive(Clone, PartialEq, Eq, Hash)]
pub enum Logic {
    /// A value that depends on no level set.
    Known(u64),
    /// True on the positive side of a level set, or with `false` on the negative side.
    Side(u32, bool),
    /// True where all the conditions are: an intersection.
    All(Vec<Logic>),
    /// True where any of the conditions is: a union.
    Any(Vec<Logic>),
    /// The side of a level set with kinks, and the guides that show where they are.
    Guided(Box<Guided>),
    /// The side of a rounded intersection.
    Blend(Box<Blend>),
    /// Conditions and outcomes in turn, then the outcome if no condition holds.
    First(Vec<Logic>),
    /// A zone that the values of its parts divide further. Once they are all known, a hash of them
    /// fills the lower 32 bits of its number.
    Compound(u64, Vec<Logic>),
}

/// One side of a level set with kinks, and the smooth level sets that coincide with parts of it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Guided {
    pub level_set: u32,
    pub is_positive: bool,
    pub guides: Vec<u32>,
    pub coverage: Coverage,
}

/// How much of a level set lies on its guides.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Coverage {
    Whole,
    /// All of it, wherever the side of this other level set is known.
    AwayFrom(u32),
    Partial,
}

impl Guided {
    fn is_covered(&self) -> bool {
        self.coverage == Coverage::Whole
    }

    /// Drops the guides that do not enter the region.
    fn reduced(&self, judge: &mut dyn SignOracle) -> Self {
        let open = self.guides.iter().filter(|guide| judge.side(**guide).is_none());
        let guides: Vec<u32> = open.copied().collect();
        let coverage = match self.coverage {
            Coverage::AwayFrom(gaps) if !guides.is_empty() && judge.side(gaps).is_some() => {
                Coverage::Whole
            }
            same => same,
        };
        Self { guides, coverage, ..*self }
    }
}

/// A rounded intersection, which is just one of its operands wherever the others are far enough.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Blend {
    pub level_set: u32,
    pub is_positive: bool,
    /// Whether it holds where all its operands do, and not where any does.
    pub is_intersection: bool,
    /// The difference in value beyond which an operand has no effect, as the bits of an `f64` so
    /// that it can be hashed.
    pub reach: u64,
    /// The radius that its edges are rounded to, in the same form.
    pub rounding: u64,
    /// For each operand, the level set that gives its field, and what the blend is where that
    /// operand alone matters.
    pub operands: Vec<(u32, Logic)>,
}

/// What is known of the level sets within some region.
pub trait SignOracle {
    /// Whether the region lies on the positive side, if it lies on one side.
    fn side(&mut self, level_set: u32) -> Option<bool>;

    /// Bounds on the level set's function.
    fn range(&mut self, _level_set: u32) -> Interval {
        Interval::ALL
    }
}

impl Logic {
    /// The condition that holds nowhere.
    pub const FALSE: Self = Self::Known(0);
    pub(crate) const TRUE: Self = Self::Known(1);

    /// The value, if it no longer depends on any level set.
    pub fn known(&self) -> Option<u64> {
        if let Self::Known(value) = self { Some(*value) } else { None }
    }

    /// The opposite condition, by De Morgan's laws.
    pub(crate) fn negated(self) -> Self {
        let each = |parts: Vec<Self>| parts.into_iter().map(Self::negated).collect();
        match self {
            Self::Known(value) => Self::Known(u64::from(value == 0)),
            Self::Side(level_set, is_positive) => Self::Side(level_set, !is_positive),
            Self::All(parts) => Self::Any(each(parts)),
            Self::Any(parts) => Self::All(each(parts)),
            Self::Guided(mut guided) => {
                guided.is_positive ^= true;
                Self::Guided(guided)
            }
            Self::Blend(mut blend) => {
                blend.is_positive ^= true;
                blend.is_intersection ^= true;
                for (_, operand) in &mut blend.operands {
                    *operand = std::mem::replace(operand, Self::FALSE).negated();
                }
                Self::Blend(blend)
            }
            zones => Self::First(vec![zones, Self::FALSE, Self::TRUE]),
        }
    }

    /// Simplifies the expression for a region. Level sets whose side `judge` knows become
    /// constants, and whatever can then make no difference is dropped.
    pub fn reduced(&self, judge: &mut dyn SignOracle) -> Self {
        match self {
            Self::Known(_) => self.clone(),
            &Self::Side(level_set, is_positive) => {
                settled(judge, level_set, is_positive).unwrap_or_else(|| self.clone())
            }
            Self::All(parts) => junction(parts, false, judge),
            Self::Any(parts) => junction(parts, true, judge),
            Self::Guided(guided) => settled(judge, guided.level_set, guided.is_positive)
                .unwrap_or_else(|| Self::Guided(Box::new(guided.reduced(judge)))),
            Self::Blend(blend) => blend.reduced(judge),
            Self::First(cases) => first(cases, judge),
            Self::Compound(zone, parts) => {
                let parts: Vec<Self> = parts.iter().map(|part| part.reduced(judge)).collect();
                let values = parts.iter().try_fold(0, |mix, part| Some(hashed(mix, part.known()?)));
                values.map_or(Self::Compound(*zone, parts), |mix| Self::Known(zone | mix >> 32))
            }
        }
    }

    /// Calls `visit` with each level set to cut along. Without `with_guides`, it is just those that
    /// make up the surface: guides only where they cover a level set, and then in its place.
    pub fn visit_level_sets(&self, with_guides: bool, visit: &mut dyn FnMut(u32)) {
        match self {
            Self::Known(_) => {}
            Self::Side(level_set, _) => visit(*level_set),
            Self::Guided(guided) => {
                if with_guides || guided.is_covered() {
                    guided.guides.iter().for_each(|guide| visit(*guide));
                }
                if with_guides || !guided.is_covered() {
                    visit(guided.level_set);
                }
            }
            Self::Blend(blend) => {
                if with_guides {
                    blend
                        .operands
                        .iter()
                        .for_each(|(_, operand)| operand.visit_level_sets(true, visit));
                }
                visit(blend.level_set);
            }
            Self::All(parts) | Self::Any(parts) | Self::First(parts) | Self::Compound(_, parts) => {
                parts.iter().for_each(|part| part.visit_level_sets(with_guides, visit));
            }
        }
    }

    /// Whether all that is left of a level set lies on its guides.
    pub fn is_covered(&self, level_set: u32) -> bool {
        match self {
            Self::Known(_) | Self::Side(..) => false,
            Self::Guided(guided) => guided.level_set == level_set && guided.is_covered(),
            Self::Blend(blend) => blend.operands.iter().any(|(_, own)| own.is_covered(level_set)),
            Self::All(parts) | Self::Any(parts) | Self::First(parts) | Self::Compound(_, parts) => {
                parts.iter().any(|part| part.is_covered(level_set))
            }
        }
    }

    /// Each level set, with the side of it on which the condition tends to hold (`true` for
    /// positive). It is `None` unless this is made only of plain sides, `All` and `Any`, or is a
    /// choice between two known zones by such a condition.
    pub fn senses(&self) -> Option<Vec<(u32, bool)>> {
        match self {
            &Self::Side(level_set, is_positive) => Some(vec![(level_set, is_positive)]),
            Self::All(parts) | Self::Any(parts) => {
                parts.iter().map(Self::senses).collect::<Option<Vec<_>>>().map(|own| own.concat())
            }
            Self::First(cases) => match &cases[..] {
                [condition, Self::Known(_), Self::Known(_)] => condition.senses(),
                _ => None,
            },
            _ => None,
        }
    }

    /// Calls `visit` with each zone that this may evaluate to, a compound's without its hash.
    pub fn visit_zones(&self, visit: &mut dyn FnMut(u64)) {
        match self {
            Self::Known(zone) | Self::Compound(zone, _) => visit(*zone),
            Self::First(cases) => {
                cases.chunks(2).for_each(|case| case[case.len() - 1].visit_zones(visit));
            }
            _ => {}
        }
    }
}

impl Blend {
    /// Drops the operands that are too far above the least to have any effect in the region. If
    /// only one is left, it replaces the blend.
    fn reduced(&self, judge: &mut dyn SignOracle) -> Logic {
        if let Some(known) = settled(judge, self.level_set, self.is_positive) {
            return known;
        }
        let ranges: Vec<Interval> =
            self.operands.iter().map(|(field, _)| judge.range(*field)).collect();
        let least = ranges.iter().map(|range| range.high).fold(f64::INFINITY, f64::min);
        let near = self.operands.iter().zip(ranges);
        let near = near.filter(|(_, range)| range.low <= least + f64::from_bits(self.reach));
        let mut operands: Vec<_> =
            near.map(|((field, operand), _)| (*field, operand.reduced(judge))).collect();
        if operands.len() == 1 {
            return operands.swap_remove(0).1;
        }
        Logic::Blend(Box::new(Self { operands, ..*self }))
    }
}

fn settled(judge: &mut dyn SignOracle, level_set: u32, is_positive: bool) -> Option<Logic> {
    judge.side(level_set).map(|side| Logic::Known(u64::from(side == is_positive)))
}

/// Reduces an `Any` if `decisive` is true, and an `All` if it is false. One part with the value
/// `decisive` settles the whole.
fn junction(parts: &[Logic], decisive: bool, judge: &mut dyn SignOracle) -> Logic {
    let mut open = Vec::new();
    for part in parts {
        match part.reduced(judge) {
            Logic::Known(value) if (value != 0) == decisive => {
                return Logic::Known(decisive.into());
            }
            Logic::Known(_) => {}
            part => open.push(part),
        }
    }
    match open.len() {
        0 => Logic::Known((!decisive).into()),
        1 => open.swap_remove(0),
        _ if decisive => Logic::Any(open),
        _ => Logic::All(open),
    }
}

/// Reduces a `First`. It drops the cases that cannot hold, those after one that must hold, and any
/// at the end whose outcome is the same as the default.
fn first(cases: &[Logic], judge: &mut dyn SignOracle) -> Logic {
    let mut open = Vec::new();
    let (pairs, mut otherwise) = cases.as_chunks::<2>();
    for [condition, outcome] in pairs {
        match condition.reduced(judge) {
            Logic::Known(0) => {}
            Logic::Known(_) => {
                otherwise = std::slice::from_ref(outcome);
                break;
            }
            condition => open.extend([condition, outcome.reduced(judge)]),
        }
    }
    let otherwise = otherwise[0].reduced(judge);
    while open.last() == Some(&otherwise) {
        open.truncate(open.len() - 2);
    }
    if open.is_empty() {
        return otherwise;
    }
    open.push(otherwise);
    Logic::First(open)
}

/// One round of a multiplicative hash, whose upper half is well mixed.
fn hashed(mix: u64, value: u64) -> u64 {
    (mix.rotate_left(23) ^ value ^ value >> 32).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

#[cfg(test)]
mod tests {
    use super::*;

    struct Signs(&'static [(u32, bool)]);

    impl SignOracle for Signs {
        fn side(&mut self, level_set: u32) -> Option<bool> {
            self.0.iter().find(|(known, _)| *known == level_set).map(|(_, side)| *side)
        }
    }

    #[test]
    fn a_level_set_drops_out_once_it_can_make_no_difference() {
        let [a, b, c] = [0, 1, 2].map(|level_set| Logic::Side(level_set, true));
        let shape = Logic::All(vec![Logic::Any(vec![a, b]), c.clone().negated()]);
        assert!(shape.reduced(&mut Signs(&[(0, true)])) == c.clone().negated());
        assert!(shape.negated().reduced(&mut Signs(&[(2, true)])) == Logic::TRUE);
        let same_either_way = Logic::First(vec![c, Logic::Known(7), Logic::Known(7)]);
        assert_eq!(same_either_way.reduced(&mut Signs(&[])).known(), Some(7));
    }
}
