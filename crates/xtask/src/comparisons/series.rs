//! Where `topi series mbox` differs from `b4 am`, and why; and how long each takes.

use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::path::PathBuf;
use std::process::Command;

use topi_mime::Message;
use topi_model::IdHash;
use topi_model::mail::split_head;
use topi_testkit::{Home, Ran};

use crate::measure::{self, TARGETS, at_least, at_most, median, medians, timed};

const LIST: &str = "io-uring";
const UNEXPLAINED: &str = "unexplained";
const TIMED_SERIES: usize = 21;

#[derive(clap::Subcommand)]
pub enum Task {
    /// Compare the patches and trailers of series with those of b4 am, which is kept offline
    SeriesB4 {
        #[command(flatten)]
        mail: Mail,
        #[arg(long, default_value_t = 100)]
        count: usize,
    },
    /// Time the states of all series, and gathering one beside b4
    BenchSeries(Mail),
}

#[derive(clap::Args)]
pub struct Mail {
    /// The folder with io-uring.mbox.zst
    corpus: PathBuf,
    /// A TOPI_HOME that has that list and no other, to save indexing it
    #[arg(long)]
    home: Option<PathBuf>,
    #[arg(long, default_value_t = 1)]
    seed: u64,
}

struct Posting {
    id: String,
    version: String,
    /// The numbers of the patches that the list got, as `--patches` takes them.
    present: String,
}

struct Desk<'a> {
    home: &'a Home,
    mail: Mail,
    messages: Vec<Message>,
    /// For each Message-ID, the root of its thread.
    roots: HashMap<IdHash, IdHash>,
    threads: HashMap<IdHash, Vec<usize>>,
}

fn root_of(links: &HashMap<IdHash, IdHash>, mut id: IdHash) -> IdHash {
    while let Some(&next) = links.get(&id) {
        id = next;
    }
    id
}

fn subject(message: &Message) -> String {
    message.head().text("subject").unwrap_or_default().to_lowercase()
}

fn is_reply(message: &Message) -> bool {
    subject(message).starts_with("re:")
}

fn squeezed(text: &str) -> String {
    Vec::from_iter(text.split_whitespace()).join(" ").to_lowercase()
}

/// The lines that look like trailers, read without topi's own rules.
fn trailers(text: &str) -> BTreeSet<String> {
    let is_trailer = |line: &String| {
        let name = line.split_once(": ").map_or("", |(name, _)| name);
        let is_word = name.chars().all(|c| c.is_alphanumeric() || c == '-');
        is_word && !["", "from", "date", "subject"].contains(&name)
    };
    text.lines().map(squeezed).filter(is_trailer).collect()
}

impl<'a> Desk<'a> {
    fn new(home: &'a Home, mail: Mail) -> Self {
        let settings =
            "[user]\nname = Me\nemail = me@example.org\n[b4]\nattestation-policy = off\n";
        home.write(".gitconfig", settings);
        if mail.home.is_none() {
            home.write("config.toml", "[server.lists]\ntype = 'maildir'\npath = 'mail'\n");
            measure::unpack(home, &mail.corpus, LIST, &format!("mail/{LIST}"), usize::MAX);
        }
        let messages = measure::messages(home, &mail.corpus, LIST).into_iter();
        let messages = Vec::from_iter(messages.map(|raw| Message::parse(raw, None)));
        let (mut links, mut ids) = (HashMap::new(), Vec::new());
        for message in &messages {
            let head = message.head();
            let id = IdHash::of(&head.message_id().unwrap_or_default());
            for reference in head.references() {
                let [own, other] = [id, IdHash::of(&reference)].map(|it| root_of(&links, it));
                links.extend((own != other).then_some((own, other)));
            }
            ids.push(id);
        }
        let roots = HashMap::from_iter(ids.iter().map(|&id| (id, root_of(&links, id))));
        let mut threads: HashMap<_, Vec<usize>> = HashMap::new();
        for (index, id) in ids.iter().enumerate() {
            threads.entry(roots[id]).or_default().push(index);
        }
        let desk = Self { home, mail, messages, roots, threads };
        timed(&mut desk.topi(&["sync"]));
        desk
    }

