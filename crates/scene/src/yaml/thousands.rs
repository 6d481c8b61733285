//! Finds a number that was written with a comma between its thousands, as in `[1,500, 0]`.
//!
//! YAML reads that as a longer list, and a vector of three numbers is as valid as one of two.

use super::{Content, Node};

impl Node<'_> {
    /// Where the first such number begins.
    pub fn split_number(&self) -> Option<(u32, u32)> {
        let within = || self.children().iter().find_map(Self::split_number);
        let Content::List(items) = &self.content else { return within() };
        // A list with no spaces at all, such as [10,200,30], is just written tightly.
        let has_spaces =
            || items.windows(2).any(|pair| pair[0].gap_to(&pair[1]).is_some_and(|gap| gap > 1));
        let split = items.windows(2).find(|pair| {
            let [head, tail] = [&pair[0], &pair[1]].map(|own| own.text().unwrap_or_default());
            pair[0].gap_to(&pair[1]) == Some(1) && are_groups(head, tail)
        });
        let split = split
            .filter(|pair| pair[1].text().is_some_and(|own| own.starts_with('0')) || has_spaces());
        split.map(|pair| pair[0].position).or_else(within)
    }

    /// The characters between this scalar and the next node, if they are on one line.
    fn gap_to(&self, next: &Self) -> Option<u32> {
        let end = self.position.1 + self.text()?.len() as u32;
        next.position.1.checked_sub(end).filter(|_| next.position.0 == self.position.0)
    }
}

/// Whether two texts could be a number's thousands, and the rest of it.
fn are_groups(head: &str, tail: &str) -> bool {
    let (head, tail) = (head.trim_start_matches('-'), tail.split('.').next().unwrap_or_default());
    let are_digits = head.bytes().chain(tail.bytes()).all(|own| own.is_ascii_digit());
    are_digits && (1..=3).contains(&head.len()) && !head.starts_with('0') && tail.len() == 3
}

#[cfg(test)]
mod tests {
    fn found(text: &str) -> Option<(u32, u32)> {
        crate::yaml::parse(text, 0).unwrap().split_number()
    }

    #[test]
    fn a_comma_between_thousands_is_found() {
        assert_eq!(found("force: [1,000,0]"), Some((1, 9)));
        assert_eq!(found("a: 1\nb: [{force: [0, -12,500.5]}]"), Some((2, 17)));
    }

    #[test]
    fn lists_of_numbers_are_left_alone() {
        for text in
            ["[10,200,300]", "[1, 500, 0]", "[0,100, 5]", "[1,50, 0]", "- 1\n- 000", "[x,100, 2]"]
        {
            assert_eq!(found(text), None, "{text}");
        }
    }
}
