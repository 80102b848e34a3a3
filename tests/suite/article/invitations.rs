use topi_mime::Message;
use topi_testkit::{Ran, Screen};

use super::{click, home_with, install, multipart, wait_for_file};
use crate::fixture::empty_home;

const INVITATION: &str = "Content-Type: text/calendar; method=REQUEST; charset=utf-8\n\n\
    BEGIN:VCALENDAR\nVERSION:2.0\nMETHOD:REQUEST\nBEGIN:VEVENT\nUID:42@example.org\nSUMMARY:Küche plan\n\
    DTSTART;TZID=Europe/Berlin:20240305T100000\nDTEND;TZID=Europe/Berlin:20240305T110000\n\
    RRULE:FREQ=WEEKLY;BYDAY=TU;COUNT=3\nLOCATION:Room 2\\, upstairs\nDESCRIPTION:Bring\\nspoons\n\
    ORGANIZER;CN=Bo:mailto:bo@example.org\nATTENDEE;PARTSTAT=ACCEPTED:mailto:cy@example.org\n\
    ATTENDEE;RSVP=TRUE:mailto:me@example.org\nEND:VEVENT\nEND:VCALENDAR";

#[test]
fn an_invitation_is_shown_in_local_time_and_answered_to_its_organizer() {
    let settings = "[identity]\naddress = 'me@example.org'\n[send]\ncommand = ['bin/send']\n";
    let home = home_with(settings, &[multipart("alternative", &["\nPlease come.", INVITATION])]);
    install(&home, "send", "cat > \"$HOME/sent\"; echo \"$@\" > \"$HOME/envelope\"");
    let mut screen = Screen::start(home.command(&["INBOX"]).env("TZ", "JST-9"), 100, 40);
    screen
        .see("Invitation: Küche plan\n When: Tue 5 Mar 2024, 18:00 to 19:00 JST\n Repeats: every week on Tuesday, 3 times")
        .see("Where: Room 2, upstairs\n Organizer: Bo <bo@example.org>")
        .see("Attendees: cy@example.org (accepted), me@example.org")
        .see("Bring\n spoons");
    for status in ["DECLINED", "ACCEPTED"] {
        home.write("envelope", "");
        if status == "DECLINED" {
            screen.press("K a d").see("Subject Declined: Küche plan");
        } else {
            click(&mut screen, "[Accept]").see("Subject Accepted: Küche plan");
        }
        screen.press("C-c C-c");
        wait_for_file(&home, "envelope", "bo@example.org");
        let sent = Message::parse(home.read("sent").into(), None);
        let reply = sent.parts().find(|part| part.mime_type() == "text/calendar").unwrap();
        assert_eq!(reply.parameter("method"), Some("REPLY"));
        let attendee = format!("ATTENDEE;PARTSTAT={status}:mailto:me@example.org\n");
        assert!(
            reply.text().contains(&attendee) && reply.text().contains("UID:42@example.org"),
            "{}",
            reply.text()
        );
    }
}

#[test]
fn show_prints_the_event_by_its_own_zone_and_rule() {
    let sample = include_str!("screens/invitation.eml");
    let rule = "RRULE:FREQ=MONTHLY;BYDAY=WE;BYSETPOS=2;COUNT=6";
    let kolkata =
        sample.replace("(UTC+01:00) Amsterdam, Berlin, Bern", "(GMT+05.30) Kolkata/Chennai");
    let one = sample.replace("METHOD:REQUEST", "METHOD:CANCEL");
    let cases = [
        (
            sample.into(),
            "When: Wed 10 Jul 2024, 12:00 to 13:00 UTC\nRepeats: the second Wednesday of each month, 6 times\n",
        ),
        (kolkata.replace("+0100", "+0530").replace("+0200", "+0530"), "2024, 08:30 to 09:30 UTC\n"),
        (
            sample.replace(rule, "RRULE:FREQ=MONTHLY;BYDAY=MO,TU,WE,TH,FR;BYSETPOS=-1"),
            "Repeats: the last working day of each month\n",
        ),
        (
            sample.replace("TZID:(", "TZID:Other ("),
            "14:00 to 15:00 in the unknown zone (UTC+01:00) Am",
        ),
        (
            one.replace(rule, "RECURRENCE-ID:20240710T120000Z"),
            "only this occurrence is cancelled\n",
        ),
    ];
    let home = empty_home();
    let show = |arguments: &[&str]| Ran::of(home.command(arguments).env("TZ", "UTC"));
    for (message, expected) in cases {
        home.write("a.eml", message);
        let text = show(&["show", "a.eml"]).stdout;
        assert!(text.contains(expected) && text.matches("the figures").count() == 1, "{text}");
    }
    let file = |text: &str| text.replace("text/calendar; method=REQUEST", "application/ics");
    let (copy, other) = (file(INVITATION), file(&INVITATION.replace("Küche", "Garden")));
    home.write("b.eml", multipart("mixed", &[INVITATION, &copy, &other]));
    let text = show(&["show", "b.eml"]).stdout;
    assert!(["Küche plan", "Garden plan"].iter().all(|it| text.matches(it).count() == 1), "{text}");
    let shown = show(&["show", "a.eml", "--format", "json"]).json().next().unwrap();
    let event = &shown["events"][0];
    assert!(event["title"] == "Budget talk" && event["start"] == "2024-07-10T12:00:00Z", "{event}");
    assert!(event["cancelled"] == true && event["occurrence"] == true, "{event}");
}
