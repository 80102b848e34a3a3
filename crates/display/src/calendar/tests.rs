use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::*;

const PERIODS: &str = "\
    BEGIN:STANDARD\nDTSTART:16010101T030000\nTZOFFSETFROM:+0200\nTZOFFSETTO:+0100\nRRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10\nEND:STANDARD\n\
    BEGIN:DAYLIGHT\nDTSTART:16010101T020000\nTZOFFSETFROM:+0100\nTZOFFSETTO:+0200\nRRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=3\nEND:DAYLIGHT";

fn calendar(method: &str, zone: &str, periods: &str, lines: &str) -> Calendar {
    let text = format!(
        "BEGIN:VCALENDAR\nMETHOD:{method}\nBEGIN:VTIMEZONE\nTZID:{zone}\n{periods}\nEND:VTIMEZONE\n\
         BEGIN:VEVENT\nUID:u1\n{lines}\nEND:VEVENT\nEND:VCALENDAR\n"
    );
    Calendar::parse(&text).unwrap()
}

fn invitation(lines: &str) -> Calendar {
    calendar("REQUEST", "Customized", PERIODS, lines)
}

/// With the lines that continue it.
fn field(calendar: &Calendar, name: &str) -> String {
    let fields = calendar.events(&TimeZone::UTC).remove(0).fields;
    let lines = fields.into_iter().skip_while(|it| it.0 != name);
    let lines = lines.take_while(|it| it.0 == name || it.0.is_empty());
    Vec::from_iter(lines.map(|it| it.1)).join("; ")
}

#[test]
fn times_are_told_in_the_local_zone() {
    let unknown = "Sun 31 Mar 2024, 10:00 to 11:00 in the unknown zone (UTC+01:00) Moon";
    for (lines, expected) in [
        ("DTSTART:20240305T090000Z\nDURATION:PT30M", "Tue 5 Mar 2024, 09:00 to 09:30 UTC"),
        ("DTSTART;TZID=America/New_York:20240705T210000", "Sat 6 Jul 2024, 01:00 UTC"),
        ("DTSTART;TZID=Tokyo Standard Time:20240705T100000", "Fri 5 Jul 2024, 01:00 UTC"),
        ("DTSTART;TZID=Customized:20240330T100000", "Sat 30 Mar 2024, 09:00 UTC"),
        ("DTSTART;TZID=Customized:20240331T100000", "Sun 31 Mar 2024, 08:00 UTC"),
        ("DTSTART;TZID=Moon:20240331T100000", "Sun 31 Mar 2024, 10:00 in the unknown zone Moon"),
        ("DTSTART;TZID=\"(UTC+01:00) Moon\":20240331T100000\nDURATION:PT1H", unknown),
        (
            "DTSTART:20240305T090000Z\nDTEND;TZID=Moon:20240305T120000",
            "Tue 5 Mar 2024, 09:00 UTC to Tue 5 Mar 2024, 12:00 in the unknown zone Moon",
        ),
        ("dtstart;tzid=Customized:2024-03-31T10:00:00", "Sun 31 Mar 2024, 08:00 UTC"),
        ("DTSTART:2024-03-05T10:00:00-05:00", "Tue 5 Mar 2024, 15:00 UTC"),
        ("DTSTART;TZID=tzone://Microsoft/Utc:20240305T100000", "Tue 5 Mar 2024, 10:00 UTC"),
        (
            "DTSTART;TZID=Customized:20240305T100000\nDTEND:20240305T240000",
            "Tue 5 Mar 2024, 09:00 to 23:00 UTC",
        ),
        ("DTSTART:20240230T100000Z", "at a time that topi cannot read"),
        ("DTSTART:soon", "at a time that topi cannot read"),
        ("DTSTART;VALUE=DATE:20240305\nDTEND;VALUE=DATE:20240306", "Tue 5 Mar 2024, all day"),
        ("DTSTART;VALUE=DATE:20240305\nDURATION:P2D", "Tue 5 Mar 2024 to Wed 6 Mar 2024, all day"),
        (
            "DTSTART;TZID=Customized:20240305T000000\nX-MICROSOFT-CDO-ALLDAYEVENT:TRUE",
            "Tue 5 Mar 2024, all day",
        ),
    ] {
        assert_eq!(field(&invitation(lines), "When"), expected);
    }
}

