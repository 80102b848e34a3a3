//! `X-Gmail-Labels`, in which Google Takeout keeps a message's marks and labels.

use topi_model::mail::Head;
use topi_model::{Mark, MarkSet};

pub const HEADER: &str = "X-Gmail-Labels";

// Gmail's own labels are in the language of the account. These are in lower case.
const UNREAD: &str = "unread|ungelesen|non lus|non lu|no leídos|no leído|da leggere|non letti|\
    não lidos|não lida|não lidas|ongelezen|olästa|nieprzeczytane|непрочитанные|未読|未读";
/// These say nothing that the lack of another label does not.
const IMPLIED: &str = "opened|archived|geöffnet|archiviert|ouvert|ouverts|archivé|archivés|abierto|\
    abiertos|archivado|archivados|aperti|archiviati|aberto|arquivado|geopend|gearchiveerd";
const MARKS: [(Mark, &str); 4] = [
    (
        Mark::Ticked,
        "starred|markiert|suivis|messages suivis|destacados|destacado|speciali|com estrela|met ster|\
         stjärnmärkta|oznaczone gwiazdką|помеченные|スター付き|已加星标",
    ),
    (
        Mark::Deleted,
        "trash|bin|papierkorb|corbeille|papelera|cestino|lixeira|prullenbak|papperskorgen|kosz|\
         корзина|ゴミ箱|已删除邮件",
    ),
    (Mark::Spam, "spam|skräppost|спам|迷惑メール|垃圾邮件"),
    (
        Mark::Draft,
        "draft|drafts|entwürfe|brouillons|borradores|bozze|rascunhos|concepten|wersje robocze|\
         черновики|下書き|草稿",
    ),
];

fn is_among(label: &str, names: &str) -> bool {
    let label = label.to_lowercase();
    names.split('|').any(|name| name == label)
}

fn mark_of(label: &str) -> Option<Mark> {
    MARKS.iter().find(|(_, names)| is_among(label, names)).map(|&(mark, _)| mark)
}

pub struct Labels(Vec<String>);

impl Labels {
    /// Reads the whole header, name and all. A label with a comma is in quotes.
    pub fn of(field: &[u8]) -> Self {
        let text = Head::new(field, None).text(HEADER).unwrap_or_default();
        let mut is_quoted = false;
        let labels = text.split(|c| {
            is_quoted ^= c == '"';
            c == ',' && !is_quoted
        });
        let unquoted = |label: &str| {
            let inner = label.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
            inner.map_or_else(|| label.to_owned(), |inner| inner.replace("\"\"", "\""))
        };
        Self(labels.map(str::trim).filter(|it| !it.is_empty()).map(unquoted).collect())
    }

    /// Older exports have no `Opened`, so whatever is not unread is read.
    pub fn marks(&self) -> MarkSet {
        let is_read = !self.0.iter().any(|label| is_among(label, UNREAD));
        self.0.iter().filter_map(|it| mark_of(it)).chain(is_read.then_some(Mark::Read)).collect()
    }

    /// The labels that stand for no mark.
    pub fn into_tags(self) -> impl Iterator<Item = String> {
        let is_tag =
            |it: &String| mark_of(it).is_none() && !is_among(it, UNREAD) && !is_among(it, IMPLIED);
        self.0.into_iter().filter(is_tag)
    }

    /// The header's value once it no longer gives the marks `gone`. `None` if it gives none of them.
    pub fn without(mut self, gone: MarkSet) -> Option<String> {
        let gone = gone & self.marks();
        self.0.retain(|label| mark_of(label).is_none_or(|mark| !gone.has(mark)));
        self.0.extend(gone.has(Mark::Read).then(|| "Unread".into()));
        // An empty header would be taken out, and the mark read with it.
        self.0.extend(self.0.is_empty().then(|| "Opened".into()));
        let quoted = |label: &String| match label.contains([',', '"']) {
            true => format!("\"{}\"", label.replace('"', "\"\"")),
            false => label.clone(),
        };
        (!gone.is_empty()).then(|| Vec::from_iter(self.0.iter().map(quoted)).join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(value: &str) -> Labels {
        Labels::of(format!("{HEADER}: {value}\r\n").as_bytes())
    }

    #[test]
    fn labels_are_marks_and_tags_in_any_spelling() {
        for (value, marks, tags) in [
            ("Inbox,Starred", &[Mark::Read, Mark::Ticked][..], "Inbox"),
            ("Opened,Unread,\"Boats, old\",Sea\r\n trips", &[], "Boats, old|Sea trips"),
            (
                "=?UTF-8?Q?Papierkorb,Ge=C3=B6ffnet,?=\r\n =?UTF-8?Q?B=C3=BCro?=",
                &[Mark::Read, Mark::Deleted],
                "Büro",
            ),
            ("Spam,Ungelesen", &[Mark::Spam], ""),
        ] {
            assert_eq!(labels(value).marks(), MarkSet::of(marks), "{value}");
            assert_eq!(Vec::from_iter(labels(value).into_tags()).join("|"), tags);
        }
    }

    #[test]
    fn a_mark_that_is_taken_off_leaves_the_other_labels() {
        let gone = MarkSet::of(&[Mark::Read, Mark::Ticked]);
        assert_eq!(labels("Starred,\"a,b\",Trash").without(gone).unwrap(), "\"a,b\",Trash,Unread");
        assert_eq!(labels("Unread,Trash").without(gone), None);
    }
}
