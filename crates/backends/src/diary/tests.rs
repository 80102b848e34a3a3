use super::*;

fn schedule(values: &str) -> Result<Schedule, ScheduleError> {
    let lines = header_names().into_iter().zip(values.split(' '));
    let head: String = lines.map(|(name, value)| format!("{name}: {value}\n")).collect();
    Schedule::of(head.as_bytes())
}

#[test]
fn the_next_occurrence_follows_the_rules_of_cron() {
    // A Tuesday.
    let now: Timestamp = "2024-03-05T09:07:00Z".parse().unwrap();
    for (values, next) in [
        ("* * * * * * UTC", Some("2024-03-05T09:08:00Z")),
        ("0,30 8-9 * * * * GMT", Some("2024-03-05T09:30:00Z")),
        ("0 12 * * * 0 CET", Some("2024-03-10T11:00:00Z")),
        ("0 12 7 * * 5 Z", Some("2024-03-07T12:00:00Z")),
        ("0 12 20 * * 5 Z", Some("2024-03-08T12:00:00Z")),
        ("0 0 29 2 * * -0130", Some("2028-02-29T01:30:00Z")),
        ("0 0 1 1 2023,2071 * UT", Some("2071-01-01T00:00:00Z")),
        ("7 9 5 3 2024 * UTC", None),
        ("0 0 31 2 * * UTC", None),
    ] {
        let found = schedule(values).unwrap().next_after(now).map(|time| time.to_string());
        assert_eq!(found.as_deref(), next, "{values}");
    }
}

#[test]
fn reminders_count_from_the_start_of_their_unit() {
    // On Thursday the 14th, at 18:30.
    let event = schedule("30 18 14 3 2024 * UTC").unwrap();
    for (lead, monday, comes) in [
        ("0 days", false, "2024-03-14T00:00:00Z"),
        ("1 day", false, "2024-03-13T00:00:00Z"),
        ("6 hours", false, "2024-03-14T12:00:00Z"),
        ("360 minutes", false, "2024-03-14T12:30:00Z"),
        ("0 weeks", false, "2024-03-10T00:00:00Z"),
        ("1 Week", true, "2024-03-04T00:00:00Z"),
        ("1 month", false, "2024-02-01T00:00:00Z"),
        ("0 years", false, "2024-01-01T00:00:00Z"),
        ("1 year", false, "2024-03-14T18:30:00Z"),
    ] {
        let reminders =
            Reminders { leads: vec![lead.parse().unwrap()], week_starts_on_monday: monday };
        let at = |minutes: i64| comes.parse::<Timestamp>().unwrap() + minutes.minutes();
        let due = [(-9, -1), (-1, 0), (0, 9)]
            .map(|(since, now)| reminders.is_due(&event, at(since), at(now)));
        assert_eq!(due, [false, true, false], "{lead}");
    }
}

#[test]
fn a_bad_schedule_names_its_header() {
    for (values, header) in [
        ("60 * * * * * *", "Minute"),
        ("* 9-3 * * * * *", "Hour"),
        ("* * * * 24 * *", "Year"),
        ("* * * * * * Mars", "Time-Zone"),
        ("* * * * *", "Dow"),
    ] {
        assert!(schedule(values).unwrap_err().to_string().contains(&format!("X-Diary-{header}")));
    }
}
