//! Numbers as spreadsheets and instruments spell them.

/// What a cell's spelling says about the file's decimal mark.
#[derive(Clone, Copy, PartialEq)]
pub enum DecimalMark {
    /// It has no mark, as in `12`.
    None,
    Point,
    Comma,
    /// As in `1,234`, where the comma could also group thousands. It is read as a decimal comma.
    Ambiguous,
}

/// The value of a cell, which may be NaN or infinite if it says so. `None` if it is no number.
///
/// Decimal commas, grouped thousands, typographic minus signs and Fortran's exponent `D` are
/// understood.
pub fn parse(cell: &str) -> Option<(f64, DecimalMark)> {
    if let Ok(value) = cell.parse() {
        return Some((
            value,
            if cell.contains('.') { DecimalMark::Point } else { DecimalMark::None },
        ));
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
        (None, Some(_)) => (plain, DecimalMark::Point),
        (None, None) => (plain, DecimalMark::None),
        (Some(comma), Some(point)) if comma < point => {
            (ungrouped(&plain, point, ',')?, DecimalMark::Point)
        }
        (Some(comma), Some(_)) => (ungrouped(&plain, comma, '.')?, DecimalMark::Comma),
        (Some(comma), None) if comma + 1 == plain.len() => return None,
        (Some(_), None) => {
            let is_ambiguous = ungrouped(&plain, plain.len(), ',').is_some();
            (
                plain.replace(',', "."),
                if is_ambiguous { DecimalMark::Ambiguous } else { DecimalMark::Comma },
            )
        }
    };
    Some((text.parse().ok()?, mark))
}

/// A number in a header, which may be padded or have a decimal comma.
pub fn finite(word: &str) -> Option<f64> {
    parse(word.trim()).map(|(value, _)| value).filter(|value| value.is_finite())
}

/// Drops the thousands `separator`, and writes the mark at byte `decimal_mark` as a point. `None`
/// unless the separator groups the digits before the mark in threes.
fn ungrouped(text: &str, decimal_mark: usize, separator: char) -> Option<String> {
    let (whole, fraction) = text.split_at(decimal_mark);
    let mut groups = whole.trim_start_matches(['-', '+']).split(separator);
    let first = groups.next()?;
    let leads = (1..=3).contains(&first.len()) && !first.starts_with('0');
    let is_grouped = leads && groups.all(|group| group.len() == 3);
    is_grouped.then(|| whole.replace(separator, "") + &fraction.replace(',', "."))
}
