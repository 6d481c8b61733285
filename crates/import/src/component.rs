//! Makes one number of each vector or tensor in an array.
//!
//! Solvers differ in their order of a tensor's components. Where neither the file nor the scene
//! names them, the format's usual order is taken, with a doubt if another would give other values.

use isograde_core::error::{Error, Result};

const VTK_SIX: &[&str] = &["xx", "yy", "zz", "xy", "yz", "xz"];
const PLANE: &[&str] = &["xx", "xy", "yx", "yy"];
const BY_ROWS: &[&str] = &["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"];
/// dolfinx fills a plane tensor up to nine numbers with zeros.
const PADDED: &[&str] = &["xx", "xy", "yx", "yy", "zz", "xz", "zx", "yz", "zy"];
/// Two entries that differ by less than this share of the item's largest are one, but for rounding.
const ROUNDING: f64 = 1e-5;

/// Which number of each item is wanted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pick<'a> {
    /// An index, a name, `magnitude` or `mises`.
    pub component: Option<&'a str>,
    /// What the scene calls the components, in place of the file.
    pub order: Option<&'a [String]>,
}

pub struct Array {
    pub name: String,
    /// The components of each item in turn.
    pub values: Vec<f64>,
    pub width: usize,
    /// What the file calls the components, if it says.
    pub components: Vec<String>,
    /// The order of a symmetric tensor that is usual in its format.
    pub usual_six: &'static [&'static str],
}

impl Array {
    pub fn new(name: &str, values: Vec<f64>, width: usize, components: Vec<String>) -> Self {
        Self { name: name.to_owned(), values, width, components, usual_six: VTK_SIX }
    }

    /// `is_flat` says that the data is 2D.
    pub fn scalars(
        mut self,
        pick: Pick,
        is_flat: bool,
        doubts: &mut Vec<String>,
    ) -> Result<Vec<f64>> {
        if let Some(order) = pick.order {
            self.set_order(order)?;
        }
        let Self { name, values, width, .. } = &self;
        if *width == 0 || values.len() % width != 0 {
            return Err(Error::input(format!("`{name}` is truncated or damaged")));
        }
        if pick.component.is_none() && *width == 1 {
            return Ok(self.values);
        }
        let named = self.named_axes();
        let usual = || self.usual_axes(is_flat).iter().map(|own| (*own).to_owned()).collect();
        let axes = named.clone().unwrap_or_else(usual);
        let Some(asked) = pick.component.map(str::to_lowercase) else {
            let message = format!("`{name}` has {width} components, so it needs a `component`");
            return Err(Error::input(message).help(self.choices(&axes)));
        };
        let each = |value: &dyn Fn(&[f64]) -> f64| values.chunks(*width).map(value).collect();
        let index = asked.parse().ok().filter(|index| index < width);
        let own_name = self.components.iter().position(|own| own.eq_ignore_ascii_case(&asked));
        if let Some(index) = index.or(own_name) {
            return Ok(each(&|item| item[index]));
        }
        if asked == "magnitude" {
            return Ok(each(&|item| item.iter().map(|own| own * own).sum::<f64>().sqrt()));
        }
        if named.is_none() && pick.order.is_some() {
            return Err(Error::input(format!("`order` gives no component `{asked}` of `{name}`")));
        }
        if named.is_none() && self.hangs_on_order(&asked) {
            let order = axes.join(", ");
            doubts.push(format!(
                "`{name}` does not name its components, and is read as with `order: [{order}]`"
            ));
        }
        if let Some(index) = position(&axes, &asked) {
            return Ok(each(&|item| item[index]));
        }
        if asked != "mises" || !is_tensor(&axes) {
            let message = format!("`{name}` has no component `{asked}`");
            return Err(Error::input(message).help(self.choices(&axes)));
        }
        let places = BY_ROWS.iter().map(|name| position(&axes, name)).collect::<Vec<_>>();
        if pick.order.is_some() {
            self.require_tensor(&places)?;
        }
        Ok(each(&|item| mises(std::array::from_fn(|at| places[at].map_or(0.0, |own| item[own])))))
    }

    /// A slip in `order` would leave a component out. `places` are those of the nine by rows.
    fn require_tensor(&self, places: &[Option<usize>]) -> Result<()> {
        if let Some(at) = (0..self.width).find(|at| !places.contains(&Some(*at))) {
            let stray = &self.components[at];
            return Err(Error::input(format!("`{stray}` in `order` is no component of a tensor")));
        }
        match places.iter().position(Option::is_none).filter(|_| self.width >= VTK_SIX.len()) {
            Some(at) => Err(Error::input(format!("`order` has no `{}`", BY_ROWS[at]))),
            None => Ok(()),
        }
    }