#[test]
fn the_message_s_own_zone_counts_whatever_it_is_called() {
    let by_days = PERIODS.replace("BYDAY=-1SU", "BYDAY=SU;BYMONTHDAY=25,26,27,28,29,30,31");
    let by_position = PERIODS.replace("BYDAY=-1SU", "BYDAY=SU;BYSETPOS=-1");
    let by_dates = PERIODS
        .replace("RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=10", "RDATE:20231029T030000,20241027T030000")
        .replace("RRULE:FREQ=YEARLY;BYDAY=-1SU;BYMONTH=3", "RDATE:20240331T020000");
    let loose = PERIODS.replace("+0100", "+1:00").replace("+0200", "0200").to_lowercase()
        + "\nBEGIN:X-NOTE\nEND:X-NOTE";
    for (name, parameter) in [
        ("(UTC+01:00) Amsterdam, Berlin", "\"(UTC+01:00) Amsterdam, Berlin\""),
        ("(UTC+01:00) Amsterdam\\, Berlin\\; Bern", "(UTC+01:00) Amsterdam, Berlin; Bern"),
        ("(GMT+05.30) Kolkata", "\"(GMT+05.30) Kolkata\";VALUE=DATE-TIME"),
        ("Asia/Tokyo", "Asia/Tokyo;VALUE=DATE-TIME"),
        ("北京", "北京"),
    ] {
        for periods in [PERIODS, &by_days, &by_position, &by_dates, &loose] {
            for (day, clock) in [("0710", "12:00 UTC"), ("1027", "13:00 UTC")] {
                let start = format!("DTSTART;TZID={parameter}:2024{day}T140000");
                let when = field(&calendar("REQUEST", name, periods, &start), "When");
                assert!(when.ends_with(clock), "{start}: {when}\n{periods}");
            }
        }
    }
    let ended = PERIODS.replace("BYMONTH=3", "BYMONTH=3;UNTIL=20190331T010000Z");
    let summer = calendar("REQUEST", "A", &ended, "DTSTART;TZID=A:20240710T140000");
    assert!(field(&summer, "When").ends_with("13:00 UTC"));
}

