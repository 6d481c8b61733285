//! How well shaped an element is. One that is turned inside out gets a negative number.

use glam::DVec3;

/// The least quality of a triangle that is made on purpose: about 1 wide to 300 long.
pub const THINNEST: f64 = 0.005;

/// The least sine of a dihedral angle, so that 0.5 means all angles are from 30° to 150°.
///
/// A needle has fine angles, so the volume over the cube of the edges' length caps it.
#[inline]
pub fn of_tetrahedron([a, b, c, d]: [DVec3; 4]) -> f64 {
    /// Makes the cap 1.6 for a regular tetrahedron: it bites only on one with a very short edge.
    const CAP: f64 = 1.6 * 1.6 * 432.0;
    let (ab, ac, ad, bc, bd) = (b - a, c - a, d - a, c - b, d - b);
    let across_d = ab.cross(ac);
    let volume = across_d.dot(ad);
    let (na, nb) = (bc.cross(bd).length_squared(), ac.cross(ad).length_squared());
    let (nc, nd) = (ab.cross(ad).length_squared(), across_d.length_squared());
    let (lab, lac, lad) = (ab.length_squared(), ac.length_squared(), ad.length_squared());
    let (lbc, lbd, lcd) = (bc.length_squared(), bd.length_squared(), (d - c).length_squared());
    let total = lab + lac + lad + lbc + lbd + lcd;
    let greater = |a: f64, b: f64| if a > b { a } else { b };
    let at_a = greater(greater(nc * nd / lab, nb * nd / lac), nb * nc / lad);
    let others = greater(greater(na * nd / lbc, na * nc / lbd), na * nb / lcd);
    let worst = greater(greater(at_a, others), total * total * total / CAP);
    if worst > 0.0 { volume / worst.sqrt() } else { 0.0 }
}

/// The area, as seen from `normal`, over the edges' squares. It is 0.8 for an equilateral triangle,
/// and about 0.5 for one with an angle of 25° or of 115°, so that one scale serves both kinds.
#[inline]
pub fn of_triangle([a, b, c]: [DVec3; 3], normal: DVec3) -> f64 {
    const SCALE: f64 = 0.8 * 2.0 * 1.732_050_807_568_877;
    let squares = a.distance_squared(b) + b.distance_squared(c) + c.distance_squared(a);
    SCALE * (b - a).cross(c - a).dot(normal) / squares.max(f64::MIN_POSITIVE)
}

#[inline]
pub fn normal_of([a, b, c]: [DVec3; 3]) -> DVec3 {
    (b - a).cross(c - a).normalize_or_zero()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_corner_of_a_cube_has_the_sine_of_its_smallest_angle() {
        let [x, y, z] = DVec3::AXES;
        let sine = (2.0f64 / 3.0).sqrt();
        assert!((of_tetrahedron([DVec3::ZERO, x, y, z]) - sine).abs() < 1e-12);
        assert!((of_tetrahedron([DVec3::ZERO, y, x, z].map(|p| p * 1e-9)) + sine).abs() < 1e-12);
        assert!(of_tetrahedron([DVec3::ZERO, x, y, z * 50.0]) < 0.1);
    }
}
