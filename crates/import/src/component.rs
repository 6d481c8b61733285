//! Reduces each vector or tensor in an array to one number.
//!
//! Solvers differ in their order of a tensor's components. Where neither the file nor the scene
//! names them, the format's usual order is taken, with a warning if another would give other
//! values.

use isograde_core::error::{Error, Result};

const VTK_SYMMETRIC: &[&str] = &["xx", "yy", "zz", "xy", "yz", "xz"];
const PLANE: &[&str] = &["xx", "xy", "yx", "yy"];
const BY_ROWS: &[&str] = &["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"];
/// dolfinx fills a plane tensor up to nine numbers with zeros.
const PADDED: &[&str] = &["xx", "xy", "yx", "yy", "zz", "xz", "zx", "yz", "zy"];
/// Two components count as equal if they differ by at most this share of the item's largest.
const ROUNDING: f64 = 1e-5;

/// Which number of each item is wanted.
#[derive(Clone, Copy, Debug, Default)]
pub struct Pick<'a> {
    /// An index from 0, a name, `magnitude` or `mises`. `None` suits only an array of scalars.
    pub component: Option<&'a str>,
    /// The scene's names for the components, in their stored order. They override the file's.
    pub order: Option<&'a [String]>,
}

/// A named array as a file holds it, with one item for each node or cell.
pub struct Array {
    /// What the file, and so any message, calls it.
    pub name: String,
    /// The components of each item in turn.
    pub values: Vec<f64>,
    /// The number of components in an item.
    pub width: usize,
    /// What the file calls the components. Empty if it does not say.
    pub components: Vec<String>,
    /// The order of a symmetric tensor's six components that is usual in the file's format.
    pub usual_six: &'static [&'static str],
}

impl Array {
    /// An array whose unnamed symmetric tensors are taken in VTK's order: xx, yy, zz, xy, yz, xz.
    pub fn new(name: &str, values: Vec<f64>, width: usize, components: Vec<String>) -> Self {
        Self { name: name.to_owned(), values, width, components, usual_six: VTK_SYMMETRIC }
    }

    /// The picked number of each item. `is_flat` says that the data is 2D, where nine components
    /// may be a plane tensor padded with zeros.
    ///
    /// Fails if the values do not make whole items, if there is no such component, or if an array
    /// of several components is given none. Adds a warning if the result rests on an assumed order.
    pub fn scalars(
        mut self,
        pick: Pick,
        is_flat: bool,
        warnings: &mut Vec<String>,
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
        if named.is_none() && self.depends_on_order(&asked) {
            let order = axes.join(", ");
            warnings.push(format!(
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

    /// Refuses an `order` with a misspelt or missing component, which would count as zero in the
    /// von Mises value. `places` has the stored index of each of the nine components, by rows.
    fn require_tensor(&self, places: &[Option<usize>]) -> Result<()> {
        if let Some(at) = (0..self.width).find(|at| !places.contains(&Some(*at))) {
            let stray = &self.components[at];
            return Err(Error::input(format!("`{stray}` in `order` is no component of a tensor")));
        }
        match places.iter().position(Option::is_none).filter(|_| self.width >= VTK_SYMMETRIC.len())
        {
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

    /// The axes that each component's name ends in, such as `xy` for `SXY` or `S12`, or an empty
    /// string for a name with none. `None` if the components are unnamed or merely numbered.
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

    /// The order that is assumed for unnamed components. Empty if the width has no usual one.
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

    /// Whether nine components look like [`PADDED`]: every item ends in five zeros, and the items
    /// are not all symmetric when they are read by rows.
    fn may_be_padded(&self) -> bool {
        let ends_in_zeros = |item: &[f64]| item[4..].iter().all(|own| *own == 0.0);
        self.values.chunks(self.width).all(ends_in_zeros)
            && !(self.are_equal(1, 3) && self.are_equal(2, 6))
    }

    /// Whether two components are equal, but for rounding, in every item.
    fn are_equal(&self, first: usize, second: usize) -> bool {
        self.values.chunks(self.width).all(|item| {
            let largest = item.iter().fold(0.0, |most, own| own.abs().max(most));
            (item[first] - item[second]).abs() <= ROUNDING * largest
        })
    }

    /// Whether another solver's order could give other values for `asked`. Every order begins with
    /// xx. Nine components may go by rows or by columns, which agree for a symmetric tensor.
    fn depends_on_order(&self, asked: &str) -> bool {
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

/// The von Mises equivalent of a tensor's symmetric part.
fn mises([xx, xy, xz, yx, yy, yz, zx, zy, zz]: [f64; 9]) -> f64 {
    let normal = (xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2);
    let shear = (xy + yx).powi(2) + (yz + zy).powi(2) + (zx + xz).powi(2);
    (normal / 2.0 + 0.75 * shear).sqrt()
}

/// The index of the component `name`, or else of its transpose, since a symmetric tensor holds only
/// one of `xz` and `zx`.
fn position(axes: &[String], name: &str) -> Option<usize> {
    let mirrored = || axes.iter().position(|own| own.chars().rev().eq(name.chars()));
    axes.iter().position(|own| own == name).or_else(mirrored).filter(|_| !name.is_empty())
}
