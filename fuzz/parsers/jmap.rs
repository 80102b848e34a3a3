//! What JMAP servers send.

use topi_backends::jmap::heads::{head_of, outline_of, overview_of};
use topi_backends::jmap::push::Events;
use topi_backends::jmap::reply::{Changed, Changes, Email, Got, Mailbox, Page, answers, typed};
use topi_backends::jmap::session::Session;
use topi_model::Field;

use super::assert_printable;

/// The input is taken for a session, and for the reply to a request.
pub fn replies(input: &[u8]) {
    match Session::parse(input, "https://example.org/jmap".parse().unwrap()) {
        Ok(session) => {
            assert!(
                session.limits.max_objects_in_get > 0 && session.limits.max_calls_in_request > 0
            );
            assert!(session.places().iter().all(|url| url.scheme().starts_with("http")));
        }
        Err(failure) => assert_printable(&failure.to_string()),
    }
    let methods = ["Email/get", "Mailbox/get", "Email/changes", "Email/query", "Email/set"];
    let Ok((all, _)) = answers(input, &methods) else { return };
    assert_eq!(all.len(), methods.len());
    for answer in all {
        let failures = [
            typed::<Got<Mailbox>>(answer.clone()).err(),
            typed::<Changes>(answer.clone()).err(),
            typed::<Page>(answer.clone()).err(),
            typed::<Changed>(answer.clone()).and_then(Changed::creation).err(),
        ];
        for failure in failures.into_iter().flatten() {
            assert_printable(&failure.to_string());
        }
        for email in typed::<Got<Email>>(answer).map(|got| got.list).unwrap_or_default() {
            assert_printable(email.id.as_str());
            assert!(outline_of(&email).is_none_or(|outline| outline.ends_with(b"\r\n")));
            let head = head_of(&email);
            // No value ends the head early.
            let end = head.windows(4).position(|it| it == b"\r\n\r\n");
            assert!(end.is_none_or(|end| end + 4 == head.len()));
            assert_printable(overview_of(&email, head).get(Field::Subject));
        }
    }
}

/// The events are the same in whatever pieces they come.
pub fn events(input: &[u8]) {
    let Ok(at_once) = Events::default().feed(input) else { return };
    let (mut reader, size) = (Events::default(), input.len() % 7 + 1);
    assert_eq!(Vec::from_iter(input.chunks(size).flat_map(|it| reader.feed(it).unwrap())), at_once);
    assert!(at_once.iter().filter(|event| event.concerns("a")).count() <= input.len() / 6);
}
