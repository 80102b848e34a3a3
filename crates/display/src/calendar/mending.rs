//! Putting right what calendar programs write against the grammar, before it is parsed.

const TIMES: [&str; 6] = ["DTSTART", "DTEND", "DTSTAMP", "RECURRENCE-ID", "EXDATE", "RDATE"];

/// Whether it starts like `20240305` or `2024-03-05`.
fn starts_with_date(text: &str) -> bool {
    let mut signs = text.trim_start().bytes().take(10).filter(|&byte| byte != b'-');
    (0..8).all(|_| signs.next().is_some_and(|byte| byte.is_ascii_digit()))
}

/// Parameters with quotes around the zone's name. Some programs leave them out although the name
/// has a colon, a comma or a semicolon.
fn with_zone_quoted(parameters: &str) -> Option<String> {
    let upper = parameters.to_ascii_uppercase();
    let start = upper.find(";TZID=")? + ";TZID=".len();
    let ends = [";VALUE=", ";RANGE=", ";X-"].iter().filter_map(|it| upper[start..].find(it));
    let (before, rest) = parameters.split_at(start);
    let (zone, after) = rest.split_at(ends.min().unwrap_or(rest.len()));
    (!zone.starts_with('"')).then(|| format!("{before}\"{zone}\"{after}"))
}

/// `rest` follows the name of a property of times.
fn times(rest: &str) -> Option<String> {
    let (at, _) = rest.match_indices(':').find(|(at, _)| starts_with_date(&rest[at + 1..]))?;
    let (parameters, values) = (&rest[..at], &rest[at + 1..]);
    // RFC 3339 has signs between the numbers. A minus after the day starts an offset.
    let plain = |value: &str| match value.trim().split_once(['T', 't']) {
        Some((day, clock)) => format!("{}T{}", day.replace('-', ""), clock.replace(':', "")),
        None => value.trim().replace('-', ""),
    };
    let values = Vec::from_iter(values.split(',').map(plain)).join(",").to_ascii_uppercase();
    Some(format!("{}:{values}", with_zone_quoted(parameters).as_deref().unwrap_or(parameters)))
}

/// As `:+0530`, also from `:+5:30` or `:0530`.
fn offset(rest: &str) -> Option<String> {
    let value = rest.strip_prefix(':')?;
    let digits = value.replace(|c: char| !c.is_ascii_digit(), "");
    let sign = if value.contains('-') { '-' } else { '+' };
    match digits.len() {
        0 => None,
        1 | 2 => Some(format!(":{sign}{digits:0>2}00")),
        _ => Some(format!(":{sign}{digits:0>4}")),
    }
}

/// One calendar with the content of all those in `text`, unfolded.
pub fn mended(text: &str) -> String {
    let unfolded = text.replace("\r\n", "\n").replace("\n ", "").replace("\n\t", "");
    let (mut mended, mut is_inside) = (String::from("BEGIN:VCALENDAR\n"), false);
    for line in unfolded.lines().map(|line| line.trim_start_matches('\u{feff}').trim_end()) {
        let (name, rest) = line.split_at(line.find([';', ':']).unwrap_or(line.len()));
        let name = name.trim().to_ascii_uppercase();
        if matches!(&*name, "BEGIN" | "END") && rest.eq_ignore_ascii_case(":VCALENDAR") {
            is_inside = name == "BEGIN";
        } else if is_inside && !rest.is_empty() {
            let better = match &*name {
                "TZOFFSETFROM" | "TZOFFSETTO" => offset(rest),
                name if TIMES.contains(&name) => times(rest),
                _ => None,
            };
            mended.extend([&name, better.as_deref().unwrap_or(rest), "\n"]);
        }
    }
    mended + "END:VCALENDAR\n"
}
