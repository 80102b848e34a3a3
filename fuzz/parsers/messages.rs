//! Messages, and all that is read out of their text.

use topi_compose::answer::{self, Answering};
use topi_compose::mime::{self, TextEncoding};
use topi_compose::{ATTACH, Draft, Finished, addresses, delay, links};
use topi_decode::{Encoding, SeriesPart};
use topi_display::calendar::{Answer, Calendar};
use topi_display::dates::{DateForm, in_form};
use topi_display::links::LinkContext;
use topi_display::markup::{StyledLine, TextStyle};
use topi_display::patches::{self, Label, Text, Version};
use topi_display::washing::wash;
use topi_display::{Treatment, codes, rewriting};
use topi_mime::{Message, html};
use topi_model::mail::{Mailbox, charset, date};
use topi_model::text::safe_text;
use topi_model::{Field, Overview};
use topi_spam::nocem::Notice;

use super::{assert_printable, now, text_of};

/// It leads neither upwards nor to a hidden file, and cannot pass for an option.
#[track_caller]
fn assert_is_file_name(name: &str) {
    assert_printable(name);
    let is_plain = !name.is_empty() && !name.starts_with(['.', '-']) && !name.contains('/');
    assert!(is_plain && name.len() < 256, "{name:?}");
}

pub fn messages(input: &[u8]) {
    let message = Message::parse(input.into(), None);
    assert_eq!(message.raw(), input);
    let overview = message.overview(0);
    let packed = Overview::pack(&[(7, &overview)]);
    let unpacked = Overview::unpack(&packed.outlines, &packed.texts, u64::MAX);
    assert_eq!(unpacked, Some(vec![(7, overview.clone())]));
    for field in [Field::Subject, Field::From, Field::To, Field::MessageId, Field::References] {
        assert_printable(overview.get(field));
    }
    for (part, number) in message.parts().zip(1..) {
        assert_is_file_name(&part.name_for_saving(number));
        assert_printable(part.mime_type());
        part.head().all().iter().for_each(|(_, value)| assert_printable(value));
        assert!(part.numbers().contains(&number));
        rewriting::with_entity(&message, part, &rewriting::Entity::deleted(part));
    }
    assert_eq!(message.sections().len(), message.parts().count());
    message.text(40);
    let laid_out = html::render(&text_of(input), html::Form::Screen, 40);
    let washed = wash(laid_out.text.clone(), [Treatment::NonAscii].into_iter().collect());
    assert!(laid_out.spans.iter().all(|span| laid_out.text.get(span.place.clone()).is_some()));
    let carried = topi_display::restyling::carried_over(&laid_out, &washed);
    assert!(carried.iter().all(|span| washed.get(span.place.clone()).is_some()));
    topi_display::history::start(&Vec::from_iter(washed.lines()), "Re: a");
    let page = html::sanitize(&text_of(input), "picture-", html::RemoteContent::LeftOut)
        .html
        .to_lowercase();
    assert!(["<script", "<meta", "<link", "<iframe"].iter().all(|tag| !page.contains(tag)));
    rewriting::as_multipart(&message);
    topi_spam::tokens::of(&message);
    topi_spam::blocklist::relays(&message.head());
    let mut own = topi_spam::dmarc::OwnServer::default();
    own.add_receiver(&message.head());
    own.reports_failure(&message.head());
    assert_answer_attaches_nothing(&message);
}

fn assert_answer_attaches_nothing(message: &Message) {
    let mut draft = Draft::default();
    Answering { own: &[], ignores_reply_to: false }.wide_reply(&[message.head()], &mut draft);
    answer::continue_thread(&message.head(), &mut draft);
    answer::list_address(&message.head());
    let set = ["To", "Cc", "Subject", "In-Reply-To", "References", "Thread-Topic", "Thread-Index"];
    assert_has_only(&draft, &set);
}

/// As it comes back from the editor.
#[track_caller]
fn assert_has_only(draft: &Draft, names: &[&str]) {
    if !draft.headers.is_empty() {
        let edited = Draft::parse(&draft.to_text());
        assert!(edited.headers.iter().all(|(name, _)| names.contains(&&**name)), "{edited:?}");
    }
}

pub fn addresses(input: &[u8]) {
    let text = text_of(input);
    Mailbox::parse_author(&text);
    if let Ok(people) = addresses::parse("To", &text) {
        let again = Mailbox::parse_list(&addresses::format_list(&people));
        let addresses = |all: &[Mailbox]| Vec::from_iter(all.iter().map(|it| it.address.clone()));
        assert_eq!(addresses(&again), addresses(&people));
    }
    if let Some(draft) = links::mailto(&text) {
        let allowed = ["To", "Cc", "Bcc", "Subject", "In-Reply-To", "References", "Keywords"];
        assert_has_only(&draft, &allowed);
    }
    let folder = charset::encode_folder_name(&text);
    assert_eq!(charset::decode_folder_name(&folder), text);
    charset::decode_folder_name(&text);
}

