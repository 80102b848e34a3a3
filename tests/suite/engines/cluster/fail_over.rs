//! Three nodes, of which one at a time is killed.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::sync::mpsc::{Sender, channel};
use std::sync::{Arc, RwLock};
use std::time::Duration;

use topi_testkit::Home;
use topi_testkit::opensearch::{Front, OpenSearch, Request, SMALL};

use super::super::conformance::{CASE, conforms};
use super::{assert_all_fed, maildir_home, mbox_home, numbered};

/// More than one page of hits.
const MANY: usize = 10_100;
const FED_IN_A_ROUND: usize = 1200;

/// Settings that try `first`, and then the nodes themselves.
fn settings(first: &str, cluster: &OpenSearch, index: &str) -> String {
    let nodes = Vec::from_iter((0..3).map(|node| cluster.url(node)));
    format!("url = '{first}'\nnodes = {nodes:?}\nindex = '{index}'\nshards = 3\ntimeout = 240\n")
}

/// A front that tells of the second request which passes the test, and holds it while `gate` is shut.
fn holding(
    port: u16,
    test: fn(&Request) -> bool,
    arrived: Sender<()>,
    gate: Arc<RwLock<()>>,
) -> Front {
    let count = AtomicUsize::new(0);
    Front::start(move |request| {
        if test(&request) && count.fetch_add(1, SeqCst) == 1 {
            arrived.send(()).ok();
            drop(gate.read());
        }
        request.send_to(port)
    })
}

fn all_hits(home: &Home) -> String {
    home.output(&["search", "every", "--line-format", "%N"])
}

#[test]
#[ignore = "scripts/test-cluster runs it"]
fn on_three_nodes() {
    let cluster = &OpenSearch::start(3, SMALL);
    let direct = |index| settings(&cluster.url(0), cluster, index);
    let conforming = maildir_home(&direct("conformance"), &CASE.messages);
    let large = mbox_home(&direct("large"), &numbered(0..MANY));
    let fragile = maildir_home(&(direct("fragile") + "replicas = 0"), &numbered(0..60));
    for home in [&conforming, &large, &fragile] {
        home.output(&["sync"]);
        assert_all_fed(home);
    }
    let one_each = r#"{"index.routing.allocation.total_shards_per_node": 1}"#;
    cluster.request("PUT", "fragile/_settings", one_each);
    conforms(&conforming, "opensearch", true);
    let (expected, config) = (all_hits(&large), large.read("config.toml"));
    assert!(
        expected.lines().map(|line| line.trim().parse::<usize>().unwrap()).eq((1..=MANY).rev())
    );

    for node in 0..3 {
        // The node dies between two pages of a search and between two bulks of a feed, which both use it.
        let ((arrived, arrivals), gate) = (channel(), Arc::<RwLock<()>>::default());
        let is_page = |request: &Request| request.body.contains("\"sort\"");
        let [searched, fed] = [is_page, Request::is_bulk]
            .map(|test| holding(cluster.ports[node], test, arrived.clone(), gate.clone()).url());
        large.write("config.toml", config.replacen(&cluster.url(0), &searched, 1));
        let index = format!("round{node}");
        let feeder = mbox_home(&settings(&fed, cluster, &index), &numbered(0..FED_IN_A_ROUND));
        std::thread::scope(|threads| {
            let shut = gate.write().unwrap();
            threads.spawn(|| assert!(all_hits(&large) == expected, "node {node}"));
            threads.spawn(|| feeder.output(&["sync"]));
            for _ in 0..2 {
                arrivals.recv_timeout(Duration::from_secs(120)).unwrap();
            }
            cluster.wait_until_whole();
            cluster.kill(node);
            drop(shut);
        });
        assert_eq!(cluster.count(&index), FED_IN_A_ROUND as u64);
        assert_all_fed(&feeder);

        // With no replicas, the node has taken a shard with it.
        let ran = fragile.run(&["search", "every"]);
        assert!(ran.status == 3 && ran.stderr.contains("1 of the 3 shards"), "{ran:?}");
        assert!((1..60).contains(&ran.stdout.lines().count()), "{ran:?}");
        if node < 2 {
            cluster.restart(node);
        }
    }
}
