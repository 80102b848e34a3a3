//! Feeding OpenSearch, and what the newest hits cost as its index grows tenfold.

use std::path::PathBuf;

use topi_testkit::opensearch::{OpenSearch, SMALL};
use topi_testkit::{Home, Proxy};

use crate::bench::local::LISTS;
use crate::bench::scale::{LATEST_DATE, renewed, write_mbox};
use crate::measure::{Cost, TARGETS, at_most, command, cost, median, messages, mib_on_disk, timed};

const INDEX: &str = "topi-big";
const QUERIES: [&str; 4] = ["the", "deadlock", "\"memory leak\"", "from:axboe buffer -poll"];
/// Below so many messages the node gets the small heap and the quick start that the tests use.
const LARGE: usize = 50_000;

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder with io-uring.mbox.zst and linux-man.mbox.zst
    corpus: PathBuf,
    /// The larger size. A million takes 15 GB in the temporary folder
    #[arg(long, default_value_t = 1_000_000)]
    messages: usize,
}

fn configure(home: &Home, mbox: &Home, port: u16, more: &str) {
    let path = mbox.path("big.mbox");
    let server =
        format!("[server.big]\ntype = 'mbox'\npath = '{}'\nread-only = true", path.display());
    let search = format!("engine = 'opensearch'\nurl = 'http://127.0.0.1:{port}'\n{more}");
    home.write("config.toml", format!("{server}\n[server.big.search]\n{search}\n"));
}

/// The rows of the table for one size, and the feeder's peak memory.
fn measure(
    like: &Home,
    cluster: &OpenSearch,
    corpus: &[Vec<u8>],
    count: usize,
) -> (Vec<(String, String)>, f64) {
    let [feeder, client] = [(); 2].map(|()| Home::new(like.command(&[]).get_program()));
    let message = |index: usize| {
        let date = LATEST_DATE - (count - index) as i64 * 300;
        renewed(&corpus[index % corpus.len()], index / corpus.len(), date)
    };
    write_mbox(&feeder.path("big.mbox"), (0..count).map(message));
    configure(&feeder, &feeder, cluster.ports[0], "");
    let sync = || cost(&feeder, &command(&feeder, "topi|sync"));
    let (Cost { seconds, cpu_seconds, peak_mib }, again) = (sync(), sync());
    assert_eq!(cluster.count(INDEX), count as u64);
    cluster.request("POST", &format!("{INDEX}/_flush"), "");
    let stored = &cluster.request("GET", &format!("{INDEX}/_stats/store"), "")["_all"]["primaries"];
    let mib = stored["store"]["size_in_bytes"].as_f64().unwrap() / f64::from(1 << 20);
    let mut rows = Vec::from_iter(
        [
            ("Mail", format!("{:.0} MiB", mib_on_disk(&feeder.path("big.mbox")))),
            ("First sync", format!("{seconds:.1} s, {:.0} a second", count as f64 / seconds)),
            ("topi's part of it", format!("{cpu_seconds:.1} s of CPU, {peak_mib:.0} MiB")),
            ("Sync with nothing new", format!("{:.2} s", again.seconds)),
            ("Index", format!("{mib:.0} MiB")),
        ]
        .map(|(name, figure)| (name.to_owned(), figure)),
    );
    let proxy = Proxy::counting(cluster.ports[0]);
    for query in QUERIES {
        let search = || command(&client, &format!("topi|search|--limit|50|{query}"));
        // The proxy only counts, and is not in the way of what is timed.
        configure(&client, &feeder, proxy.port, "update = false");
        timed(&mut search());
        let (_, bytes) = proxy.take_traffic();
        configure(&client, &feeder, cluster.ports[0], "update = false");
        let (Cost { seconds, .. }, _) = median(11, || timed(&mut search()));
        let peak_mib = cost(&client, &search()).peak_mib;
        let figures = format!("{:.0} ms, {bytes} bytes, {peak_mib:.0} MiB", seconds * 1e3);
        rows.push((format!("Newest 50: `{query}`"), figures));
    }
    cluster.request("DELETE", INDEX, "");
    (rows, peak_mib)
}

pub fn run(home: &Home, Arguments { corpus, messages: count }: &Arguments) {
    let corpus = LISTS.map(|list| messages(home, corpus, list)).concat();
    let cluster = OpenSearch::start(1, if *count < LARGE { SMALL } else { &["-Xms4g", "-Xmx4g"] });
    let sizes = [count / 10, *count];
    let [(small, _), (large, peak_mib)] = sizes.map(|size| measure(home, &cluster, &corpus, size));
    println!("| Messages | {} | {} |\n|---|--:|--:|", sizes[0], sizes[1]);
    for ((name, small), (_, large)) in small.iter().zip(large) {
        println!("| {name} | {small} | {large} |");
    }
    println!("{TARGETS}");
    at_most("Feeding OpenSearch: the client's peak memory", 300.0, peak_mib, " MiB");
}
