//! Dates as mail programs write them, which is seldom quite as RFC 5322 says.

use jiff::Timestamp;
use jiff::civil::{Date, DateTime, Time};
use jiff::tz::Offset;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

/// Whether `word` is `name`, or its first three or more letters.
pub fn abbreviates(word: &str, name: &str) -> bool {
    word.len() >= 3 && name.get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
}

/// 1 for `Jan` or `January`.
pub fn month_number(word: &str) -> Option<i8> {
    MONTHS.iter().zip(1..).find_map(|(name, number)| abbreviates(word, name).then_some(number))
}

/// Seconds since 1970. A date with no zone is in UTC. One that only an unset clock would give
/// counts as unreadable.
pub fn parse(text: &str) -> Option<i64> {
    const A_DAY: i64 = 86_400;
    let (civil, offset) = parse_civil(text)?;
    let seconds = offset.to_timestamp(civil).ok().map(Timestamp::as_second)?;
    (seconds > A_DAY).then_some(seconds)
}

/// The date and time as written, and their zone. The pieces may come in any usual order.
pub fn parse_civil(text: &str) -> Option<(DateTime, Offset)> {
    let mut pieces = Pieces::default();
    let uncommented = text.split('(').next().unwrap_or_default();
    for word in uncommented.split([' ', '\t', '\r', '\n', ',']).filter(|word| !word.is_empty()) {
        match word.split_once('T').filter(|(day, _)| day.ends_with(|c: char| c.is_ascii_digit())) {
            Some((day, time)) => {
                pieces.take(day);
                pieces.take(time);
            }
            None => pieces.take(word),
        }
    }
    pieces.zone_minutes = pieces.zone_minutes.or_else(|| windows_zone(uncommented));
    pieces.finish()
}

#[derive(Default)]
struct Pieces {
    month: Option<i8>,
    /// Day, year and perhaps month, as written, with their count of digits.
    numbers: Vec<(i16, usize)>,
    time: Option<[i8; 3]>,
    afternoon: Option<bool>,
    zone_minutes: Option<i32>,
}

impl Pieces {
    fn take(&mut self, word: &str) {
        if word.starts_with(['+', '-']) {
            self.zone_minutes = numeric_zone(word).or(self.zone_minutes);
        } else if word.starts_with(|c: char| c.is_ascii_digit()) && word.contains(':') {
            let zone =
                word.trim_start_matches(|c: char| c.is_ascii_digit() || c == ':' || c == '.');
            let mut units = word[..word.len() - zone.len()].split([':', '.']);
            self.time =
                Some([(); 3].map(|()| units.next().and_then(|n| n.parse().ok()).unwrap_or(0)));
            self.take_suffix(zone);
        } else if self.time.is_some() && word.contains(['+', '-']) && word.starts_with(['G', 'U']) {
            self.take_suffix(word.trim_start_matches(char::is_alphabetic));
        } else {
            for piece in word.split(['-', '/', '.']) {
                self.take_piece(piece);
            }
        }
    }

    fn take_suffix(&mut self, suffix: &str) {
        match numeric_zone(suffix) {
            Some(minutes) => self.zone_minutes = Some(minutes),
            None => self.take_piece(suffix),
        }
    }

    fn take_piece(&mut self, piece: &str) {
        if let Ok(number) = piece.parse() {
            self.numbers.push((number, piece.len()));
        } else if let Some(month) = month_number(piece) {
            // The later one wins: in Spanish and Italian, Tuesday is "mar".
            self.month = Some(month);
        } else if piece.eq_ignore_ascii_case("am") || piece.eq_ignore_ascii_case("pm") {
            self.afternoon = Some(piece.starts_with(['p', 'P']));
        } else {
            self.zone_minutes = self.zone_minutes.or(named_zone(piece));
        }
    }

    fn finish(self) -> Option<(DateTime, Offset)> {
        let (year, month, day) = match (self.month, &self.numbers[..]) {
            (Some(month), &[(year, 4), (day, _), ..] | &[(day, _), (year, _), ..]) => {
                (year, month.into(), day)
            }
            (None, &[(year, 4), (month, _), (day, _), ..]) => (year, month, day),
            (None, &[(day @ 13.., _), (month, _), (year, _), ..])
            | (None, &[(month, _), (day @ 13.., _), (year, _), ..]) => (year, month, day),
            _ => return None,
        };
        let unsigned_zone = || match self.numbers[..] {
            [_, _, (zone, 4)] if self.month.is_some() && zone <= 1400 && zone % 100 % 15 == 0 => {
                numeric_zone(&format!("+{zone:04}"))
            }
            _ => None,
        };
        let zone_minutes = self.zone_minutes.or_else(unsigned_zone).unwrap_or(0);
        let year = match year {
            0..50 => year + 2000,
            50..1000 => year + 1900,
            _ => year,
        };
        let [hour, minute, second] = self.time.unwrap_or_default();
        let hour = self.afternoon.map_or(hour, |pm| hour % 12 + if pm { 12 } else { 0 });
        let date = Date::new(year, month.try_into().ok()?, day.try_into().ok()?).ok()?;
        let time = Time::new(hour, minute, second.min(59), 0).ok()?;
        let offset = Offset::from_seconds(zone_minutes * 60).ok()?;
        Some((DateTime::from_parts(date, time), offset))
    }
}

/// `+0100`, `-05:30` or `+2`, in minutes. Some programs put `+` before a negative one too.
fn numeric_zone(word: &str) -> Option<i32> {
    let word = word.strip_prefix('+').filter(|rest| rest.starts_with('-')).unwrap_or(word);
    let digits = word.strip_prefix(['+', '-'])?.replace(':', "");
    let number = i32::from(digits.parse::<u16>().ok()?);
    let minutes = if digits.len() <= 2 { number * 60 } else { number / 100 * 60 + number % 100 };
    (minutes < 24 * 60).then_some(if word.starts_with('-') { -minutes } else { minutes })
}

fn named_zone(word: &str) -> Option<i32> {
    let hours = match word.to_ascii_uppercase().as_str() {
        "BST" | "CET" | "MET" | "MEZ" | "WEST" => 1,
        "CEST" | "MEST" | "MESZ" | "EET" => 2,
        "EEST" | "MSK" => 3,
        "JST" | "KST" => 9,
        "EDT" => -4,
        "EST" | "CDT" => -5,
        "CST" | "MDT" => -6,
        "MST" | "PDT" => -7,
        "PST" => -8,
        _ => return None,
    };
    Some(hours * 60)
}

/// The zone of a date that ends in such as `Eastern Daylight Time`, in minutes.
fn windows_zone(date: &str) -> Option<i32> {
    let (rest, season) = date.trim_end().strip_suffix(" Time")?.rsplit_once(' ')?;
    let region = rest.rsplit(|c: char| c.is_ascii_digit()).next()?.trim_start();
    let hours = match region.trim_start_matches("AM ").trim_start_matches("PM ") {
        "GMT" | "Greenwich" => 0,
        "W. Europe" | "Central Europe" | "Central European" | "Romance" => 1,
        "Arab" | "Russian" => 3,
        "Arabian" => 4,
        "China" | "Taipei" => 8,
        "Tokyo" | "Korea" => 9,
        "AUS Eastern" => 10,
        "Eastern" | "US Eastern" => -5,
        "Central" => -6,
        "Mountain" | "US Mountain" => -7,
        "Pacific" => -8,
        _ => return None,
    };
    Some((hours + i32::from(season == "Daylight")) * 60)
}
