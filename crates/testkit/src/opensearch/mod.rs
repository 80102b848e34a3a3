//! Real OpenSearch nodes, from the installation that `scripts/install-opensearch` names in
//! `TOPI_OPENSEARCH`.

mod front;

use std::fs::{self, File, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::os::unix::process::CommandExt;
use std::path::PathBuf;
use std::process::Child;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use serde_json::Value;

use crate::daemon::{Account, is_root, must, wait_until_free};
use crate::{Home, free_port};
pub use front::{Front, Reply, Request, TlsFront};

const START_TIMEOUT: Duration = Duration::from_secs(240);
const LOGGING: &str = "appender.out.type = Console\nappender.out.name = out\n\
    appender.out.layout.type = PatternLayout\nappender.out.layout.pattern = %d %p %c{1} %m%n\n\
    rootLogger.level = info\nrootLogger.appenderRef.out.ref = out\n";

/// Java's options for a node that starts quickly and holds little.
pub const SMALL: &[&str] = &["-Xms384m", "-Xmx384m", "-XX:+UseSerialGC", "-XX:TieredStopAtLevel=1"];

/// A cluster that ends when this is dropped.
pub struct OpenSearch {
    /// Each node's port for HTTP.
    pub ports: Vec<u16>,
    transport_ports: Vec<u16>,
    nodes: Mutex<Vec<Option<Child>>>,
    java_options: Vec<String>,
    folder: Home,
}

fn installation() -> PathBuf {
    let path = std::env::var_os("TOPI_OPENSEARCH");
    path.expect("TOPI_OPENSEARCH is not set; scripts/test-cluster sets it").into()
}

impl OpenSearch {
    pub fn start(count: usize, java_options: &[&str]) -> Self {
        let some_ports = || Vec::from_iter((0..count).map(|_| free_port()));
        let cluster = Self {
            ports: some_ports(),
            transport_ports: some_ports(),
            nodes: Mutex::new((0..count).map(|_| None).collect()),
            java_options: java_options.iter().map(|&option| option.into()).collect(),
            folder: Home::new(""),
        };
        cluster.lay_out();
        (0..count).for_each(|node| cluster.launch(node));
        cluster.wait_until_whole();
        cluster
    }

    /// The nodes get only the module for HTTP, which halves their start and shows that topi needs no other.
    fn lay_out(&self) {
        let (folder, original) = (&self.folder, installation().join("libexec/opensearch"));
        for name in ["home/modules", "home/plugins"] {
            fs::create_dir_all(folder.path(name)).unwrap();
        }
        for name in ["bin", "lib"] {
            std::os::unix::fs::symlink(original.join(name), folder.path("home").join(name))
                .unwrap();
        }
        let module = original.join("modules/transport-netty4");
        must(folder.other_command("cp", &["-R"]).arg(module).arg("home/modules"));
        let seeds = Vec::from_iter(self.transport_ports.iter().map(|it| format!("127.0.0.1:{it}")));
        let names = Vec::from_iter((0..seeds.len()).map(|node| format!("n{node}")));
        for (node, name) in names.iter().enumerate() {
            let own = folder.path(name).display().to_string();
            let settings = format!(
                "cluster.name: topi-{}\nnode.name: {name}\npath.data: {own}/data\npath.logs: {own}/logs\n\
                 network.host: 127.0.0.1\nhttp.port: {}\ntransport.port: {}\n\
                 discovery.seed_hosts: {seeds:?}\ncluster.initial_cluster_manager_nodes: {names:?}\n\
                 cluster.routing.allocation.disk.threshold_enabled: false\n",
                self.ports[0], self.ports[node], self.transport_ports[node],
            );
            folder.write(format!("{name}/config/opensearch.yml"), settings);
            folder.write(format!("{name}/config/log4j2.properties"), LOGGING);
            folder.write(format!("{name}/tmp/.keep"), "");
        }
        fs::set_permissions(folder.path(""), Permissions::from_mode(0o755)).unwrap();
        Account::for_servers().take_over(&folder.path(""));
    }

    /// Java is started directly, since OpenSearch's script would start it three times more.
    fn launch(&self, node: usize) {
        wait_until_free(self.ports[node]);
        wait_until_free(self.transport_ports[node]);
        let (root, own) = (installation(), self.folder.path(format!("n{node}")));
        let original = root.join("libexec/opensearch");
        let mut command = self.folder.other_command(root.join("lib/jvm/bin/java"), &[]);
        command.args(&self.java_options).args([
            format!("-javaagent:{}", original.join("agent/opensearch-agent.jar").display()),
            format!("-Djava.io.tmpdir={}", own.join("tmp").display()),
            format!("-Dopensearch.path.home={}", self.folder.path("home").display()),
            format!("-Dopensearch.path.conf={}", own.join("config").display()),
        ]);
        command.args(["-Dopensearch.distribution.type=tar", "-Dlog4j2.disable.jmx=true"]);
        command.args(["-XX:-UsePerfData", "-cp"]).arg(original.join("lib/*"));
        let log = File::create(own.join("log")).unwrap();
        command
            .arg("org.opensearch.bootstrap.OpenSearch")
            .stdout(log.try_clone().unwrap())
            .stderr(log);
        if is_root() {
            let Account { uid, gid, .. } = Account::for_servers();
            command.uid(uid.parse().unwrap()).gid(gid.parse().unwrap());
        }
        let child =
            command.spawn().unwrap_or_else(|error| panic!("cannot start {command:?}: {error}"));
        self.nodes.lock()[node] = Some(child);
    }

    /// Waits until every node answers, and every shard has all its copies.
    pub fn wait_until_whole(&self) {
        let (started, count) = (Instant::now(), self.ports.len());
        let path = format!(
            "_cluster/health?wait_for_status=green&wait_for_nodes={count}&timeout=1s\
             &wait_for_no_relocating_shards=true&wait_for_no_initializing_shards=true"
        );
        let health = Request::new("GET", &path, "");
        for (node, &port) in self.ports.iter().enumerate() {
            while health.send_to(port).is_none_or(|reply| reply.status != 200) {
                let has_ended =
                    self.nodes.lock()[node].as_mut().unwrap().try_wait().unwrap().is_some();
                let log = || self.folder.read(&format!("n{node}/log"));
                assert!(!has_ended && started.elapsed() < START_TIMEOUT, "node {node}: {}", log());
                std::thread::sleep(Duration::from_millis(100));
            }
        }
    }

    /// Ends a node with no warning, as a power cut would.
    pub fn kill(&self, node: usize) {
        if let Some(mut child) = self.nodes.lock()[node].take() {
            child.kill().ok();
            child.wait().ok();
        }
    }

    pub fn restart(&self, node: usize) {
        self.launch(node);
        self.wait_until_whole();
    }

    pub fn url(&self, node: usize) -> String {
        format!("http://127.0.0.1:{}", self.ports[node])
    }

    /// Makes a request, which must succeed, of the first node that runs.
    pub fn request(&self, method: &str, path: &str, body: &str) -> Value {
        let request = Request::new(method, path, body);
        let reply = self.ports.iter().find_map(|&port| request.send_to(port)).unwrap();
        assert!(reply.status < 300, "{method} {path}: {}", reply.body);
        serde_json::from_str(&reply.body).unwrap()
    }

    /// How many documents an index has.
    pub fn count(&self, index: &str) -> u64 {
        self.request("POST", &format!("{index}/_refresh"), "");
        self.request("GET", &format!("{index}/_count"), "")["count"].as_u64().unwrap()
    }
}

impl Drop for OpenSearch {
    fn drop(&mut self) {
        (0..self.ports.len()).for_each(|node| self.kill(node));
    }
}
