//! Keeps users' text from being run by a spreadsheet that opens a CSV file.

/// A user's name as a cell that no spreadsheet takes for a formula.
pub fn text_cell(name: &str) -> String {
    if name.starts_with(['=', '+', '-', '@', '\t', '\r']) {
        format!("'{name}")
    } else {
        name.to_owned()
    }
}