pub fn dates(input: &[u8]) {
    let text = text_of(input);
    if let Some(seconds) = date::parse(&text) {
        let universal = in_form(&text, DateForm::Ut, "", &now());
        assert_eq!(date::parse(&universal), Some(seconds), "{universal}");
    }
    in_form(&text, DateForm::CombinedLapsed, "", &now());
    delay::due(&text, &now(), 8).ok();
    if let Ok(due) = topi_compose::when::parse_when(&text, &now()) {
        assert!(due > now().timestamp());
    }
    topi_spam::hashcash::is_valid(&text, &["ann@example.org".into()], 1, now().timestamp());
    if let Some(calendar) = Calendar::parse(&text) {
        let events = calendar.events(now().time_zone());
        events.iter().flat_map(|it| &it.fields).for_each(|(_, value)| assert_printable(value));
        calendar.reply(Answer::Accepted, &["ann@example.org".into()], now().timestamp()).ok();
    }
}

pub fn drafts(input: &[u8]) {
    let draft = Draft::parse(&text_of(input));
    draft.attachments();
    let finished = Finished::new(input).public();
    finished.recipients();
    assert_eq!(finished.head().text("bcc"), None);
    finished.with_encoded_head();
    if let Ok(converted) = topi_compose::seven_bit::converted(input.into()) {
        assert!(converted.is_ascii());
    }
    // Lines that are no headers are refused before this.
    let is_sound = draft.headers.iter().all(|(name, _)| !name.is_empty());
    if is_sound && let Ok(head) = mime::head(&draft) {
        let bytes = [head.as_bytes(), &mime::entity(&draft, &[], TextEncoding::Exact)].concat();
        let sent = Message::parse(bytes, None);
        assert_eq!(sent.head().text(ATTACH), None);
        if draft.is_markdown() {
            let page = sent.parts().last().unwrap().text();
            assert!(!page.contains("<script") && !page.contains("<img"), "{page}");
        } else if draft.get("Content-Type").is_none()
            && !draft.body.contains(['\r', '\x1b', '\u{feff}'])
        {
            assert_eq!(sent.text(72).trim_end_matches('\n'), draft.body.trim_end_matches('\n'));
        }
    }
}

pub fn encoded_files(input: &[u8]) {
    use Encoding::*;
    for encoding in [Uu, Yenc, BinHex, Shar, PostScript] {
        for file in topi_decode::unpack(encoding, input) {
            file.name.split('/').for_each(assert_is_file_name);
        }
    }
    let mut end = 0;
    for file in topi_decode::embedded_files(input) {
        assert_is_file_name(&file.name);
        assert!(end <= file.range.start && file.range.end <= input.len());
        end = file.range.end;
    }
    SeriesPart::of(&text_of(input));
}

pub fn nocem(input: &[u8]) {
    for (id, group) in Notice::parse(&text_of(input)).unwrap_or_default().articles {
        assert!(id.starts_with('<') && id.ends_with('>') && !group.is_empty());
    }
}

pub fn patches(input: &[u8]) {
    let message = Message::parse(input.into(), None);
    Label::parse(&message.head().text("subject").unwrap_or_default());
    let trailers = patches::trailers_in(&message);
    patches::base_commit(&text_of(input));
    text_of(input).parse::<patches::Pick>().ok();
    if let Some(text) = Text::of(&message) {
        let half = Text { log: String::new(), diff: text.diff[..text.diff.len() / 2].into() };
        let [old, new] = [&half, &text].map(|text| [Version::new(1, "Title", text)]);
        for line in patches::range_diff(&old, &new).iter().flat_map(|pair| &pair.lines) {
            assert_eq!(safe_text(line), *line);
        }
        let mail = patches::for_git(&message, &text, &trailers);
        // git would take a second one for another patch.
        let lines = mail.split(|&byte| byte == b'\n');
        assert_eq!(lines.filter(|line| line.starts_with(b"From ")).count(), 1);
    }
}

pub fn washing(input: &[u8]) {
    let text = text_of(input);
    for &treatment in Treatment::ALL {
        wash(text.to_string(), [treatment].into_iter().collect());
    }
    codes::from_idna(&codes::from_hz(&text));
    let mut pen = TextStyle::default();
    let read = |line| StyledLine::from_controls(line, true, Some(&mut pen));
    let marked: Vec<StyledLine> = text.lines().map(read).collect();
    let lines: Vec<&str> = marked.iter().map(|line| &*line.text).collect();
    for (line, facts) in lines.iter().zip(topi_display::lines::analyse(&lines)) {
        assert_eq!(safe_text(line), *line);
        let links =
            topi_display::links::find(line, LinkContext::Body).into_iter().map(|link| link.0);
        let pieces = topi_display::wrapping::pieces(line, 12, "");
        for place in links.chain(pieces).chain(facts.changed) {
            assert!(line.get(place).is_some());
        }
        let emphasized = StyledLine::emphasized(&line[facts.prefix..]);
        assert!(emphasized.looks.iter().all(|it| emphasized.text.get(it.0.clone()).is_some()));
    }
}