#[test]
fn rules_are_put_into_words_or_dates() {
    for (rule, expected) in [
        ("DAILY;INTERVAL=3;COUNT=4", "every 3 days, 4 times"),
        ("WEEKLY", "every week on Wednesday"),
        ("WEEKLY;INTERVAL=2;BYDAY=FR,MO,WE", "every 2 weeks on Monday, Wednesday and Friday"),
        ("WEEKLY;BYDAY=MO,TU,WE,TH,FR", "every working day"),
        ("DAILY;UNTIL=20240731T220000Z", "every day, until Wed 31 Jul 2024"),
        ("MONTHLY", "the 10th of each month"),
        ("MONTHLY;BYDAY=2WE", "the second Wednesday of each month"),
        ("MONTHLY;BYDAY=WE;BYSETPOS=2;COUNT=6", "the second Wednesday of each month, 6 times"),
        ("MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1", "the last working day of each month"),
        (
            "MONTHLY;INTERVAL=3;BYDAY=1MO,-2FR",
            "the first Monday and the second to last Friday of every third month",
        ),
        ("MONTHLY;BYMONTHDAY=22,-1", "the 22nd and the last day of each month"),
        ("MONTHLY;BYMONTHDAY=31", "the 31st of each month that has one"),
        ("YEARLY", "the 10th of July each year"),
        ("YEARLY;BYMONTH=11;BYDAY=4TH", "the fourth Thursday of November each year"),
        ("WEEKLY;INTERVAL=2;BYDAY=WE,SU;WKST=SU", "every 2 weeks on Sunday and Wednesday"),
        ("MONTHLY;BYDAY=MO,TU,WE,TH,FR", "every working day of each month"),
        ("YEARLY;BYMONTH=2;BYMONTHDAY=29", "the 29th of February each year that has one"),
        ("MONTHLY;BYMONTHDAY=45", "by a rule that topi cannot read: FREQ=MONTHLY;BYMONTHDAY=45"),
        ("HOURLY;INTERVAL=6", "every 6 hours"),
        ("FORTNIGHTLY", "by a rule that topi cannot read: FREQ=FORTNIGHTLY"),
    ] {
        let event =
            invitation(&format!("DTSTART;TZID=Customized:20240710T140000\nRRULE:FREQ={rule}"));
        assert_eq!((&*field(&event, "Repeats"), &*field(&event, "Next")), (expected, ""));
    }
    // The rules are examples in RFC 5545, section 3.8.5.3.
    for (start, rule, expected) in [
        (
            "19980213",
            "MONTHLY;BYDAY=FR;BYMONTHDAY=13",
            ["13 Feb 1998", "13 Mar 1998", "13 Nov 1998"],
        ),
        ("19970512", "YEARLY;BYWEEKNO=20;BYDAY=MO", ["12 May 1997", "11 May 1998", "17 May 1999"]),
        (
            "19970101",
            "YEARLY;INTERVAL=3;BYYEARDAY=1,100",
            ["1 Jan 1997", "10 Apr 1997", "1 Jan 2000"],
        ),
        ("19970519", "YEARLY;BYDAY=20MO", ["19 May 1997", "18 May 1998", "17 May 1999"]),
        ("19970902", "DAILY;BYHOUR=9,10", ["2 Sep 1997, 09:00", "2 Sep 1997, 10:00", "3 Sep 1997"]),
    ] {
        let next =
            field(&invitation(&format!("DTSTART:{start}T090000Z\nRRULE:FREQ={rule}")), "Next");
        assert!(
            next.split("; ").zip(expected).filter(|(a, b)| a.contains(b)).count() == 3,
            "{next}"
        );
    }
}

#[test]
fn a_rule_whose_days_are_others_here_names_its_zone() {
    let event = invitation(
        "DTSTAMP:20240315T000000Z\nDTSTART;TZID=Customized:20240305T003000\nRRULE:FREQ=WEEKLY;COUNT=5\n\
         EXDATE;TZID=Customized:20240326T003000",
    );
    assert_eq!(field(&event, "Repeats"), "every week on Tuesday, 5 times, in the zone Customized");
    assert_eq!(field(&event, "Next"), "Mon 18 Mar 2024, 23:30 UTC; Mon 1 Apr 2024, 22:30 UTC");
    assert_eq!(field(&event, "Except"), "Mon 25 Mar 2024, 23:30 UTC");
}

#[test]
fn dates_that_are_left_out_are_told_by_the_clock_of_the_start() {
    let start = "DTSTART;TZID=Customized:20240308T100000\nRRULE:FREQ=DAILY;COUNT=5";
    let event = invitation(&format!("{start}\nEXDATE:20240309T100000"));
    assert_eq!(field(&event, "Except"), "Sat 9 Mar 2024, 09:00 UTC");
    let event = invitation(&format!("{start}\nEXRULE:FREQ=WEEKLY;BYDAY=SA,SU"));
    assert_eq!(field(&event, "Except"), "every weekend day");
    assert_eq!(
        field(&event, "Next"),
        "Fri 8 Mar 2024, 09:00 UTC; Mon 11 Mar 2024, 09:00 UTC; Tue 12 Mar 2024, 09:00 UTC"
    );
}

