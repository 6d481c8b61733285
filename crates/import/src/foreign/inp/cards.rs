//! The text of a deck, with its `*INCLUDE`s written out, as cards: each a keyword with its options
//! and its lines of data.

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use isograde_core::error::{Error, Result, Source};
use isograde_core::{limits, memory, run};

use crate::{beside, text};

/// A whole deck.
#[derive(Default)]
pub struct Cards {
    /// Every line ends in a line feed.
    pub text: String,
    pub list: Vec<Card>,
    /// The files that it includes.
    pub files: Vec<PathBuf>,
    /// Where each stretch of the text starts, with the file and the line that it comes from.
    origins: Vec<(usize, Arc<Source>, usize)>,
}

/// A keyword and all up to the next.
pub struct Card {
    /// In capitals, without the star or any space.
    pub keyword: String,
    /// Each as it is written, such as `ELSET=Steel`.
    pub options: Vec<String>,
    /// Its place in the text, and where its data starts.
    pub span: Range<usize>,
    pub data: usize,
}

/// The entries of a line, without the empty one after a last comma. Commas in quotes are kept.
pub fn entries(line: &str) -> impl Iterator<Item = &str> {
    let mut is_quoted = false;
    let line = line.trim().trim_end_matches(',');
    let parts = line.split(move |c| {
        is_quoted ^= c == '"';
        c == ',' && !is_quoted
    });
    parts.map(str::trim)
}

/// A keyword or a name as solvers compare them: whatever its case, spaces and quotes.
pub fn plain(word: &str) -> String {
    word.chars()
        .filter(|c| !c.is_whitespace() && *c != '"')
        .map(|c| c.to_ascii_uppercase())
        .collect()
}

fn is_comment(line: &str) -> bool {
    line.trim_start().starts_with("**")
}

fn is_keyword(line: &str) -> bool {
    line.trim_start().starts_with('*') && !is_comment(line)
}

impl Card {
    fn new(line: &str, span: Range<usize>) -> Self {
        let mut entries = entries(&line.trim_start()[1..]);
        let keyword = plain(entries.next().unwrap_or_default());
        let options = entries.filter(|own| !own.is_empty()).map(str::to_owned).collect();
        Self { keyword, options, data: span.end, span }
    }

    /// An option's value as it is written, which is empty if it has none.
    pub fn option(&self, name: &str) -> Option<&str> {
        let pairs = self.options.iter().map(|own| own.split_once('=').unwrap_or((own, "")));
        pairs
            .into_iter()
            .find(|(key, _)| plain(key) == name)
            .map(|(_, value)| value.trim().trim_matches('"'))
    }
}

impl Cards {
    pub fn read(path: &Path) -> Result<Self> {
        let mut cards = Self::default();
        cards.append(path, path, 0)?;
        let (mut at, mut is_continued) = (0, false);
        for line in cards.text.split_inclusive('\n') {
            let span = at..at + line.len();
            at = span.end;
            // Gmsh ends a keyword's line with a comma, and goes straight on to the numbers.
            let has_options = line.trim_start().starts_with(|c: char| c.is_ascii_alphabetic());
            match cards.list.last_mut() {
                _ if is_keyword(line) => cards.list.push(Card::new(line, span)),
                Some(card)
                    if is_continued
                        && has_options
                        && (line.contains('=') || plain(line) == "GENERATE") =>
                {
                    card.options.extend(entries(line).map(str::to_owned));
                    (card.span.end, card.data) = (at, at);
                }
                Some(card) => card.span.end = at,
                None => {}
            }
            is_continued = cards.list.last().is_some_and(|card| card.data == at)
                && line.trim_end().ends_with(',');
        }
        Ok(cards)
    }

    /// Adds a file's text. Solvers look for what it includes beside the `main` deck, or beside
    /// itself.
    fn append(&mut self, path: &Path, main: &Path, depth: usize) -> Result<()> {
        run::checkpoint()?;
        let source = Source::new(path.display(), text::read(path, limits::DATA_BYTES)?.content);
        if (self.text.len() + source.text.len()) as u64 > limits::DATA_BYTES {
            return Err(Error::reading(
                main,
                format!("with its includes it is larger than {} MiB", limits::DATA_BYTES >> 20),
            ));
        }
        memory::require(3.0 * source.text.len() as f64, "this deck", "use a smaller mesh")?;
        self.origins.push((self.text.len(), Arc::clone(&source), 1));
        for (line, number) in source.text.lines().zip(1..) {
            let card = is_keyword(line).then(|| Card::new(line, 0..0));
            let Some(card) = card.filter(|card| card.keyword == "INCLUDE") else {
                self.text.extend([line, "\n"]);
                continue;
            };
            let (place, [most, deepest]) = (source.place(number, 1), limits::DECK_INCLUDES);
            let name =
                card.option("INPUT").ok_or_else(|| place.error("`*INCLUDE` needs `INPUT`"))?;
            if self.files.len() == most || depth == deepest {
                return Err(place.error(format!(
                    "a deck includes at most {most} files, {deepest} deep; does one include itself?"
                )));
            }
            let file = Some(beside(main, name))
                .filter(|own| own.exists())
                .unwrap_or_else(|| beside(path, name));
            self.files.push(file.clone());
            self.append(&file, main, depth + 1).map_err(|error| match error.position() {
                Some(_) => error,
                None => error.at(place),
            })?;
            self.origins.push((self.text.len(), Arc::clone(&source), number + 1));
        }
        Ok(())
    }

    /// A card's lines of data, each with its place in the text. Comments and blank lines are left
    /// out.
    pub fn lines(&self, card: &Card) -> impl Iterator<Item = (usize, &str)> {
        let lines = self.text[card.data..card.span.end].split_inclusive('\n').scan(
            card.data,
            |at, line| {
                *at += line.len();
                Some((*at - line.len(), line))
            },
        );
        lines.filter(|(_, line)| !is_comment(line) && !line.trim().is_empty())
    }

    /// The comments within a card, which often head the next one.
    pub fn comments(&self, card: &Card) -> impl Iterator<Item = &str> {
        self.text[card.span.clone()].split_inclusive('\n').filter(|line| is_comment(line))
    }

    /// An error at the line that starts at this place of the text.
    pub fn error(&self, at: usize, message: impl Into<String>) -> Error {
        let (start, source, first) =
            &self.origins[self.origins.partition_point(|own| own.0 <= at) - 1];
        source.place(first + self.text[*start..at].matches('\n').count(), 1).error(message)
    }

    /// A whole number, such as a node's.
    pub fn whole(&self, at: usize, entry: &str) -> Result<u64> {
        entry.parse().map_err(|_| {
            self.error(at, format!("`{entry:.30}` is not the whole number that belongs here"))
        })
    }

    /// The numbers on a line. An empty entry is zero, and an exponent may be Fortran's.
    pub fn numbers<'a>(
        &self,
        at: usize,
        entries: impl Iterator<Item = &'a str>,
    ) -> impl Iterator<Item = Result<f64>> {
        entries.map(move |entry| {
            let value = if entry.is_empty() {
                Ok(0.0)
            } else {
                entry.parse().or_else(|_| entry.replace(['d', 'D'], "e").parse())
            };
            value.map_err(|_| {
                self.error(at, format!("`{entry:.30}` is not the number that belongs here"))
            })
        })
    }
}
