//! Makes one number of each vector or tensor in an array.

use crate::error::{Error, Result};

/// The components of an array that names none, by their count. Six are in VTK's order.
const USUAL_NAMES: [&[&str]; 5] = [
    &["x", "y"],
    &["x", "y", "z"],
    &["xx", "xy", "yx", "yy"],
    &["xx", "yy", "zz", "xy", "yz", "xz"],
    &["xx", "xy", "xz", "yx", "yy", "yz", "zx", "zy", "zz"],
];

pub struct Array {
    pub name: String,
    /// The components of each item in turn.
    pub values: Vec<f64>,
    pub width: usize,
    /// What the file calls the components, if it says.
    pub components: Vec<String>,
}

impl Array {
    /// `component` is an index, a name, `magnitude` or `mises`.
    pub fn scalars(self, component: Option<&str>) -> Result<Vec<f64>> {
        let Self { name, values, width, .. } = &self;
        if *width == 0 || values.len() % width != 0 {
            return Err(Error::input(format!("`{name}` is truncated or damaged")));
        }
        let Some(asked) = component.map(str::to_lowercase) else {
            if *width == 1 {
                return Ok(self.values);
            }
            let message = format!("`{name}` has {width} components, so it needs a `component`");
            return Err(Error::input(message).help(self.choices()));
        };
        let each = |value: &dyn Fn(&[f64]) -> f64| values.chunks(*width).map(value).collect();
        let axes = self.axes();
        let index = asked.parse().ok().filter(|index| index < width);
        let own_name = self.components.iter().position(|own| own.eq_ignore_ascii_case(&asked));
        if let Some(index) = index.or(own_name).or(position(&axes, &asked)) {
            return Ok(each(&|item| item[index]));
        }
        let entry = |item: &[f64], name: &str| position(&axes, name).map_or(0.0, |at| item[at]);
        let is_tensor = ["xx", "yy", "xy"].iter().all(|name| position(&axes, name).is_some());
        match asked.as_str() {
            "magnitude" => Ok(each(&|item| item.iter().map(|own| own * own).sum::<f64>().sqrt())),
            "mises" if is_tensor => Ok(each(&|item| {
                let [xx, yy, zz, xy, yz, xz] =
                    ["xx", "yy", "zz", "xy", "yz", "xz"].map(|name| entry(item, name));
                let normal = (xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2);
                (normal / 2.0 + 3.0 * (xy * xy + yz * yz + xz * xz)).sqrt()
            })),
            _ => {
                let message = format!("`{name}` has no component `{asked}`");
                Err(Error::input(message).help(self.choices()))
            }
        }
    }

    /// Each component's axes, such as `xy` for `SXY` or `S12`; empty if it has none.
    fn axes(&self) -> Vec<String> {
        if self.components.len() != self.width {
            let usual = USUAL_NAMES.into_iter().find(|names| names.len() == self.width);
            return usual.unwrap_or_default().iter().map(|name| (*name).to_owned()).collect();
        }
        let letter =
            |c: char| "xyz123".find(c.to_ascii_lowercase()).map(|at| ['x', 'y', 'z'][at % 3]);
        let ending = |name: &String| {
            let letters: Vec<char> = name.chars().rev().map_while(letter).collect();
            letters.into_iter().rev().collect()
        };
        self.components.iter().map(ending).collect()
    }

    fn choices(&self) -> String {
        let axes = self.axes();
        let mut names: Vec<&str> = axes.iter().map(String::as_str).collect();
        names.retain(|name| !name.is_empty());
        names.extend(names.contains(&"xx").then_some("mises"));
        names.push("magnitude");
        format!("expected an index below {}, or one of: {}", self.width, names.join(", "))
    }
}

/// A symmetric tensor holds only one of `xz` and `zx`.
fn position(axes: &[String], name: &str) -> Option<usize> {
    let mirrored = || axes.iter().position(|own| own.chars().rev().eq(name.chars()));
    axes.iter().position(|own| own == name).or_else(mirrored).filter(|_| !name.is_empty())
}
