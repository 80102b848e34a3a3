//! What feeds and forums send.

use topi_backends::Stored;
use topi_backends::collected::feed;
use topi_backends::collected::forum::{discourse, hacker_news};
use topi_mime::Message;

use super::{assert_printable, text_of};

const URL: &str = "https://example.org/feed/";

/// No text gets out of its header.
fn check(stored: Stored) {
    const OWN: [&str; 10] = [
        "from",
        "subject",
        "date",
        "message-id",
        "references",
        "archived-at",
        "keywords",
        "mime-version",
        "content-type",
        "content-transfer-encoding",
    ];
    let message = Message::parse(stored.bytes, None);
    let head = message.head();
    assert!(head.message_id().is_some());
    assert!(head.fields().iter().all(|field| OWN.iter().any(|name| field.is(name))));
}

pub fn feeds(input: &[u8]) {
    match feed::parse(text_of(input).into(), URL, &URL.parse().unwrap()) {
        Ok(feed) => {
            assert_printable(&feed.title);
            feed.messages().for_each(check);
        }
        Err(error) => assert!(!error.to_string().is_empty()),
    }
}

pub fn forums(input: &[u8]) {
    let replies =
        [discourse::messages_in(input, &URL.parse().unwrap()), hacker_news::messages_in(input)];
    replies.into_iter().flatten().flatten().for_each(check);
}
