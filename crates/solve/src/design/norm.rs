//! A p-norm in the place of the greatest of many values, whose gradient would jump from one to another.

use super::Response;

/// A value with less than this share of the peak's weight is left out of the gradient.
const NEGLIGIBLE: f64 = 1e-9;

/// The greatest of the `values` that count, and each one's derivative of their norm. The norm is of
/// how far they rise above `floor`. With a negative `power` it is the least value instead.
pub fn peak(values: &[Option<f64>], floor: f64, power: f64) -> (Response, Vec<f64>) {
    let extreme = if power > 0.0 { f64::max } else { f64::min };
    let value = values.iter().flatten().copied().reduce(extreme).unwrap_or(f64::NAN);
    let height = value - floor;
    if height.is_nan() || height <= 0.0 {
        return (Response::plain(value), vec![0.0; values.len()]);
    }
    let share = |own: f64| (own - floor).max(0.0) / height;
    let terms: Vec<f64> =
        values.iter().map(|own| own.map_or(0.0, |own| share(own).powf(power))).collect();
    let total: f64 = terms.iter().sum();
    let excess = total.powf(power.recip());
    let weights = values.iter().zip(terms).map(|(own, term)| match own {
        Some(own) if term > NEGLIGIBLE => excess * term / (total * share(*own)),
        _ => 0.0,
    });
    let smooth = floor + height * excess;
    (Response { floor, smooth, gain: excess.recip(), ..Response::plain(value) }, weights.collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_norm_of_three_and_four_is_five() {
        let (found, weights) = peak(&[Some(13.0), None, Some(14.0), Some(2.0)], 10.0, 2.0);
        assert_eq!((found.value, found.smooth, found.gain), (14.0, 15.0, 0.8));
        assert_eq!(weights, [0.6, 0.0, 0.8, 0.0]);
    }

    #[test]
    fn a_negative_power_gives_the_least() {
        // 1 / (1/3 + 1/6) is 2, and its derivatives are (2/3)² and (2/6)².
        let (found, weights) = peak(&[Some(3.0), Some(6.0)], 0.0, -1.0);
        assert_eq!((found.value, found.smooth), (3.0, 2.0));
        assert!((weights[0] - 4.0 / 9.0).abs() < 1e-15 && (weights[1] - 1.0 / 9.0).abs() < 1e-15);
    }
}
