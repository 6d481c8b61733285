//! Numbers as spreadsheets and instruments spell them.

/// What a cell's spelling says about the file's decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    None,
    Point,
    Comma,
    /// As in `1,234`, where the comma could also group thousands.
    Doubtful,
}

/// The value of a cell, which may be NaN or infinite if it says so.
pub fn parse(cell: &str) -> Option<(f64, Mark)> {
    if let Ok(value) = cell.parse() {
        return Some((value, if cell.contains('.') { Mark::Point } else { Mark::None }));
    }
    let plain: String = cell
        .chars()
        .filter(|c| !matches!(c, '\u{a0}' | '\u{202f}' | '\u{2009}' | '\'' | '’'))
        .map(|c| match c {
            '−' | '–' => '-',
            'D' | 'd' => 'e',
            _ => c,
        })
        .collect();
    let (text, mark) = match (plain.rfind(','), plain.rfind('.')) {
        (None, Some(_)) => (plain, Mark::Point),
        (None, None) => (plain, Mark::None),
        (Some(comma), Some(point)) if comma < point => {
            (ungrouped(&plain, point, ',')?, Mark::Point)
        }
        (Some(comma), Some(_)) => (ungrouped(&plain, comma, '.')?, Mark::Comma),
        (Some(comma), None) if comma + 1 == plain.len() => return None,
        (Some(_), None) => {
            let is_doubtful = ungrouped(&plain, plain.len(), ',').is_some();
            (plain.replace(',', "."), if is_doubtful { Mark::Doubtful } else { Mark::Comma })
        }
    };
    Some((text.parse().ok()?, mark))
}

/// A number in a header, which may be padded or have a decimal comma.
pub fn finite(word: &str) -> Option<f64> {
    parse(word.trim()).map(|(value, _)| value).filter(|value| value.is_finite())
}

/// Drops `separator` if it groups the digits before `decimal_mark` in threes.
fn ungrouped(text: &str, decimal_mark: usize, separator: char) -> Option<String> {
    let (whole, fraction) = text.split_at(decimal_mark);
    let mut groups = whole.trim_start_matches(['-', '+']).split(separator);
    let first = groups.next()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let is_grouped = leads && groups.all(|group| group.len() == 3);
    is_grouped.then(|| whole.replace(separator, "") + &fraction.replace(',', "."))
}
