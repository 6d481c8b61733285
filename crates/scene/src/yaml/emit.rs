//! Writes values as YAML that reads like a scene: on one line where that fits, otherwise indented.

use serde_json::Value;

const WIDTH: usize = 100;

/// The value as a YAML document that ends in a line break. Nested lists and mappings stay on one
/// line if they fit within about 100 columns.
pub fn emit(value: &Value) -> String {
    let mut text = String::new();
    block(value, 0, &mut text);
    text
}

/// Appends the value with one line for each entry. It begins where `text` ends, which is `indent`
/// columns into a line.
fn block(value: &Value, indent: usize, text: &mut String) {
    let items: Vec<(String, &Value)> = match value {
        Value::Object(entries) if !entries.is_empty() => {
            entries.iter().map(|(key, value)| (format!("{}:", word(key)), value)).collect()
        }
        Value::Array(items) if !items.is_empty() => {
            items.iter().map(|item| ("-".to_owned(), item)).collect()
        }
        _ => return *text += &(flow(value) + "\n"),
    };
    for (index, (lead, item)) in items.into_iter().enumerate() {
        if index > 0 {
            *text += &" ".repeat(indent);
        }
        *text += &lead;
        let mut room = WIDTH.saturating_sub(indent + lead.len() + 1);
        if is_atom(item) || fits(item, &mut room) {
            *text += &format!(" {}\n", flow(item));
            continue;
        }
        *text +=
            &if lead == "-" { " ".to_owned() } else { format!("\n{}", " ".repeat(indent + 2)) };
        block(item, indent + 2, text);
    }
}

fn is_atom(value: &Value) -> bool {
    match value {
        Value::Object(entries) => entries.is_empty(),
        Value::Array(items) => items.is_empty(),
        _ => true,
    }
}

/// Takes about the value's width from `room`, and gives up as soon as that runs out.
fn fits(value: &Value, room: &mut usize) -> bool {
    let take = |room: &mut usize, width| room.checked_sub(width).map(|left| *room = left).is_some();
    match value {
        Value::Object(entries) => {
            entries.iter().all(|(key, value)| take(room, key.len() + 4) && fits(value, room))
        }
        Value::Array(items) => items.iter().all(|item| take(room, 2) && fits(item, room)),
        _ => take(room, flow(value).len()),
    }
}

/// The value on one line.
pub fn flow(value: &Value) -> String {
    match value {
        Value::Object(entries) => {
            let entry = |(key, value): (&String, _)| format!("{}: {}", word(key), flow(value));
            format!("{{{}}}", entries.iter().map(entry).collect::<Vec<_>>().join(", "))
        }
        Value::Array(items) => {
            format!("[{}]", items.iter().map(flow).collect::<Vec<_>>().join(", "))
        }
        Value::String(text) => word(text),
        other => other.to_string(),
    }
}

/// Text, in quotes unless every YAML reader takes it as it stands.
pub fn word(text: &str) -> String {
    const KEYWORDS: [&str; 7] = ["null", "true", "false", "yes", "no", "on", "off"];
    let is_safe = |c: char| c.is_alphanumeric() || " _.+-*/^()".contains(c);
    let begins_well = text.strip_prefix('-').unwrap_or(text).starts_with(char::is_alphanumeric);
    let is_keyword = KEYWORDS.contains(&text.to_lowercase().as_str());
    if begins_well && !text.ends_with(' ') && text.chars().all(is_safe) && !is_keyword {
        text.to_owned()
    } else {
        Value::from(text).to_string()
    }
}

#[cfg(test)]
mod tests {
    use serde::Deserialize;
    use serde_json::json;

    use super::*;

    #[test]
    fn awkward_text_and_long_lists_read_back() {
        let words =
            ["", "null", "a: b", "#fff", "max(x, y)", "- x", "-z", "two\nlines", "é ", "*a"];
        let row = json!({"a, b": words, "empty": {}, "none": []});
        let value = json!({"rows": [[row, row], row], "name": "x".repeat(200)});
        let text = emit(&value);
        assert!(text.lines().count() > 6, "{text}");
        assert_eq!(Value::deserialize(&super::super::parse(&text, 0).unwrap()).unwrap(), value);
    }
}
