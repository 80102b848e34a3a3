//! Reading one article.

use std::path::{Path, PathBuf};

use serde::Serialize;
use topi_core::Task;
use topi_core::flows::find;
use topi_core::flows::scope::one_group;
use topi_display::calendar::{self, Calendar};
use topi_model::ArticleId;
use topi_model::text::{counted, safe_text};

use crate::data::Describer;
use crate::{Article, Error, ErrorKind, Outcome, Reader, Result};

const HTML_COLUMNS: usize = 78;

/// An article with its content.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Shown {
    /// What lists show of it.
    #[serde(flatten)]
    pub article: Article,
    /// The decoded body, with HTML as text. Control characters are made visible.
    pub text: String,
    /// The events of its invitation. Serialised only if there are any.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub events: Vec<Event>,
    /// Every part that can be shown or saved.
    pub parts: Vec<Part>,
    /// What checking signatures and decrypting found, outermost first.
    pub seals: Vec<Seal>,
    /// Reasons to doubt who sent it, each as one line for people to read.
    pub warnings: Vec<String>,
    /// The headers that the configuration shows, decoded, as name and value. Not serialised.
    #[serde(skip)]
    pub headers: Vec<(String, String)>,
    /// The message as stored, or nothing if a part is [`Part::missing`]. Not serialised.
    #[serde(skip)]
    pub raw: Vec<u8>,
}

/// An event that a message invites to, changes, cancels or answers.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Event {
    /// What it is called.
    pub title: String,
    /// In RFC 3339, or the day of an event that takes whole days. `None` if its zone is unknown.
    pub start: Option<String>,
    /// Whether it will not take place.
    pub cancelled: bool,
    /// Whether one occurrence is meant, or those from one on, and not a whole series.
    pub occurrence: bool,
    /// The event in words, with its times in the local zone. Its description follows, unless the
    /// message's text has that too.
    pub text: String,
}

fn events(message: &topi_mime::Message, said: &str) -> Vec<Event> {
    let calendars = calendar::parts_of(message).filter_map(|part| Calendar::parse(&part.text()));
    let mut events: Vec<calendar::Event> = Vec::new();
    for event in calendars.flat_map(|it| it.events(&jiff::tz::TimeZone::system())) {
        // A copy that is attached as a file may have lost its method, and so its first label.
        let is_copy = |seen: &calendar::Event| {
            seen.fields[0].1 == event.fields[0].1 && seen.fields.get(1) == event.fields.get(1)
        };
        if !events.iter().any(|seen| seen.is_occurrence == event.is_occurrence && is_copy(seen)) {
            events.push(event);
        }
    }
    let public = |event: calendar::Event| {
        let line = |(name, value): &(&str, String)| match *name {
            "" => format!("  {value}\n"),
            _ => format!("{name}: {value}\n"),
        };
        let mut text = String::from_iter(event.fields.iter().map(line));
        if event.adds_to(said) {
            text += &format!("\n{}\n", safe_text(event.description.trim()));
        }
        Event {
            title: event.fields.into_iter().next().map(|(_, title)| title).unwrap_or_default(),
            start: event.start,
            cancelled: event.is_cancelled,
            occurrence: event.is_occurrence,
            text,
        }
    };
    events.into_iter().map(public).collect()
}

/// A signature or an encryption.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Seal {
    /// `signature` or `encryption`.
    pub kind: &'static str,
    /// `pgp-mime`, `pgp-inline` or `smime`.
    pub method: &'static str,
    /// `good`, `doubtful` or `bad`. A signature is good only if it covers all of its message and
    /// is made by a trusted key of that message's author.
    pub verdict: &'static str,
    /// The numbers of the parts that it covers.
    pub parts: Vec<usize>,
    /// One line for people to read.
    pub label: String,
}

/// A MIME part.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Part {
    /// From 1.
    pub number: usize,
    /// Such as `text/plain`.
    pub content_type: String,
    /// The sender's name for it, without any directory part.
    pub filename: Option<String>,
    /// Of its content, in bytes.
    pub size: usize,
    /// Whether it is meant as a file rather than as part of the text.
    pub attachment: bool,
    /// Its content is not held, and its server is out of reach. Only [`Reader::show_text`] and
    /// [`Reader::show_text_id`] give such parts. Serialised only if true.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub missing: bool,
    /// Its bytes after transfer decoding. Not serialised.
    #[serde(skip)]
    pub content: Vec<u8>,
    #[serde(skip)]
    name_for_saving: String,
}

impl Part {
    /// Writes it into `folder` under its own name, or a numbered one if that is taken, and
    /// gives the path. No file is ever overwritten.
    pub fn save_in(&self, folder: impl AsRef<Path>) -> Result<PathBuf> {
        if self.missing {
            let problem = format!("{} is not held offline", self.name_for_saving);
            return Err(Error::new(ErrorKind::Failed, problem));
        }
        Ok(topi_core::files::save_file(
            &folder.as_ref().join(&self.name_for_saving),
            &self.content,
        )?)
    }
}

impl Reader {
    /// Article `number` of a source, or with `None` its only article, checked and decrypted as
    /// the configuration says. No mark changes.
    pub fn show(&self, source: impl AsRef<Path>, number: Option<u32>) -> Result<Shown> {
        self.run_for_value(|task| self.shown(self.by_number(source.as_ref(), number, task)?, task))
    }

