//! What evaluation has to report besides values.

use isograde_core::error::{Error, Result, Warning, WarningKind};

/// The faults and warnings of one evaluator. Kernels cannot return errors, so they note them here
/// and carry on.
#[derive(Default)]
pub struct Log {
    /// The first thing found that makes the values meaningless.
    fault: Option<Error>,
    /// At most one for each place in the scene.
    warnings: Vec<Error>,
    /// Samples at which an `exact` operation gave a bound instead of the distance.
    pub fallbacks: u64,
}

impl Log {
    /// Records a fault, unless there is one already, in which case `error` is not called.
    pub fn fail(&mut self, error: impl FnOnce() -> Error) {
        self.fault.get_or_insert_with(error);
    }

    /// Records the fault that `field` is NaN or infinite at a point, although no expression was.
    pub fn overflow(&mut self, field: &str, point: glam::DVec3) {
        self.fail(|| {
            let error = Error::input(format!(
                "{field} overflows at {}",
                isograde_core::math::brief_point(point)
            ));
            error.help("look for sizes that are many powers of ten apart, or for a large `m`")
        });
    }

    /// Records a warning, unless there is one for the same place in the scene.
    pub fn warn(&mut self, warning: Error) {
        if self.warnings.iter().all(|known| known.position() != warning.position()) {
            self.warnings.push(warning);
        }
    }

    pub(super) fn has_warned(&self, position: (usize, usize)) -> bool {
        self.warnings.iter().any(|known| known.position() == Some(position))
    }

    /// Fails if a fault was found since the last call.
    pub fn check(&mut self) -> Result<()> {
        self.fault.take().map_or(Ok(()), Err)
    }

    /// Moves all of `other` into this log. If both have a fault, this one's is kept.
    pub fn absorb(&mut self, other: &mut Self) {
        let other = std::mem::take(other);
        self.fault = self.fault.take().or(other.fault);
        self.fallbacks += other.fallbacks;
        for warning in other.warnings {
            self.warn(warning);
        }
    }

    /// The warnings, with one more if `exact` fell back on a bound. Any fault is dropped.
    pub fn into_warnings(self) -> Vec<Warning> {
        let mut warnings: Vec<_> = self
            .warnings
            .into_iter()
            .map(|own| own.into_warning(WarningKind::DoubtfulScene))
            .collect();
        if self.fallbacks > 0 {
            warnings.push(Warning::new(WarningKind::Inaccurate, format!(
                "`exact` found no nearest point at {} samples, which hold min/max's safe bound instead",
                self.fallbacks
            )));
        }
        warnings
    }
}
