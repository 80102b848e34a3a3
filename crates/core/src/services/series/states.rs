//! A posting with the trailers that count for each of its patches.

use foldhash::HashMap;
use topi_display::patches::{Meaning, Posting, Trailer};
use topi_mirror::{Article, Result, Task};
use topi_model::mail::Mailbox;
use topi_model::{ArticleId, ArticleSet};
use topi_query::diff::PatchId;

use super::digests::Digest;
use super::{Postings, Survey};

#[derive(Clone, Debug)]
pub struct Patch {
    pub number: usize,
    pub title: String,
    pub article: Article,
    /// The trailers of its commit message.
    pub own: Vec<Trailer>,
    /// The further ones from replies: to it, to its cover letter, and to the same diff before.
    pub given: Vec<Trailer>,
    /// Rejections in another name than their senders'. They count, but go into no commit.
    pub hearsay: Vec<Trailer>,
    /// It has been sent again on its own.
    pub is_renewed: bool,
    /// `None` unless a repository has been asked.
    pub is_applied: Option<bool>,
}

impl Patch {
    pub fn trailers(&self, meaning: Meaning) -> impl Iterator<Item = &Trailer> {
        self.own
            .iter()
            .chain(&self.given)
            .chain(&self.hearsay)
            .filter(move |it| it.meaning == meaning)
    }

    pub fn has(&self, meaning: Meaning) -> bool {
        self.trailers(meaning).next().is_some()
    }
}

/// One version of a series, and what has become of it.
#[derive(Clone, Debug)]
pub struct Series {
    pub title: String,
    pub version: u32,
    /// How many patches it should have.
    pub total: usize,
    /// The article that stands for it: the first that was sent for this version.
    pub first: Article,
    pub cover: Option<Article>,
    pub patches: Vec<Patch>,
    pub replies: Vec<ArticleId>,
    /// Trailers that name someone other than the sender of the reply, and so are left out.
    pub doubtful: Vec<Trailer>,
    pub is_superseded: bool,
    /// All of its articles could be read, so no trailer has been missed.
    pub is_known: bool,
}

/// A person, and for how many patches.
pub type Tally = (Mailbox, usize);

impl Series {
    pub fn missing(&self) -> Vec<usize> {
        let lacks =
            |number: &usize| self.patches.binary_search_by_key(number, |it| it.number).is_err();
        (1..=self.total).filter(lacks).collect()
    }

    pub fn is_complete(&self) -> bool {
        self.patches.len() == self.total
    }

    /// How many patches have such a trailer.
    pub fn count(&self, meaning: Meaning) -> usize {
        self.patches.iter().filter(|patch| patch.has(meaning)).count()
    }

    pub fn is_rejected(&self) -> bool {
        self.count(Meaning::Rejection) > 0
    }

    /// How many patches are in the repository, if one has been asked.
    pub fn applied(&self) -> Option<usize> {
        let mut known = self.patches.iter().filter_map(|patch| patch.is_applied).peekable();
        known.peek()?;
        Some(known.filter(|&is_applied| is_applied).count())
    }

    /// Who has given such trailers, with those first who did so for the most patches.
    pub fn people(&self, meaning: Meaning) -> Vec<Tally> {
        let mut tallies: Vec<(Mailbox, usize, usize)> = Vec::new();
        for patch in &self.patches {
            for trailer in patch.trailers(meaning) {
                match tallies.iter_mut().find(|(person, ..)| trailer.names(person)) {
                    Some((.., last)) if *last == patch.number => {}
                    Some((_, count, last)) => (*count, *last) = (*count + 1, patch.number),
                    None => tallies.push((trailer.person(), 1, patch.number)),
                }
            }
        }
        tallies.sort_by_key(|(_, count, _)| std::cmp::Reverse(*count));
        tallies.into_iter().map(|(person, count, _)| (person, count)).collect()
    }

    /// The cover letter and the patches.
    pub fn members(&self) -> impl Iterator<Item = &Article> {
        self.cover.iter().chain(self.patches.iter().map(|patch| &patch.article))
    }

    /// Its states in a few words each, the gravest first.
    pub fn states(&self) -> Vec<String> {
        let share = |word: &str, count: usize| match count {
            0 => None,
            _ if count == self.total => Some(word.to_owned()),
            _ => Some(format!("{word} {count}/{}", self.total)),
        };
        let states = [
            share("applied", self.applied().unwrap_or(0)),
            self.is_superseded.then(|| "superseded".into()),
            self.is_rejected().then(|| "rejected".into()),
            (!self.is_complete()).then(|| "incomplete".into()),
            share("reviewed", self.count(Meaning::Review)),
            (!self.is_known).then(|| "not all read".into()),
        ];
        states.into_iter().flatten().collect()
    }
}

