//! Imitations of Discourse and Hacker News, as far as their API documents describe what topi uses.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};

use serde_json::{Value, json};
use topi_testkit::web::{Request, Response, Web};

pub const KEY: &str = "0123secret4567";
const TOPICS_PER_PAGE: usize = 2;
const POSTS_PER_PAGE: usize = 20;
/// So many of the posts around a number come before it.
const POSTS_BEFORE: usize = 5;

pub trait Api: Default + Send + 'static {
    /// `None` for a page that is not there.
    fn answer(&mut self, request: &Request) -> Option<Value>;
}

#[derive(Default)]
pub struct State<A> {
    pub api: A,
    /// The paths that have been asked for.
    pub asked: Vec<String>,
    /// Given in place of the answer to a request whose method and path start so.
    pub fault: Option<(&'static str, Response)>,
}

pub struct Imitation<A> {
    pub web: Web,
    state: Arc<Mutex<State<A>>>,
}

impl<A: Api> Imitation<A> {
    pub fn start() -> Self {
        let state = Arc::<Mutex<State<A>>>::default();
        let shared = state.clone();
        let web = Web::start(move |request| {
            let (mut state, line) =
                (shared.lock().unwrap(), format!("{} {}", request.method, request.path));
            state.asked.push(request.path.clone());
            if let Some((_, response)) = state.fault.as_ref().filter(|it| line.starts_with(it.0)) {
                return response.clone();
            }
            match state.api.answer(request) {
                Some(answer) => (200, Vec::new(), answer.to_string().into()),
                None => (404, Vec::new(), json!({ "errors": ["Not found"] }).to_string().into()),
            }
        });
        Self { web, state }
    }

    pub fn state(&self) -> MutexGuard<'_, State<A>> {
        self.state.lock().unwrap()
    }

    /// The requests since the last call.
    pub fn asked(&self) -> Vec<String> {
        std::mem::take(&mut self.state().asked)
    }
}

/// All its topics are in the category `c/help/6`. Ids count from 1.
#[derive(Default)]
pub struct Discourse {
    titles: Vec<String>,
    pub posts: Vec<Value>,
    /// What has been posted with the key.
    pub received: Vec<Value>,
    /// Topics come without the ids of their posts, as those with 10,000 do.
    pub are_topics_huge: bool,
}

impl Discourse {
    pub fn topic(&mut self, title: &str, html: &str) {
        self.titles.push(title.into());
        self.reply(self.titles.len(), None, html);
    }

    pub fn reply(&mut self, topic: usize, to: Option<u64>, html: &str) {
        let id = self.posts.len() + 1;
        self.posts.push(json!({
            "id": id, "topic_id": topic, "post_number": self.posts_of(topic).len() + 1,
            "reply_to_post_number": to, "post_type": 1, "username": "bo", "name": "Bo Berg", "cooked": html,
            "created_at": format!("2024-03-05T10:{:02}:{:02}.000Z", id / 60, id % 60),
        }));
    }

    fn posts_of(&self, topic: usize) -> Vec<&Value> {
        self.posts.iter().filter(|post| post["topic_id"] == topic).collect()
    }

    fn list(&self, page: usize) -> Value {
        let listed = |id| {
            let posts = self.posts_of(id);
            json!({
                "id": id, "pinned": false, "posts_count": posts.len(), "highest_post_number": posts.len(),
                "bumped_at": posts[posts.len() - 1]["created_at"],
            })
        };
        let mut topics = Vec::from_iter((1..=self.titles.len()).map(listed));
        topics.sort_by_key(|topic| std::cmp::Reverse(topic["bumped_at"].to_string()));
        let more = (topics.len() > (page + 1) * TOPICS_PER_PAGE).then_some("/latest?page=next");
        let topics = topics.chunks(TOPICS_PER_PAGE).nth(page).unwrap_or_default();
        json!({ "topic_list": { "topics": topics, "more_topics_url": more } })
    }
}

