//! Keeping the styles and links of laid-out HTML on their words while its text is washed.

use std::time::{Duration, Instant};

use similar::{Algorithm, DiffOp};
use topi_mime::html::{Page, Span};

/// After this time the comparison gets coarse, and changed text loses its styles.
const PATIENCE: Duration = Duration::from_millis(200);

/// Words and single spaces, and where each starts. The last start is the text's end.
fn tokens(text: &str) -> (Vec<&str>, Vec<usize>) {
    let mut starts = vec![0];
    for (at, space) in text.match_indices(char::is_whitespace) {
        starts.extend([at, at + space.len()]);
    }
    starts.push(text.len());
    starts.dedup();
    (starts.windows(2).map(|pair| &text[pair[0]..pair[1]]).collect(), starts)
}

/// Whether the texts differ only letter for letter, as after ROT13, or in white space at the end.
fn has_same_shape(old: &str, new: &str) -> bool {
    let (old, new) = (old.trim_end(), new.trim_end());
    let is_alike =
        |(a, b): (u8, u8)| a == b || (a.is_ascii_alphabetic() && b.is_ascii_alphabetic());
    old.len() == new.len() && old.bytes().zip(new.bytes()).all(is_alike)
}

/// The spans of `page`, at the places that their words have in `washed`.
pub fn carried_over(page: &Page, washed: &str) -> Vec<Span> {
    if has_same_shape(&page.text, washed) {
        return page.spans.clone();
    }
    let ((old, old_starts), (new, new_starts)) = (tokens(&page.text), tokens(washed));
    let deadline = Some(Instant::now() + PATIENCE);
    let mut spans = Vec::new();
    for step in similar::capture_diff_slices_deadline(Algorithm::Myers, &old, &new, deadline) {
        let from = old_starts[step.old_range().start]..old_starts[step.old_range().end];
        let to = new_starts[step.new_range().start]..new_starts[step.new_range().end];
        let first = page.spans.partition_point(|span| span.place.end <= from.start);
        for span in page.spans[first..].iter().take_while(|span| span.place.start < from.end) {
            let moved = |at: usize| at.clamp(from.start, from.end) - from.start + to.start;
            let place = match step {
                DiffOp::Equal { .. } => moved(span.place.start)..moved(span.place.end),
                DiffOp::Replace { old_len: 1, .. } => to.clone(),
                _ if span.place.start <= from.start && from.end <= span.place.end => to.clone(),
                _ => continue,
            };
            match spans.last_mut() {
                Some(Span { place: last, .. }) if last.end > place.start => {}
                Some(last) if last.look == span.look && last.place.end == place.start => {
                    last.place.end = place.end;
                }
                _ if place.is_empty() => {}
                _ => spans.push(Span { place, look: span.look }),
            }
        }
    }
    spans
}

#[cfg(test)]
mod tests {
    use topi_mime::html::{Form, render};

    use super::*;

    #[test]
    fn styles_stay_on_their_words() {
        let page =
            render("<p>[EXTERNAL]<p>See <a href=//a>Bo’s list</a> <b>now</b>", Form::Screen, 80);
        for (washed, expected) in [
            ("See Bo's list now\n", ["Bo's list", "now"]),
            (&*crate::codes::rot13(&page.text), ["Ob’f yvfg", "abj"]),
        ] {
            let styled = carried_over(&page, washed).into_iter().map(|span| &washed[span.place]);
            assert_eq!(Vec::from_iter(styled), expected);
        }
    }
}