/// What has been read for some postings.
struct Evidence<'a> {
    survey: &'a Survey,
    digests: HashMap<ArticleId, Digest>,
    patch_ids: HashMap<ArticleId, PatchId>,
}

impl Survey {
    fn id(&self, article: usize) -> ArticleId {
        self.articles[article].id
    }

    /// The replies to a patch and to the cover letter that it was sent with.
    fn replies_for(&self, patch: usize) -> impl Iterator<Item = usize> {
        let answered = self.catalogue.cover_of(patch).into_iter().chain([patch]);
        answered.flat_map(|it| self.catalogue.replies(it)).copied()
    }

    /// For each title, the patches that had it in the postings before this one.
    fn forerunners(&self, posting: &Posting) -> HashMap<&str, Vec<usize>> {
        let (catalogue, mut found) = (&self.catalogue, HashMap::<_, Vec<_>>::default());
        for earlier in catalogue.history(posting) {
            for &patch in earlier.patches.values() {
                if self.replies_for(patch).next().is_some() {
                    found.entry(catalogue.title_of(patch)).or_default().push(patch);
                }
            }
        }
        found
    }
}

impl Evidence<'_> {
    fn digest(&self, article: usize) -> Option<&Digest> {
        self.digests.get(&self.survey.id(article))
    }

    fn given_by(&self, replies: impl Iterator<Item = usize>) -> Vec<(i64, &Trailer)> {
        let dated = |reply: usize| {
            let date = self.survey.articles[reply].overview.date;
            let digest = self.digest(reply);
            // A reply that is a patch itself, under the same subject, keeps its own trailers.
            let is_patch = digest.is_some_and(|it| it.has_diff);
            let counts = move |it: &&Trailer| {
                it.meaning == Meaning::Rejection || !(is_patch || it.is_hearsay)
            };
            digest.into_iter().flat_map(|it| &it.trailers).filter(counts).map(move |it| (date, it))
        };
        replies.flat_map(dated).collect()
    }

    /// What an earlier patch hands on to one with the same diff. A review of its cover letter was
    /// one of the series as it stood, but an objection to that still stands.
    fn legacy(&self, patch: usize) -> Vec<(i64, &Trailer)> {
        let catalogue = &self.survey.catalogue;
        let to_cover = catalogue.cover_of(patch).map_or(&[][..], |it| catalogue.replies(it));
        let mut trailers = standing(self.given_by(to_cover.iter().copied()));
        trailers.retain(|(_, it)| it.meaning == Meaning::Rejection);
        trailers.extend(self.given_by(catalogue.replies(patch).iter().copied()));
        trailers
    }

    fn patch(&self, number: usize, at: usize, posting: &Posting, earlier: &[usize]) -> Patch {
        let survey = self.survey;
        let patch_id = |at| self.patch_ids.get(&survey.id(at));
        let mut dated = self.given_by(survey.replies_for(at));
        for &old in earlier {
            if old != at && patch_id(old).is_some() && patch_id(old) == patch_id(at) {
                dated.extend(self.legacy(old));
            }
        }
        let own = self.digest(at).map(|it| it.trailers.clone()).unwrap_or_default();
        let (mut given, mut hearsay) = (Vec::<Trailer>::new(), Vec::new());
        for (_, trailer) in standing(dated) {
            if trailer.is_hearsay {
                hearsay.push(trailer.clone());
            } else if !own.iter().chain(&given).any(|it| it.is_like(trailer)) {
                given.push(trailer.clone());
            }
        }
        Patch {
            number,
            title: survey.catalogue.title_of(at).into(),
            article: survey.articles[at].clone(),
            own,
            given,
            hearsay,
            is_renewed: posting.renewals.contains_key(&number),
            is_applied: None,
        }
    }

    fn series(&self, posting: &Posting, forerunners: &HashMap<&str, Vec<usize>>) -> Series {
        let (articles, catalogue) = (&self.survey.articles, &self.survey.catalogue);
        let patch = |(&number, &at): (&usize, &usize)| {
            let earlier = forerunners.get(catalogue.title_of(at));
            self.patch(number, at, posting, earlier.map_or(&[], Vec::as_slice))
        };
        let patches = Vec::from_iter(posting.patches.iter().map(patch));
        let replies =
            Vec::from_iter(posting.members().flat_map(|it| catalogue.replies(it)).copied());
        let mut doubtful: Vec<Trailer> = Vec::new();
        let sent = replies.iter().filter_map(|&it| self.digest(it)).flat_map(|it| &it.trailers);
        for trailer in sent.filter(|it| it.is_hearsay) {
            let taken = patches.iter().flat_map(|patch| patch.own.iter().chain(&patch.given));
            if !taken.chain(&doubtful).any(|it| it.is_like(trailer)) {
                doubtful.push(trailer.clone());
            }
        }
        Series {
            title: catalogue.title(posting).into(),
            version: posting.version,
            total: posting.total,
            first: articles[posting.first].clone(),
            cover: posting.cover.map(|it| articles[it].clone()),
            patches,
            doubtful,
            is_superseded: posting.next.is_some() || posting.is_absorbed,
            is_known: posting.patches.values().chain(&replies).all(|&it| self.digest(it).is_some()),
            replies: replies.into_iter().map(|it| articles[it].id).collect(),
        }
    }

    /// Whether it only has a patch's subject, as `[RFC] An idea` and `[1/2] Photos` do.
    fn is_talk(&self, posting: &Posting) -> bool {
        let lacks_diff = |&at: &usize| self.digest(at).is_some_and(|digest| !digest.has_diff);
        !posting.patches.is_empty() && posting.patches.values().all(lacks_diff)
    }
}

