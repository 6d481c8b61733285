//! Numbers as people read them.

use glam::DVec3;

/// `value` to at most `digits` significant digits, without trailing zeros.
pub fn brief(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if (1e-4..1e9).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A point as `(x, y, z)`, each to at most eight significant digits.
pub fn brief_point(p: DVec3) -> String {
    let [x, y, z] = p.to_array().map(|value| brief(value, 8));
    format!("({x}, {y}, {z})")
}

/// "1 point", "2 points".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// A size in binary units and three significant digits, such as "1.5 GiB".
pub fn bytes_label(bytes: f64) -> String {
    const UNITS: [&str; 6] = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
    let power = (bytes.max(1.0).log2() as usize / 10).min(UNITS.len() - 1);
    format!("{} {}", brief(bytes / 1024f64.powi(power as i32), 3), UNITS[power])
}
