//! Writes parameters' values back into a scene's text, and leaves all else as it was.

use std::ops::Range;

use super::Scene;
use crate::error::Result;

impl Scene {
    /// The scene's text, with the values that were set in place of those written.
    pub fn to_yaml(&self) -> Result<String> {
        let mut changes = Vec::new();
        for (name, value) in &self.settings.values {
            for parameter in self.parameters.iter().filter(|parameter| parameter.name == *name) {
                changes.push((
                    scalar_at(self.text(), parameter.place.position()),
                    value,
                    parameter,
                ));
            }
        }
        changes.sort_by_key(|(range, ..)| range.start);
        let (mut text, mut copied) = (String::new(), 0);
        for (range, value, parameter) in changes {
            if range.start < copied {
                let message = format!("`{}` shares its value through an alias", parameter.name);
                return Err(parameter
                    .place
                    .error(message)
                    .help("give each parameter its own `value`"));
            }
            text += &self.text()[copied..range.start];
            text += &crate::math::brief(*value, 17);
            copied = range.end;
        }
        Ok(text + &self.text()[copied..])
    }
}

/// The bytes of the YAML scalar that starts at a line and column.
fn scalar_at(text: &str, (line, column): (usize, usize)) -> Range<usize> {
    let line_start: usize = text.split_inclusive('\n').take(line - 1).map(str::len).sum();
    let before: usize = text[line_start..].chars().take(column - 1).map(char::len_utf8).sum();
    let start = line_start + before;
    let rest = &text[start..];
    if let Some(quote) = rest.chars().next().filter(|c| matches!(c, '"' | '\'')) {
        return start..start + rest[1..].find(quote).map_or(rest.len(), |end| end + 2);
    }
    let mut brackets = 0;
    let end = rest.find(|c| {
        brackets += i32::from(c == '(') - i32::from(c == ')');
        matches!(c, '\n' | '#' | '}') || (c == ',' && brackets == 0)
    });
    start..start + rest[..end.unwrap_or(rest.len())].trim_end().len()
}