impl Api for Discourse {
    fn answer(&mut self, request: &Request) -> Option<Value> {
        let (path, query) = request.path.split_once(".json")?;
        let numbers =
            Vec::from_iter(query.split(['=', '&']).filter_map(|it| it.parse::<usize>().ok()));
        let has_key = request.header("User-Api-Key") == Some(KEY)
            || [request.header("Api-Key"), request.header("Api-Username")]
                == [Some(KEY), Some("ann")];
        Some(match Vec::from_iter(path.split('/').skip(1))[..] {
            ["latest"] | ["c", "help", "6"] => self.list(numbers[0]),
            ["t", id] => {
                let id: usize = id.parse().ok()?;
                let posts = self.posts_of(id);
                let stream = Vec::from_iter(posts.iter().map(|post| &post["id"]));
                let stream = (!self.are_topics_huge).then_some(stream);
                let first = posts.chunks(POSTS_PER_PAGE).next()?;
                json!({ "title": self.titles[id - 1], "post_stream": { "posts": first, "stream": stream } })
            }
            ["t", _, "posts"] => {
                let posts = numbers.iter().take(POSTS_PER_PAGE).map(|id| &self.posts[id - 1]);
                json!({ "post_stream": { "posts": Vec::from_iter(posts) } })
            }
            ["t", id, number] => {
                let posts = self.posts_of(id.parse().ok()?);
                let first = number.parse::<usize>().ok()?.saturating_sub(POSTS_BEFORE + 1);
                let around =
                    posts.iter().skip(first.min(posts.len().saturating_sub(POSTS_PER_PAGE)));
                json!({ "post_stream": { "posts": Vec::from_iter(around.take(POSTS_PER_PAGE)) } })
            }
            ["posts", id] => self.posts.get(id.parse::<usize>().ok()? - 1)?.clone(),
            ["session", "current"] if has_key => json!({ "current_user": { "username": "ann" } }),
            ["posts"] if has_key && request.method == "POST" => {
                let post: Value = serde_json::from_slice(&request.body).ok()?;
                let text = post["raw"].as_str()?;
                match post["topic_id"].as_u64() {
                    Some(topic) => {
                        self.reply(topic as usize, post["reply_to_post_number"].as_u64(), text)
                    }
                    None => self.topic(post["title"].as_str()?, text),
                }
                self.received.push(post);
                self.posts.last()?.clone()
            }
            _ => return None,
        })
    }
}

#[derive(Default)]
pub struct HackerNews {
    pub items: BTreeMap<u64, Value>,
    pub top: Vec<u64>,
}

impl HackerNews {
    pub fn story(&mut self, id: u64, title: &str, text: &str) {
        let (time, url) = (jiff::Timestamp::now().as_second(), format!("https://example.org/{id}"));
        let story = json!({ "by": "cy", "time": time, "title": title, "text": text, "url": url, "kids": [], "descendants": 0 });
        self.items.insert(id, story);
        self.top.push(id);
    }

    pub fn comment(&mut self, id: u64, parent: u64, text: &str) {
        self.items.insert(id, json!({ "by": "di", "parent": parent, "text": text, "kids": [] }));
        self.items.get_mut(&parent).unwrap()["kids"].as_array_mut().unwrap().push(id.into());
        let root = std::iter::successors(Some(id), |id| self.items[id]["parent"].as_u64()).last();
        let count = &mut self.items.get_mut(&root.unwrap()).unwrap()["descendants"];
        *count = (count.as_u64().unwrap() + 1).into();
    }
}

impl Api for HackerNews {
    fn answer(&mut self, request: &Request) -> Option<Value> {
        match request.path.strip_prefix("/v0/")?.strip_suffix(".json")? {
            "topstories" => Some(json!(self.top)),
            other => Some(json!(self.items.get(&other.strip_prefix("item/")?.parse().ok()?))),
        }
    }
}