#[test]
fn every_event_of_a_loose_file_is_read_or_counted() {
    let file = |lines: &str| {
        format!(
            "Saved today\r\nBEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\nUID:1\r\n{lines}\r\nEND:VEVENT\r\nEND:VCALENDAR\r\n"
        )
    };
    let series = file("SUMMARY:Choir\r\nORGANIZER;CN=Lind, Bo:mailto:bo@example.org");
    let both = Calendar::parse(&(series.clone() + &file("RECURRENCE-ID:20240305"))).unwrap();
    assert_eq!(field(&both, "Organizer"), "Lind, Bo <bo@example.org>");
    assert_eq!(both.events(&TimeZone::UTC)[1].fields[0], ("Event", "Choir".into()));
    let events = Calendar::parse(&series.repeat(52)).unwrap().events(&TimeZone::UTC);
    assert_eq!(events[49].fields.last().unwrap(), &("Not shown", "2 more events".into()));

    let folded =
        b"Content-Type: text/calendar; charset=utf-8\n\nBEGIN:VCALENDAR\r\nBEGIN:VEVENT\r\n\
        SUMMARY:K\xc3\r\n \xbcche\r\n";
    let message = Message::parse(folded.to_vec(), None);
    let calendar = Calendar::parse(&parts_of(&message).next().unwrap().text()).unwrap();
    assert_eq!(field(&calendar, "Event"), "Küche");
}

#[test]
fn one_occurrence_is_told_from_the_series() {
    for (method, lines, expected) in [
        ("CANCEL", "RECURRENCE-ID:20240305T090000Z", "only this occurrence is cancelled"),
        (
            "REQUEST",
            "RECURRENCE-ID:20240305T090000Z\nSTATUS:CANCELLED",
            "only this occurrence is cancelled",
        ),
        (
            "CANCEL",
            "RECURRENCE-ID;RANGE=THISANDFUTURE:20240305T090000Z",
            "this and all later occurrences are cancelled",
        ),
        ("CANCEL", "RRULE:FREQ=DAILY", "the whole series is cancelled"),
        ("REQUEST", "RRULE:FREQ=DAILY\nSEQUENCE:1", "the whole series"),
        ("REQUEST", "RECURRENCE-ID:20240305T090000Z", "only this occurrence"),
        (
            "REQUEST",
            "RECURRENCE-ID:20240304T080000Z",
            "only this occurrence, moved from Mon 4 Mar 2024, 08:00 UTC",
        ),
        (
            "REQUEST",
            "RECURRENCE-ID;TZID=A:20240304T000000",
            "only this occurrence, moved from Mon 4 Mar 2024",
        ),
        ("CANCEL", "SEQUENCE:1", ""),
    ] {
        let event = calendar(method, "A", PERIODS, &format!("DTSTART:20240305T090000Z\n{lines}"));
        assert_eq!(field(&event, "Scope"), expected);
        assert_eq!(event.wants_answer(), method == "REQUEST" && !lines.contains("CANCELLED"));
    }
    let bare = calendar("CANCEL", "A", PERIODS, "RECURRENCE-ID:20240305T090000Z\nRRULE:FREQ=DAILY");
    assert_eq!(field(&bare, "Repeats"), "");
    assert_eq!(field(&bare, "When"), "Tue 5 Mar 2024, 09:00 UTC");
}

#[test]
fn an_answer_names_the_event_and_only_its_own_attendee() {
    let calendar = invitation(
        "SEQUENCE:2\nORGANIZER:MAILTO:bo@example.org\nATTENDEE:mailto:cy@example.org\n\
             ATTENDEE;RSVP=TRUE:mailto:Ann@example.org\nBEGIN:VALARM\nACTION:DISPLAY\nEND:VALARM",
    );
    let own = ["a@example.org".into(), "ann@example.org".into()];
    let reply = calendar.reply(Answer::Declined, &own, Timestamp::UNIX_EPOCH).unwrap();
    assert_eq!(reply.organizer, "bo@example.org");
    for line in [
        "METHOD:REPLY",
        "UID:u1",
        "SEQUENCE:2",
        "DTSTAMP:19700101T000000Z",
        "ATTENDEE;PARTSTAT=DECLINED:mailto:Ann@example.org",
    ] {
        assert!(reply.calendar.contains(&format!("\n{line}\r\n")), "{}", reply.calendar);
    }
    assert!(!reply.calendar.contains("cy@") && !reply.calendar.contains("VALARM"));
}
