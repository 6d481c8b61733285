//! Keeps a system's preconditioner from one design to the next, for as long as it still serves.
//!
//! Making one takes as long as several iterations, and late in a search the designs hardly differ.

use isograde_core::error::Result;

use crate::body::Body;
use crate::linear::Linear;
use crate::system::{Equations, Restraints, System};

/// A preconditioner is dropped once it takes so many iterations more than it did when it was new.
/// The second is for a factor, which is the dearer to make.
const SLACK: [usize; 2] = [1, 8];

#[derive(Default)]
pub struct Kept {
    preconditioner: Option<Box<dyn Linear>>,
    /// The iterations that it may take. `None` while a new one is on trial.
    allowed: Option<usize>,
}

impl Kept {
    pub fn system<'a, const B: usize>(
        &mut self,
        equations: &'a dyn Equations<B>,
        (body, restraints): (Body<'a>, Restraints<B>),
        tolerance: f64,
    ) -> Result<System<'a, B>> {
        let mut system = match self.preconditioner.take() {
            Some(kept) => System::reusing(equations, body, restraints, kept)?,
            None => {
                self.allowed = None;
                System::new(equations, body, restraints)?
            }
        };
        system.tolerance = tolerance;
        Ok(system)
    }

    /// Takes a system's preconditioner back, after it has taken these iterations for the fields.
    pub fn keep<const B: usize>(&mut self, system: System<B>, iterations: usize) {
        let allowed =
            *self.allowed.get_or_insert(iterations + SLACK[usize::from(system.is_factored)]);
        self.preconditioner = (iterations <= allowed).then_some(system.preconditioner);
    }
}
