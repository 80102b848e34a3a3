//! The text of one article as searches see it. The index and the scanner both take it from
//! here, which is why they agree.

use std::borrow::Cow;
use std::cell::OnceCell;

use topi_mime::{Message, Part};
use topi_model::mail::Mailbox;
use topi_model::{Field, Overview};

use crate::diff::{self, DiffLine, Diffs, Landmark, Layout, PatchId};
use crate::words::{SEPARATOR, fold};
use crate::{Item, Phrase, Zone};

/// How much of a body is searched.
const MAX_BODY_BYTES: usize = 32 << 20;
/// How much of one name, address or file name is searched. The index holds each whole.
const MAX_VALUE_BYTES: usize = 4 << 10;

/// An article under test. The message is loaded only if the overview cannot decide.
pub struct Candidate<'a> {
    pub overview: &'a Overview,
    load: &'a dyn Fn() -> Option<&'a Message>,
    body: OnceCell<String>,
    diffs: OnceCell<Diffs>,
    layout: OnceCell<Layout>,
    verbatim: OnceCell<Option<String>>,
    folded: [OnceCell<String>; 4],
}

impl<'a> Candidate<'a> {
    pub fn new(overview: &'a Overview, load: &'a dyn Fn() -> Option<&'a Message>) -> Self {
        Self {
            overview,
            load,
            body: OnceCell::new(),
            diffs: OnceCell::new(),
            layout: OnceCell::new(),
            verbatim: OnceCell::new(),
            folded: Default::default(),
        }
    }