    fn set_order(&mut self, order: &[String]) -> Result<()> {
        let (name, width) = (&self.name, self.width);
        if order.len() != width {
            let message =
                format!("`{name}` has {width} components, but `order` has {}", order.len());
            return Err(Error::input(message));
        }
        if let Some(at) = (1..width).find(|at| order[..*at].contains(&order[*at])) {
            return Err(Error::input(format!("`order` has `{}` twice", order[at])));
        }
        self.components = order.to_vec();
        Ok(())
    }

    /// Each component's axes, such as `xy` for `SXY` or `S12`; empty if it has none.
    fn named_axes(&self) -> Option<Vec<String>> {
        let is_from_zero = self.components.iter().any(|name| name.ends_with('0'));
        let letters = if is_from_zero { "xyz012" } else { "xyz123" };
        let letter =
            |c: char| letters.find(c.to_ascii_lowercase()).map(|at| ['x', 'y', 'z'][at % 3]);
        let ending = |name: &String| {
            let letters: Vec<char> = name.trim().chars().rev().map_while(letter).collect();
            letters.into_iter().rev().collect()
        };
        let axes: Vec<String> = self.components.iter().map(ending).collect();
        // Names that only count a tensor's components say nothing of their axes.
        let is_counted = self.width > 3 && axes.iter().all(|own| own.len() < 2);
        (axes.len() == self.width && !is_counted).then_some(axes)
    }

    fn usual_axes(&self, is_flat: bool) -> &'static [&'static str] {
        match self.width {
            2 => &["x", "y"],
            3 => &["x", "y", "z"],
            4 => PLANE,
            6 => self.usual_six,
            9 if self.may_be_padded() && (is_flat || self.are_equal(1, 2)) => PADDED,
            9 => BY_ROWS,
            _ => &[],
        }
    }

    /// Nine components end in five zeros, and make no symmetric 3 × 3 tensor.
    fn may_be_padded(&self) -> bool {
        let ends_in_zeros = |item: &[f64]| item[4..].iter().all(|own| *own == 0.0);
        self.values.chunks(self.width).all(ends_in_zeros)
            && !(self.are_equal(1, 3) && self.are_equal(2, 6))
    }

    fn are_equal(&self, first: usize, second: usize) -> bool {
        self.values.chunks(self.width).all(|item| {
            let largest = item.iter().fold(0.0, |most, own| own.abs().max(most));
            (item[first] - item[second]).abs() <= ROUNDING * largest
        })
    }

    /// Every order begins with xx. Nine components may also go by columns.
    fn hangs_on_order(&self, asked: &str) -> bool {
        match (self.width, asked) {
            (_, "xx") => false,
            (4 | 6, _) => true,
            (9, _) if self.may_be_padded() => true,
            (9, "xy" | "yx") => !self.are_equal(1, 3),
            (9, "xz" | "zx") => !self.are_equal(2, 6),
            (9, "yz" | "zy") => !self.are_equal(5, 7),
            _ => false,
        }
    }

    fn choices(&self, axes: &[String]) -> String {
        let mut names: Vec<&str> = axes.iter().map(String::as_str).collect();
        names.retain(|name| !name.is_empty());
        names.extend(is_tensor(axes).then_some("mises"));
        names.push("magnitude");
        format!("expected an index below {}, or one of: {}", self.width, names.join(", "))
    }
}

fn is_tensor(axes: &[String]) -> bool {
    ["xx", "yy", "xy"].iter().all(|name| position(axes, name).is_some())
}

/// That of the tensor's symmetric part.
fn mises([xx, xy, xz, yx, yy, yz, zx, zy, zz]: [f64; 9]) -> f64 {
    let normal = (xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2);
    let shear = (xy + yx).powi(2) + (yz + zy).powi(2) + (zx + xz).powi(2);
    (normal / 2.0 + 0.75 * shear).sqrt()
}

/// A symmetric tensor holds only one of `xz` and `zx`.
fn position(axes: &[String], name: &str) -> Option<usize> {
    let mirrored = || axes.iter().position(|own| own.chars().rev().eq(name.chars()));
    axes.iter().position(|own| own == name).or_else(mirrored).filter(|_| !name.is_empty())
}
