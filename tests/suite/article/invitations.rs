use topi_mime::Message;
use topi_testkit::Screen;

use super::{click, home_with, install, multipart, wait_for_file};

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
