//! What the user may choose of a summary line besides its format: dates by age, and marks' signs.

use std::collections::BTreeMap;

use jiff::ZonedDateTime;
use serde::Deserialize;
use topi_model::text::safe_line;

/// What Gnus shows for a date that no row takes.
const FALLBACK_FORMAT: &str = "%b %d '%y";

#[derive(Debug, thiserror::Error)]
pub enum LineStyleError {
    #[error("bad date format: {0}")]
    DateFormat(#[from] jiff::Error),
    #[error("there is no mark \"{}\"; the marks are {}", safe_line(.0), MARK_SIGNS.map(|it| it.0).join(", "))]
    UnknownMark(String),
    #[error("the sign for {0} must be one printable character")]
    BadSign(&'static str),
}

#[derive(Clone, Copy, Default, Deserialize)]
#[serde(rename_all = "lowercase")]
enum Since {
    #[default]
    Now,
    Today,
    Month,
    Year,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
struct DateFormat(String);

impl TryFrom<String> for DateFormat {
    type Error = LineStyleError;

    fn try_from(format: String) -> Result<Self, LineStyleError> {
        jiff::fmt::strtime::format(&format, &ZonedDateTime::now())?;
        Ok(Self(safe_line(&format).into()))
    }
}

/// The format for dates from `seconds` before `since` on. With neither, it is for all dates.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DateByAge {
    /// The format covers dates from the start of this period on. With neither `since` nor
    /// `seconds`, it covers all dates.
    since: Option<Since>,
    /// The format also covers this many seconds before `since`, or before now.
    seconds: Option<i64>,
    /// This is the `strftime` format of the date.
    format: DateFormat,
}

impl DateByAge {
    fn takes(&self, date: i64, now: &ZonedDateTime) -> bool {
        let today = i64::from(now.hour()) * 3600 + i64::from(now.minute()) * 60;
        let after_days = |day: i64| (day - 1) * 86_400 + today + i64::from(now.second());
        let passed = match self.since.unwrap_or_default() {
            Since::Now => 0,
            Since::Today => after_days(1),
            Since::Month => after_days(now.day().into()),
            Since::Year => after_days(now.day_of_year().into()),
        };
        let age = now.timestamp().as_second().saturating_sub(date);
        (self.since.is_none() && self.seconds.is_none())
            || age <= passed.saturating_add(self.seconds.unwrap_or(0))
    }

    /// That of the first row that takes `date`, which is in seconds since 1970.
    pub(crate) fn format_among<'a>(rows: &'a [Self], date: i64, now: &ZonedDateTime) -> &'a str {
        rows.iter().find(|row| row.takes(date, now)).map_or(FALLBACK_FORMAT, |row| &row.format.0)
    }
}

/// Each mark's name, the letter of the field that shows it, its usual sign, and Gnus' variable.
pub const MARK_SIGNS: [(&str, &str, &str, &str); 30] = [
    ("unread", "U", " ", "gnus-unread-mark"),
    ("ticked", "U", "!", "gnus-ticked-mark"),
    ("dormant", "U", "?", "gnus-dormant-mark"),
    ("read", "U", "R", "gnus-read-mark"),
    ("deleted", "U", "r", "gnus-del-mark"),
    ("killed", "U", "K", "gnus-killed-mark"),
    ("kill-file", "U", "X", "gnus-kill-file-mark"),
    ("catch-up", "U", "C", "gnus-catchup-mark"),
    ("low-score", "U", "Y", "gnus-low-score-mark"),
    ("expirable", "U", "E", "gnus-expirable-mark"),
    ("ancient", "U", "O", "gnus-ancient-mark"),
    ("spam", "U", "$", "gnus-spam-mark"),
    ("sparse", "U", "Q", "gnus-sparse-mark"),
    ("canceled", "U", "G", "gnus-canceled-mark"),
    ("duplicate", "U", "M", "gnus-duplicate-mark"),
    ("download", "U", "%", "gnus-downloadable-mark"),
    ("unsendable", "U", "=", "gnus-unsendable-mark"),
    ("replied", "R", "A", "gnus-replied-mark"),
    ("forwarded", "R", "F", "gnus-forwarded-mark"),
    ("persistent", "R", "*", "gnus-cached-mark"),
    ("saved", "R", "S", "gnus-saved-mark"),
    ("unseen", "R", ".", "gnus-unseen-mark"),
    ("process", "R", "#", "gnus-process-mark"),
    ("none", "R", " ", "gnus-no-mark"),
    ("held", "O", "+", "gnus-downloaded-mark"),
    ("not-held", "O", "-", "gnus-undownloaded-mark"),
    ("score-over", "z", "+", "gnus-score-over-mark"),
    ("score-below", "z", "-", "gnus-score-below-mark"),
    ("empty-thread", "e", " ", "gnus-empty-thread-mark"),
    ("not-empty-thread", "e", "=", "gnus-not-empty-thread-mark"),
];

/// The signs that are drawn in place of the usual ones, by field and usual sign.
#[derive(Clone, Default, Deserialize)]
#[serde(try_from = "BTreeMap<String, String>")]
pub struct MarkSigns(Vec<(&'static str, &'static str, String)>);

impl TryFrom<BTreeMap<String, String>> for MarkSigns {
    type Error = LineStyleError;

    fn try_from(written: BTreeMap<String, String>) -> Result<Self, LineStyleError> {
        let mut signs = Vec::new();
        for (name, sign) in written {
            let row = MARK_SIGNS.into_iter().find(|row| row.0 == name);
            let (name, field, usual, _) = row.ok_or(LineStyleError::UnknownMark(name))?;
            if sign.chars().count() != 1 || safe_line(&sign) != sign {
                return Err(LineStyleError::BadSign(name));
            }
            signs.push((field, usual, sign));
        }
        Ok(Self(signs))
    }
}

impl MarkSigns {
    /// What to draw for a field whose usual text is `text`.
    pub(crate) fn shown(&self, field: &str, text: String) -> String {
        self.0.iter().find(|it| it.0 == field && it.1 == text).map_or(text, |it| it.2.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_first_row_that_takes_a_date_gives_its_format() {
        let noon: jiff::Timestamp = "2024-03-05T12:00:00Z".parse().unwrap();
        let now = noon.to_zoned_datetime(jiff::tz::TimeZone::UTC);
        let row =
            |since, seconds, it: &str| DateByAge { since, seconds, format: DateFormat(it.into()) };
        let rows = [
            row(Some(Since::Today), None, "today"),
            row(Some(Since::Today), Some(86_400), "yesterday"),
            row(None, Some(3 * 86_400), "days"),
            row(Some(Since::Month), None, "month"),
            row(Some(Since::Year), None, "year"),
        ];
        let formats = [-5, 12, 13, 37, 73, 109, 65 * 24]
            .map(|hours| DateByAge::format_among(&rows, noon.as_second() - hours * 3600, &now));
        let expected = ["today", "today", "yesterday", "days", "month", "year", FALLBACK_FORMAT];
        assert_eq!(formats, expected);
    }
}