/// Oldest first, less the verdicts that their authors have changed since.
fn standing(mut dated: Vec<(i64, &Trailer)>) -> Vec<(i64, &Trailer)> {
    dated.sort_by_key(|(date, _)| *date);
    let all = dated.clone();
    dated.retain(|(date, trailer)| {
        let opposite = match trailer.meaning {
            Meaning::Review => Meaning::Rejection,
            Meaning::Rejection => Meaning::Review,
            _ => return true,
        };
        let mut later = all.iter().filter(|(other, it)| other > date && it.meaning == opposite);
        !later.any(|(_, it)| !it.is_hearsay && it.names(&trailer.person()))
    });
    dated
}

impl Postings {
    /// The states of these postings, less those that turn out to hold no patch.
    pub(crate) fn describe(
        &self,
        survey: &Survey,
        postings: &[&Posting],
        task: &Task,
    ) -> Result<Vec<Series>> {
        let forerunners = Vec::from_iter(postings.iter().map(|it| survey.forerunners(it)));
        // Each patch with those before it that have its title and some reply.
        let (mut wanted, mut lineages) = (vec![false; survey.articles.len()], Vec::new());
        for (posting, forerunners) in postings.iter().zip(&forerunners) {
            let mut answered = Vec::from_iter(posting.members());
            for &patch in posting.patches.values() {
                wanted[patch] = true;
                answered.extend(survey.catalogue.cover_of(patch));
                for &old in forerunners.get(survey.catalogue.title_of(patch)).into_iter().flatten()
                {
                    lineages.push((old, patch));
                    answered.extend([old].into_iter().chain(survey.catalogue.cover_of(old)));
                }
            }
            answered.sort_unstable();
            answered.dedup();
            for &reply in answered.into_iter().flat_map(|it| survey.catalogue.replies(it)) {
                wanted[reply] = true;
            }
        }
        let wanted = (0..wanted.len()).filter(|&at| wanted[at]).map(|at| survey.id(at)).collect();
        let digests = self.digests(&wanted, task)?;
        let mut evidence = Evidence { survey, digests, patch_ids: HashMap::default() };

        // A diff is hashed only if that may add a trailer, which the author has usually done.
        let mut compared = ArticleSet::default();
        for (old, new) in lineages {
            let own = evidence.digest(new).map_or(&[][..], |it| &it.trailers);
            let is_new = |(_, it): &(i64, &Trailer)| !own.iter().any(|own| own.is_like(it));
            if old != new && evidence.legacy(old).iter().any(is_new) {
                compared.extend([survey.id(old), survey.id(new)]);
            }
        }
        evidence.patch_ids = self.patch_ids(&compared, task)?;
        let real = postings.iter().zip(&forerunners).filter(|(it, _)| !evidence.is_talk(it));
        Ok(real.map(|(posting, forerunners)| evidence.series(posting, forerunners)).collect())
    }
}
