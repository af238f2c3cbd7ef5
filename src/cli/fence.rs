//! Takes a file out of the Markdown code fence that comes with it when it is copied from a chat or a wiki.

use std::borrow::Cow;

/// Lines keep their numbers. Text outside the fence is refused, since robots or rules there would be lost.
pub fn unfenced(text: &str) -> Result<Cow<'_, str>, String> {
    let is_fence = |line: &str| ["```", "~~~"].iter().any(|fence| line.trim_start().starts_with(fence));
    let is_language = |line: &str| line.trim().trim_start_matches(['`', '~', ' ']).chars().all(char::is_alphanumeric);
    let lines = || text.split_inclusive(if text.contains('\n') { '\n' } else { '\r' });
    let Some(opening) = lines().position(|line| is_fence(line) && is_language(line)) else { return Ok(text.into()) };
    // After an odd number of quotes, it is part of a table's cell.
    if lines().take(opening).map(|line| line.matches('"').count()).sum::<usize>() % 2 == 1 {
        return Ok(text.into());
    }
    let length = lines().skip(opening + 1).position(is_fence).ok_or_else(|| {
        format!("line {}: a code fence opens here and is never closed; is the file cut short?", opening + 1)
    })?;
    let is_outside = |index: usize| index < opening || index > opening + length + 1;
    if let Some((index, _)) = lines().enumerate().find(|(index, line)| is_outside(*index) && !line.trim().is_empty()) {
        return Err(format!("line {}: it lies outside the code fence; keep only what is inside it", index + 1));
    }
    Ok(std::iter::repeat_n("\n", opening + 1).chain(lines().skip(opening + 1).take(length)).collect())
}