    /// The article with this Message-ID, with or without angle brackets, from any group or
    /// news server.
    pub fn show_id(&self, message_id: &str) -> Result<Shown> {
        self.run_for_value(|task| self.shown(find::locate(&self.client, message_id, task)?, task))
    }

    /// Like [`Self::show`], but offline it also gives an article that is held without its large
    /// attachments.
    pub fn show_text(&self, source: impl AsRef<Path>, number: Option<u32>) -> Result<Shown> {
        self.run_for_value(|task| self.text(self.by_number(source.as_ref(), number, task)?, task))
    }

    /// Like [`Self::show_text`], by Message-ID.
    pub fn show_text_id(&self, message_id: &str) -> Result<Shown> {
        self.run_for_value(|task| self.text(find::locate(&self.client, message_id, task)?, task))
    }

    /// The stored bytes of what [`Self::show`] gives, for which nothing is decrypted.
    pub fn raw(&self, source: impl AsRef<Path>, number: Option<u32>) -> Result<Vec<u8>> {
        self.run_for_value(|task| self.bytes(self.by_number(source.as_ref(), number, task)?, task))
    }

    /// The stored bytes of what [`Self::show_id`] gives, for which nothing is decrypted.
    pub fn raw_id(&self, message_id: &str) -> Result<Vec<u8>> {
        self.run_for_value(|task| self.bytes(find::locate(&self.client, message_id, task)?, task))
    }

    /// What has been repaired or renamed and not yet told. Every call that gives an [`Outcome`]
    /// tells this too, so it is needed only after the others, such as [`Self::show`].
    pub fn repairs(&self) -> Result<Outcome<()>> {
        self.run(|_| Ok(()))
    }

    /// For a result that is whole if it is there at all. Repairs are left for a later call to tell.
    pub(crate) fn run_for_value<T>(&self, work: impl FnOnce(&Task) -> Result<T>) -> Result<T> {
        let outcome = self.run(|task| {
            work(task).inspect(|_| drop([task.take_problems(), task.take_notices()]))
        })?;
        self.client.mirror.repairs().put_back(&outcome.problems, &outcome.notices);
        Ok(outcome.value)
    }

    pub(crate) fn by_number(
        &self,
        source: &Path,
        number: Option<u32>,
        task: &Task,
    ) -> Result<ArticleId> {
        let group = one_group(&self.client, source, task)?;
        let present = &group.marks.present;
        let number = number.or(present.min().filter(|_| present.len() == 1)).ok_or_else(|| {
            if present.is_empty() {
                return Error::usage(format!("{} has no articles", group.name));
            }
            let count = counted(present.len(), "article");
            Error::usage(format!("{} has {count}; give a number", group.name))
        })?;
        Ok(ArticleId::new(group.id, number))
    }

    fn bytes(&self, id: ArticleId, task: &Task) -> Result<Vec<u8>> {
        Ok(self.client.mirror.message(id, task)?.raw().into())
    }

    fn shown(&self, id: ArticleId, task: &Task) -> Result<Shown> {
        self.with_content(id, self.client.mirror.message(id, task)?, task)
    }

    fn text(&self, id: ArticleId, task: &Task) -> Result<Shown> {
        let mirror = &self.client.mirror;
        let message = match mirror.message(id, task) {
            Err(topi_core::Error::PartlyHeld { .. }) => mirror.message_for_reading(id, task),
            outcome => outcome,
        };
        self.with_content(id, message?, task)
    }

    fn with_content(
        &self,
        id: ArticleId,
        message: topi_mime::Message,
        task: &Task,
    ) -> Result<Shown> {
        let mut message = self.client.crypto.unseal(message, task)?;
        topi_core::services::display::unpack_winmail(&mut message);
        let describer = Describer::unthreaded(&self.client)?;
        let mut articles = self.client.mirror.articles(&[id].into_iter().collect(), task)?;
        self.client.scoring.score(&mut articles, task)?;
        let article = articles.first().and_then(|article| describer.alone(article));
        let inner_subject =
            message.uncovered_head.as_ref().and_then(|_| message.head().text("subject"));
        let article =
            article.map(|it| Article { subject: inner_subject.unwrap_or(it.subject), ..it });
        let part = |(part, number): (topi_mime::Part, _)| {
            let content = part.content().into_owned();
            Part {
                number,
                content_type: part.mime_type().into(),
                filename: part.file_name(),
                size: if part.is_omitted() { part.size() as usize } else { content.len() },
                missing: part.is_omitted(),
                attachment: part.is_attachment(),
                name_for_saving: part.name_for_saving(number),
                content,
            }
        };
        let seal = |seal: &topi_mime::Seal| Seal {
            kind: if seal.is_encryption { "encryption" } else { "signature" },
            method: seal.method.name(),
            verdict: seal.verdict.name(),
            parts: seal.parts.clone().collect(),
            label: seal.label.clone(),
        };
        let text: String = safe_text(&message.text(HTML_COLUMNS)).into();
        let mut headers = message.head().chosen(&self.client.config.article.headers);
        topi_core::services::contacts::add_original_author(&mut headers, &message.head());
        Ok(Shown {
            article: article
                .ok_or_else(|| Error::new(ErrorKind::NotFound, "the article has just gone"))?,
            events: events(&message, &text),
            text,
            parts: message.parts().zip(1..).map(part).collect(),
            seals: message.seals.iter().map(seal).collect(),
            warnings: self.client.contacts.warnings(id.group, &message.head(), task),
            headers,
            raw: if message.is_abridged { Vec::new() } else { message.raw().into() },
        })
    }
}
