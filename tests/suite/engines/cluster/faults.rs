//! A cluster that refuses, stalls or wants a login.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use serde_json::{Value, json};
use topi_testkit::opensearch::{Front, OpenSearch, Reply, Request, TlsFront};

use super::{Watch, assert_all_fed, configure, count, maildir_home, mbox_home, numbered, settings};

pub fn a_feed_that_is_cut_short_is_taken_up(cluster: &OpenSearch) {
    let (port, bulks) = (cluster.ports[0], AtomicUsize::new(0));
    let front = Front::start(move |request| {
        let is_cut = request.is_bulk() && bulks.fetch_add(1, SeqCst) > 0;
        if is_cut { None } else { request.send_to(port) }
    });
    let home = mbox_home(&settings(&front.url(), "resuming"), &numbered(0..1200));
    let ran = home.run(&["sync"]);
    assert!(ran.status == 3 && ran.stderr.contains("OpenSearch"), "{ran:?}");
    let fed = cluster.count("resuming") as usize;
    assert!((1..1200).contains(&fed));
    assert_eq!(home.run(&["search", "--count", "third"]).stdout, "400\n");

    let watch = Watch::before(cluster);
    home.write("config.toml", home.read("config.toml").replace(&front.url(), &watch.url));
    home.output(&["sync"]);
    assert_eq!(watch.take_changes(), [1200 - fed, 0]);
    assert_all_fed(&home);
}

/// Passes on only the first half of a bulk, and answers 429 for each of the other changes.
fn half_rejected(mut request: Request, port: u16) -> Option<Reply> {
    let lines = Vec::from_iter(request.body.split_inclusive('\n'));
    let (all, passed) = (lines.len() / 2, (lines.len() / 2).div_ceil(2));
    request.body = lines[..2 * passed].concat();
    let mut reply: Value = serde_json::from_str(&request.send_to(port)?.body).unwrap();
    let rejected = json!({"create": {"status": 429, "error": {"reason": "the queue is full"}}});
    reply["items"].as_array_mut().unwrap().resize(all, rejected);
    Some(Reply::new(200, reply))
}

pub fn what_a_busy_cluster_turns_away_is_sent_again(cluster: &OpenSearch) {
    let (port, times) = (cluster.ports[0], Arc::<Mutex<Vec<Instant>>>::default());
    let (noted, searches) = (times.clone(), AtomicUsize::new(0));
    let front = Front::start(move |mut request| {
        if !request.is_bulk() {
            let is_busy =
                request.path.contains("_search") && searches.fetch_add(1, SeqCst) % 2 == 0;
            return if is_busy {
                Some(Reply::new(429, "slow down"))
            } else {
                request.send_to(port)
            };
        }
        let mut times = noted.lock().unwrap();
        times.push(Instant::now());
        // The index has no such field, so the cluster itself refuses this one.
        request.body = request.body.replace("\"subject\":[\"note 6\"]", "\"odd\":1");
        match times.len() {
            1 => Some(Reply { headers: "Retry-After: 1\r\n", ..Reply::new(429, "") }),
            _ if request.body.lines().count() > 2 * 12 => Some(Reply::new(413, "")),
            _ => half_rejected(request, port),
        }
    });
    let home = maildir_home(&settings(&front.url(), "busy"), &numbered(0..20));
    let ran = home.run(&["sync"]);
    assert!(
        ran.status == 3 && ran.stderr.contains("mail:INBOX: OpenSearch refused article"),
        "{ran:?}"
    );
    let times = times.lock().unwrap().clone();
    assert!(times[1] - times[0] >= Duration::from_secs(1));
    assert_eq!((cluster.count("busy"), count(&home, "third")), (19, 7));

    configure(&home, &settings(&cluster.url(0), "busy"));
    home.output(&["sync"]);
    assert_all_fed(&home);
}

pub fn tls_and_a_login(cluster: &OpenSearch) {
    let (port, refusals) = (cluster.ports[0], Arc::new(AtomicUsize::new(0)));
    let counted = refusals.clone();
    let front = Front::start(move |request| {
        if request.authorization.as_deref() == Some("Basic YWxpY2U6cHc=") {
            return request.send_to(port);
        }
        counted.fetch_add(1, SeqCst);
        Some(Reply::new(401, "Unauthorized"))
    });
    let tls = TlsFront::before(front.port);
    let (home, plain) = (maildir_home("", &numbered(0..6)), settings(&tls.url, "login"));
    let trusting = format!("{plain}ca-file = '{}'\n", tls.ca_file().display());
    let login = |password| format!("user = 'alice'\npassword-command = ['echo', '{password}']\n");
    for (settings, reason, tries) in [
        (plain + &login("pw"), "certificate is not trusted", 0),
        (trusting.clone(), "wants a login", 1),
        (trusting.clone() + &login("wrong"), "did not accept the user name and password", 1),
    ] {
        configure(&home, &settings);
        let ran = home.run(&["sync"]);
        assert!(ran.status == 3 && ran.stderr.contains(reason), "{ran:?}");
        assert_eq!(refusals.swap(0, SeqCst), tries, "{reason}");
    }
    configure(&home, &(trusting.clone() + &login("pw")));
    home.output(&["--log", "log", "sync"]);
    assert!(home.read("log").contains("POST") && !home.read("log").contains("YWxpY2U6cHc"));

    configure(&home, &trusting);
    home.write(".authinfo", "machine 127.0.0.1 port opensearch login alice password pw\n");
    assert_all_fed(&home);
    assert_eq!(count(&home, "third"), 2);
    assert!(home.run(&["doctor"]).stdout.contains("the index login has 6 articles"));
}

pub fn an_index_that_is_deleted_during_a_feed_gives_no_wrong_hits(cluster: &OpenSearch) {
    let port = cluster.ports[0];
    let front = Front::start(move |request| {
        if request.is_bulk() {
            Request::new("DELETE", "deleted", "").send_to(port)?;
        }
        request.send_to(port)
    });
    let home = maildir_home(&settings(&front.url(), "deleted"), &numbered(0..6));
    let ran = home.run(&["sync"]);
    assert!(ran.status == 3 && ran.stderr.contains("delete it"), "{ran:?}");
    assert_eq!((cluster.count("deleted"), count(&home, "from:ann@example.org")), (6, 6));
}

pub fn an_index_of_another_program_is_left_alone(cluster: &OpenSearch) {
    cluster.request("PUT", "foreign/_doc/1", r#"{"body": "third"}"#);
    let home = maildir_home(&settings(&cluster.url(0), "foreign"), &numbered(0..6));
    let ran = home.run(&["sync"]);
    assert!(ran.status == 3 && ran.stderr.contains("not made by this version of topi"), "{ran:?}");
    assert_eq!((cluster.count("foreign"), count(&home, "third")), (1, 2));
}