    fn topi(&self, arguments: &[&str]) -> Command {
        let mut command = self.home.command(arguments);
        command.envs(self.mail.home.iter().map(|home| ("TOPI_HOME", home)));
        command
    }

    fn thread(&self, id: &str) -> impl Iterator<Item = &Message> {
        self.threads[&self.roots[&IdHash::of(id)]].iter().map(|&index| &self.messages[index])
    }

    fn postings(&self) -> Vec<Posting> {
        let ran = Ran::of(&mut self.topi(&["series", "list", "--format", "json"]));
        assert_eq!(ran.status, 0, "{}", ran.stderr);
        let mut all = Vec::new();
        for row in ran.json() {
            let members = row["members"].as_array().unwrap().iter();
            let present = Vec::from_iter(members.map(|it| it["number"].to_string())).join(",");
            let id = row["message_id"].as_str().unwrap().to_owned();
            if !present.is_empty() && self.roots.contains_key(&IdHash::of(&id)) {
                all.push(Posting { id, version: row["version"].to_string(), present });
            }
        }
        all
    }

    /// Most postings get no trailer, so three in four are drawn from the threads that have one.
    fn sample<'p>(&self, all: &'p [Posting], count: usize) -> Vec<&'p Posting> {
        let mut order = Vec::from_iter(all);
        fastrand::Rng::with_seed(self.mail.seed).shuffle(&mut order);
        let gives = |it: &Message| {
            is_reply(it) && trailers(&it.text(1000)).iter().any(|line| line.contains("-by: "))
        };
        let rest = order.split_off((count / 4).min(order.len()));
        let answered = rest.iter().filter(|posting| self.thread(&posting.id).any(gives));
        let others = rest.iter().filter(|posting| !self.thread(&posting.id).any(gives));
        order.iter().chain(answered).chain(others).take(count).copied().collect()
    }

    /// b4 gets an mbox of just the thread, as it would from lore.kernel.org.
    fn b4(&self, posting: &Posting, version: Option<&str>) -> Command {
        let mut mbox = Vec::new();
        for message in self.thread(&posting.id) {
            mbox.extend(b"From list Thu Jan  1 00:00:00 1970\n");
            // With Debian's Python, b4 crashes on some folded headers.
            let (head, body) = split_head(message.raw());
            let head = String::from_utf8_lossy(head).replace("\n\t", " ").replace("\n ", " ");
            mbox.extend(head.trim_end().bytes().chain(*b"\n\n"));
            for line in body.split_inclusive(|&byte| byte == b'\n') {
                mbox.extend(line.starts_with(b"From ").then_some(b'>'));
                mbox.extend(line);
            }
            mbox.push(b'\n');
        }
        self.home.write("thread.mbox", mbox);
        let line = "b4|--offline-mode|--no-stdin|am|-m|thread.mbox|--apply-cover-trailers|-o|-";
        let mut command = measure::command(self.home, line);
        command.args(version.into_iter().flat_map(|version| ["-v", version]));
        command.arg("--").arg(posting.id.trim_matches(['<', '>']));
        command
    }

    /// b4 goes on without a patch that is missing, which topi does only when it is told to.
    fn gather(&self, posting: &Posting) -> Command {
        self.topi(&["series", "mbox", &format!("id:{}", posting.id), "-P", &posting.present])
    }
}

struct Patch {
    id: String,
    subject: String,
    trailers: BTreeSet<String>,
    changed_lines: Vec<String>,
}

fn patches_of(ran: &Ran, separator: &str) -> Vec<Patch> {
    let mbox = format!("\n{}", ran.stdout);
    let patch = |mail: &str| {
        let message = Message::parse(mail.split_once('\n').unwrap().1.into(), None);
        let text = format!("\n{}", message.parts().next().unwrap().text());
        let end = ["\n---\n", "\ndiff -", "\n--- "].iter().filter_map(|it| text.find(it)).min();
        let (log, diff) = text.split_at(end.unwrap_or(text.len()));
        let lines = diff.lines().skip_while(|line| !line.starts_with("@@ "));
        let changed = lines.take_while(|&it| it != "-- ").filter(|it| it.starts_with(['+', '-']));
        Patch {
            id: message.head().message_id().unwrap_or_default(),
            subject: subject(&message),
            trailers: trailers(log),
            changed_lines: changed.map(|line| line.trim_end().into()).collect(),
        }
    };
    mbox.split(&format!("\nFrom {separator} Thu Jan")).skip(1).map(patch).collect()
}