    pub(crate) fn message(&self) -> Option<&'a Message> {
        (self.load)()
    }

    fn parts(&self) -> impl Iterator<Item = Part<'a>> {
        self.message().into_iter().flat_map(Message::all_parts)
    }

    /// A quick test, which spares decoding most messages that lack the phrase.
    pub(crate) fn surely_lacks(&self, phrase: &Phrase) -> bool {
        // Taking out a quote or a comment can join two runs of letters.
        let joins = |three: &[u8]| {
            three[0].is_ascii_alphanumeric()
                && (matches!(three[1], b'(' | b'\\')
                    || (three[1] == b'"' && three[2].is_ascii_alphanumeric()))
        };
        let has_joins = || {
            [Field::From, Field::To, Field::Cc]
                .iter()
                .any(|&field| self.overview.get(field).as_bytes().windows(3).any(joins))
        };
        let text = self.verbatim.get_or_init(|| {
            let message = self.message().filter(|message| message.attached.is_empty())?;
            message.verbatim().filter(|_| !has_joins())
        });
        text.as_ref()
            .is_some_and(|text| phrase.words().iter().any(|word| !text.contains(&word.text)))
    }

    pub fn has_attachment(&self) -> bool {
        self.parts().any(Part::is_attachment)
    }

    /// The decoded values of an item, each whole: what a regexp runs over.
    pub(crate) fn values(&self, item: &Item) -> Vec<String> {
        let filled = |text: &str| Vec::from_iter((!text.is_empty()).then(|| text.to_owned()));
        let head = || self.message().map(Message::head);
        match item {
            Item::To | Item::Cc | Item::List if self.overview.is_brief => {
                let whole = self.message().map(|message| message.overview(0));
                whole.map(|whole| Candidate::new(&whole, &|| None).values(item)).unwrap_or_default()
            }
            Item::From => [Field::From, Field::OriginalAuthor]
                .map(|it| filled(self.overview.get(it)))
                .concat(),
            Item::To => filled(self.overview.get(Field::To)),
            Item::Cc => filled(self.overview.get(Field::Cc)),
            Item::List => filled(self.overview.get(Field::ListId)),
            Item::Bcc => filled(&head().map(|head| head.address_text("bcc")).unwrap_or_default()),
            Item::Attachment => self.parts().flat_map(Part::file_names).collect(),
            Item::MimeType => self.parts().map(|part| part.mime_type().into()).collect(),
            Item::Header(name) => head().map(|head| head.texts(name).collect()).unwrap_or_default(),
        }
    }

    /// What a substring is looked for in. Each person is one value, `name <address>`.
    pub fn folded_values(&self, item: &Item) -> Vec<String> {
        let values = self.values(item);
        let people = match (item, values.first()) {
            (Item::From, Some(list)) if values.len() > 1 || list.matches('@').count() <= 1 => {
                values.iter().map(|it| Mailbox::parse_author(it)).collect()
            }
            (Item::From | Item::To | Item::Cc | Item::Bcc, Some(list)) => Mailbox::parse_list(list),
            (Item::Header(_), _) => return values.iter().map(|value| fold(value)).collect(),
            _ => return values.iter().map(|value| fold_short(value)).collect(),
        };
        people
            .iter()
            .map(|person| fold_short(&format!("{} <{}>", person.name, person.address)))
            .collect()
    }

    /// The decoded texts of a zone: what a regexp runs over.
    pub(crate) fn texts(&self, zone: Zone) -> Vec<Cow<'_, str>> {
        match zone {
            Zone::Subject => vec![self.overview.subject().into()],
            Zone::Body if self.message().is_none() => Vec::new(),
            Zone::Body => self.body().split(SEPARATOR).map(Cow::from).collect(),
            Zone::Attached => self.attached().into_iter().map(Cow::from).collect(),
            _ => NAMED.iter().flat_map(|item| self.values(item)).map(Cow::from).collect(),
        }
    }

    pub(crate) fn attached(&self) -> Vec<&'a str> {
        let documents = self.message().into_iter().flat_map(|message| &message.attached);
        documents.map(|document| document.text.as_str()).collect()
    }

    pub fn diffs(&self) -> &Diffs {
        self.diffs.get_or_init(|| Diffs::of(self.body()))
    }

    pub fn diff_lines(&self, kind: DiffLine) -> impl Iterator<Item = &str> {
        self.diffs().lines(kind, self.body())
    }

    /// Gives the landmarks among the words of [`Zone::Body`], in order.
    pub fn each_landmark(&self, visit: impl FnMut(u32, Landmark)) {
        self.diffs().each_landmark(self.body(), self.folded_text(Zone::Body), visit);
    }

    pub(crate) fn layout(&self) -> &Layout {
        self.layout.get_or_init(|| {
            let mut layout = Layout::default();
            self.each_landmark(|position, landmark| layout.add(position, landmark));
            layout
        })
    }

    /// The id of each patch in the text or attached to it.
    pub fn patch_ids(&self) -> Vec<PatchId> {
        if self.diffs().files.is_empty() {
            return Vec::new();
        }
        let parts = self.body().split(char::from(SEPARATOR.as_bytes()[0]));
        parts.flat_map(|part| diff::patch_ids(part.as_bytes())).collect()
    }

    pub(crate) fn body(&self) -> &str {
        self.body.get_or_init(|| {
            let mut texts = self.message().map(Message::searchable_texts).unwrap_or_default();
            texts.extend(self.parts().filter_map(untyped_patch));
            let mut body = if texts.len() == 1 { texts.remove(0) } else { texts.join(SEPARATOR) };
            body.truncate(body.floor_char_boundary(MAX_BODY_BYTES));
            body
        })
    }

    /// What words are taken from, for one of [`Zone::parts`].
    pub fn folded_text(&self, zone: Zone) -> &str {
        match zone {
            Zone::Subject => self.folded[0].get_or_init(|| fold(self.overview.subject())),
            Zone::Body => self.folded[1].get_or_init(|| fold(self.body())),
            Zone::Attached => self.folded[3].get_or_init(|| fold(&self.attached().join(SEPARATOR))),
            _ => self.folded[2].get_or_init(|| {
                let values: Vec<_> =
                    NAMED.iter().flat_map(|item| self.folded_values(item)).collect();
                values.join(SEPARATOR)
            }),
        }
    }
}

/// The text of a patch that is attached as if it were no text, as most mail programs do.
fn untyped_patch(part: Part) -> Option<String> {
    let mime_type = part.mime_type();
    let is_untyped = mime_type.starts_with("application/") && !part.is_text();
    // An archive or a document has a zero byte near its start, unless it says that it is a PDF.
    let may_be_text = || {
        let start = part.content_start(1024);
        !start.contains(&0) && !start.starts_with(b"%PDF")
    };
    (is_untyped && may_be_text() && diff::may_have_diff(&part.content())).then(|| part.text())
}

fn fold_short(value: &str) -> String {
    fold(&value[..value.floor_char_boundary(MAX_VALUE_BYTES)])
}

/// What [`Zone::Names`] is made of.
const NAMED: [Item; 5] = [Item::From, Item::To, Item::Cc, Item::Bcc, Item::Attachment];
