//! Applies a caller's choice of shapes or features.

use super::ReadErrorKind::{BadOption, TooComplex};
use super::text::quoted;
use super::{ReadError, Selection, Selector};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Choice {
    LeftOut,
    /// Nothing names it, and `include` is empty.
    Unnamed,
    Included,
    Obstacle,
}

/// Which of the three lists name an item.
#[derive(Clone, Copy, Debug, Default)]
pub struct Named([bool; 3]);

/// Remembers which selectors have matched: one that never does is likely a misspelt wall.
pub struct Chooser<'a> {
    selectors: Vec<(usize, &'a Selector, bool)>,
    includes_all: bool,
}

const LISTS: [&str; 3] = ["include", "exclude", "obstacles"];
const MOST_SELECTORS: usize = 256;

impl Named {
    /// Those that name either of two items.
    pub fn or(self, other: Self) -> Self {
        Self([0, 1, 2].map(|list| self.0[list] || other.0[list]))
    }
}

impl<'a> Chooser<'a> {
    pub fn new(selection: &'a Selection) -> Result<Self, ReadError> {
        let lists = [&selection.include, &selection.exclude, &selection.obstacles].into_iter().enumerate();
        let selectors: Vec<_> = lists.flat_map(|(list, all)| all.iter().map(move |one| (list, one, false))).collect();
        if selectors.len() > MOST_SELECTORS {
            return Err(TooComplex.because(format!("there are more than the limit of {MOST_SELECTORS} selectors")));
        }
        Ok(Self { selectors, includes_all: selection.include.is_empty() })
    }

    pub fn selectors(&self) -> impl ExactSizeIterator<Item = &Selector> {
        self.selectors.iter().map(|entry| entry.1)
    }

    /// Adds the lists that match to those that name the item already.
    pub fn name(&mut self, mut named: Named, matches: impl Fn(&Selector) -> bool) -> Named {
        for (list, _, has_matched) in self.selectors.iter_mut().filter(|entry| matches(entry.1)) {
            (named.0[*list], *has_matched) = (true, true);
        }
        named
    }

    pub fn choice(&self, named: Named) -> Choice {
        match named.0 {
            [_, true, _] => Choice::LeftOut,
            [_, _, true] => Choice::Obstacle,
            [true, ..] => Choice::Included,
            _ if self.includes_all => Choice::Unnamed,
            _ => Choice::LeftOut,
        }
    }

    pub fn is_excluded(&self, named: Named) -> bool {
        named.0[1]
    }

    /// `values` lists what the file has for a key.
    pub fn check_all_matched(&self, values: impl FnOnce(&str) -> Vec<String>) -> Result<(), ReadError> {
        match self.selectors.iter().find(|entry| !entry.2) {
            Some(&(list, selector, _)) => Err(matches_nothing(LISTS[list], selector, values(&selector.key))),
            None => Ok(()),
        }
    }
}

pub fn matches_nothing(option: &str, selector: &Selector, values: Vec<String>) -> ReadError {
    let (key, selector) = (quoted(&selector.key), quoted(&selector.to_string()));
    let known = if values.is_empty() { format!("no {key}") } else { listed(values) };
    BadOption.because(format!("{option} {selector} matches nothing; the file has {known}"))
}

/// Some of the distinct values, for a message.
pub fn listed(mut values: Vec<String>) -> String {
    /// With the rest of a message, it fits into an error's trailers.
    const MOST_BYTES: usize = 700;
    values.sort_unstable();
    values.dedup();
    let mut bytes = 0;
    let fits = |value: &String| {
        bytes += value.len() + ", ".len();
        bytes <= MOST_BYTES
    };
    let shown: Vec<_> = values.iter().map(|value| quoted(value)).take_while(fits).collect();
    shown.join(", ") + if values.len() > shown.len() { " and more" } else { "" }
}

/// Whatever the letter case and the spaces around them.
pub fn same_name(a: &str, b: &str) -> bool {
    a.trim().chars().flat_map(char::to_lowercase).eq(b.trim().chars().flat_map(char::to_lowercase))
}