/// The name of a trailer, and the address or the first word of its value.
fn gist(trailer: &str) -> (&str, &str) {
    let (name, value) = trailer.split_once(": ").unwrap();
    let word = value.split(' ').find(|word| word.contains('@')).or(value.split(' ').next());
    (name, word.unwrap().trim_matches(['<', '>']))
}

impl Desk<'_> {
    fn why_only_b4_has(&self, trailer: &str, ours: &Patch) -> &'static str {
        const USUAL: [&str; 7] = [
            "reviewed-by",
            "acked-by",
            "tested-by",
            "reported-by",
            "signed-off-by",
            "fixes",
            "link",
        ];
        let has_it = |text: &String| trailers(text).iter().any(|it| gist(it) == gist(trailer));
        let replies = self.thread(&ours.id).filter(|it| is_reply(it)).map(|it| it.text(1000));
        let is_pasted =
            |text: String| trailers(&text).iter().any(|it| gist(it).0 == "signed-off-by");
        if ours.trailers.iter().any(|it| gist(it) == gist(trailer)) {
            "trailer: b4 has the same one in another spelling"
        } else if !USUAL.contains(&gist(trailer).0) {
            "trailer: b4 takes any word before an address"
        } else if replies.filter(has_it).any(is_pasted) {
            "trailer: b4 takes that of a commit which is pasted into a reply"
        } else {
            UNEXPLAINED
        }
    }

    fn why_only_topi_has(&self, trailer: &str, ours: &Patch, theirs: &Patch) -> &'static str {
        let has_it = |it: &&Message| trailers(&it.text(1000)).contains(trailer);
        let title = squeezed(ours.subject.rsplit_once("] ").map_or("", |(_, title)| title));
        let is_about_it = |it: &&Message| is_reply(it) && squeezed(&subject(it)).ends_with(&title);
        let is_unattached = |it: &Message| is_reply(it) && it.head().text("in-reply-to").is_none();
        let is_earlier = |it: &Message| !it.head().references().contains(&ours.id);
        if theirs.trailers.iter().any(|it| gist(it) == gist(trailer)) {
            "trailer: b4 has the same one in another spelling"
        } else if gist(trailer).0 == "cc" {
            "trailer: b4 drops Cc: stable"
        } else if trailer.contains("://") {
            "trailer: b4 drops one with a URL"
        } else if self.thread(&ours.id).filter(has_it).any(is_unattached) {
            "trailer: b4 loses a reply that has no In-Reply-To"
        } else if self.messages.iter().filter(is_about_it).filter(has_it).any(is_earlier) {
            "trailer: topi keeps that of the same diff in an earlier version"
        } else {
            UNEXPLAINED
        }
    }

    /// The kind and the details of each difference.
    fn differences(&self, posting: &Posting, all: &[Posting]) -> Vec<(&'static str, String)> {
        let topi = Ran::of(&mut self.gather(posting));
        let mut b4 = Ran::of(&mut self.b4(posting, Some(&posting.version)));
        if b4.stderr.contains("Unable to find revision") {
            b4 = Ran::of(&mut self.b4(posting, None));
        }
        if topi.status != 0 {
            let has_no_diff = topi.stderr.contains("holds no diff");
            let kind =
                if has_no_diff { "patches: topi refuses one with no diff" } else { UNEXPLAINED };
            return vec![(kind, topi.stderr)];
        }
        if b4.stderr.contains("Traceback") {
            return vec![("patches: b4 crashes", b4.stderr.lines().last().unwrap().into())];
        }
        let (ours, theirs) = (patches_of(&topi, "topi"), patches_of(&b4, "git@z"));
        if !ours.iter().map(|it| &it.id).eq(theirs.iter().map(|it| &it.id)) {
            let root = |it: &Posting| self.roots[&IdHash::of(&it.id)];
            let is_apart = |it: &Patch| self.roots.get(&IdHash::of(&it.id)) != Some(&root(posting));
            let kind = if ours.iter().any(is_apart) {
                "patches: b4 misses those that were sent without threading"
            } else if all.iter().filter(|it| root(it) == root(posting)).count() > 1 {
                "patches: b4 takes those of another posting in the same thread"
            } else {
                UNEXPLAINED
            };
            return vec![(kind, format!("topi has {}, and b4 {}", ours.len(), theirs.len()))];
        }
        let mut found = Vec::new();
        for (our, their) in ours.iter().zip(&theirs) {
            if our.changed_lines != their.changed_lines {
                found.push((UNEXPLAINED, format!("the diff of {}", our.id)));
            }
            for trailer in their.trailers.difference(&our.trailers) {
                found.push((self.why_only_b4_has(trailer, our), format!("b4 has {trailer}")));
            }
            for trailer in our.trailers.difference(&their.trailers) {
                let kind = self.why_only_topi_has(trailer, our, their);
                found.push((kind, format!("topi has {trailer}")));
            }
        }
        found.sort();
        found.dedup();
        found
    }

    fn compare(&self, count: usize) {
        let (all, mut tally) = (self.postings(), BTreeMap::<&str, usize>::new());
        for posting in self.sample(&all, count) {
            let differences = self.differences(posting, &all);
            for (kind, details) in &differences {
                eprintln!("{}: {kind}: {details}", posting.id);
            }
            let mut kinds = BTreeSet::from_iter(differences.iter().map(|(kind, _)| *kind));
            kinds.extend(differences.is_empty().then_some("the same patches and trailers"));
            for kind in kinds {
                *tally.entry(kind).or_default() += 1;
            }
        }
        println!("| Outcome | Series |\n|---|--:|");
        for (kind, count) in &tally {
            println!("| {kind} | {count} |");
        }
        assert!(!tally.contains_key(UNEXPLAINED));
    }

    fn bench(&self) {
        let list = || timed(&mut self.topi(&["series", "list"]));
        let (first, lines) = list();
        let (later, _) = median(9, list);
        let (term, _) =
            median(9, || timed(&mut self.topi(&["search", "--count", "is:unreviewed"])));
        let (all, mut rounds) = (self.postings(), Vec::new());
        for posting in self.sample(&all, 2 * TIMED_SERIES) {
            let (mut topi, mut b4) = (self.gather(posting), self.b4(posting, None));
            let works = |command: &mut Command| Ran::of(command).status == 0;
            if rounds.len() < TIMED_SERIES && works(&mut topi) && works(&mut b4) {
                rounds.push([&mut topi, &mut b4].map(|command| median(3, || timed(command)).0));
            }
        }
        let [topi, b4] = medians(&rounds);
        println!("| Work | Wall s |\n|---|--:|");
        for (work, cost) in [
            (
                &*format!("The states of all {} postings, the first time", lines.lines().count()),
                first,
            ),
            ("The same from then on", later),
            ("Counting `is:unreviewed`", term),
            (
                &format!("Gathering a series from the whole list, the median of {}", rounds.len()),
                topi,
            ),
            ("The same by `b4 am`, from an mbox of just its thread", b4),
        ] {
            println!("| {work} | {:.3} |", cost.seconds);
        }
        println!("{TARGETS}");
        at_most("The state of every series, the first time", 1.0, first.seconds, " s");
        at_most("The state of every series", 1.0, later.seconds, " s");
        at_least("Gathering a series, against b4", 10.0, b4.seconds / topi.seconds, "×");
    }
}

pub fn run(home: &Home, task: Task) {
    match task {
        Task::SeriesB4 { mail, count } => Desk::new(home, mail).compare(count),
        Task::BenchSeries(mail) => Desk::new(home, mail).bench(),
    }
}
