//! What takes a network server: a real INN.

use std::io::{BufRead, BufReader, Write};
use std::net::TcpListener;

use topi_testkit::{Home, Inn, Proxy};

use super::{lists, open, orchard, topi};
use crate::fixture::{empty_home, mbox, message};

/// Subscribed to `test.talk`, which has two articles, and `test.quiet`.
fn with_news(settings: &str) -> (Inn, Home) {
    let inn =
        Inn::start(&["test.talk", "test.quiet", "alt.a.one", "alt.two", "private.club", "zed"]);
    inn.post(
        "test.talk",
        &[message(1, &[], "Ann", "Hello", "a"), message(2, &[], "Bo", "Hi", "b")],
    );
    inn.post("alt.two", &[message(3, &[], "Cy", "Elsewhere", "c")]);
    let home = empty_home();
    let port = inn.port;
    let server = format!("type = 'nntp'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'");
    home.write(
        "config.toml",
        format!("[server.news]\n{server}\nsubscribe = ['test.*']\n{settings}"),
    );
    topi(&home, "sync");
    (inn, home)
}

#[test]
fn groups_that_only_the_server_knows_are_found_read_and_subscribed() {
    let (inn, home) = with_news("");
    let mut screen = open(&home);
    lists(
        &mut screen,
        &[
            ("l", "test.talk"),
            ("L", "test.quiet test.talk"),
            ("A a ^alt RET", "alt.a.one alt.two"),
            ("A d about.alt.t RET", "alt.two"),
        ],
    );
    screen
        .press("c")
        .see("subscribe to it first")
        .press("RET")
        .see("Elsewhere")
        .press("q")
        .see("group");
    lists(
        &mut screen,
        &[
            ("C-u A k", "alt.two alt.a.one control control.cancel junk zed"),
            ("j alt.two RET N u L", "test.quiet test.talk alt.a.one"),
            ("C-_ L", "test.quiet test.talk"),
            ("<home> U junk RET", "junk test.quiet test.talk"),
            ("G m control RET", "control junk test.quiet test.talk"),
            (
                "t A T",
                "Active >news:* control junk zed >>news:alt.*+ >>news:control.*+ >>news:test.*+",
            ),
            ("t L", "control junk test.quiet test.talk"),
        ],
    );
    screen.press("M-d").see("news:alt.two About alt.two").press("q B news RET").see("8 groups");
    screen.press("d").see("news:alt.a.one: About alt.a.one").press("DEL").see("Only its server");
    screen.press("q b").see("The servers have every group");
    inn.ctlinnd(&["rmgroup", "test.quiet"]);
    screen.press("b").see("Remove news:test.quiet, gone from the server?");
    lists(
        &mut screen,
        &[("y", "control junk test.talk"), ("C-_", "control junk test.quiet test.talk")],
    );
    inn.ctlinnd(&["rmgroup", "zed"]);
    lists(&mut screen, &[("A a zed RET", "zed"), ("C-u g", "")]);
}

#[test]
fn new_groups_go_to_their_topics_or_become_zombies() {
    let (inn, home) =
        with_news("new-groups = 'topics'\n[groups]\nline-format = '%S%L%o%O %G|%D|%F'\n");
    topi(&home, "topics create Languages");
    topi(&home, "parameters set --topic Languages subscribe comp.*");
    topi(&home, "parameters set --topic Languages subscribe-level 1");
    topi(&home, "agent fetch");
    inn.ctlinnd(&["newgroup", "comp.lang.c", "m"]);
    inn.ctlinnd(&["newgroup", "misc.other", "y"]);
    topi(&home, "sync");
    let mut screen = open(&home);
    screen.see("3 test.talk|About test.talk|").see_no("|0B").press("A c").see("1 group,");
    screen.press("9 L").see("Languages\n 1m(m) comp.lang.c|(Moderated)|0B").see("Z8 misc.other");
}

#[test]
fn news_of_a_group_leaves_the_answer_to_a_key_in_view() {
    let (inn, home) = with_news("");
    let proxy = Proxy::counting(inn.port);
    let [direct, slow] = [inn.port, proxy.port].map(|port| format!("port = {port}"));
    home.write("config.toml", home.read("config.toml").replace(&direct, &slow));
    assert_eq!(home.run(&["sync"]).status, 0, "it finds that this is the same server");
    inn.ctlinnd(&["newgroup", "misc.other", "y"]);
    proxy.stall(true);
    let mut screen = open(&home);
    screen.see("test.talk").press("C-_").see("Nothing to undo");
    proxy.stall(false);
    screen.see("Nothing to undo. 1 new news group; A z lists them");
}

#[test]
fn comparing_the_whole_list_finds_what_the_usual_check_passes_over() {
    let (_inn, home) = with_news("");
    // No group is new, but this user may see one more.
    let user = "user = 'alice'\npassword-command = ['echo', 'pw']\n";
    home.write("config.toml", home.read("config.toml") + user);
    let mut screen = open(&home);
    screen.press("F").see("No new groups").press("C-u F").see("1 new group");
    lists(&mut screen, &[("A z", "private.club")]);
}

#[test]
fn categories_and_the_agent_are_set_up_from_the_reader() {
    let (_inn, home) = with_news("");
    let config = || home.read("config.toml").split_once("['test.*']\n").unwrap().1.to_owned();
    let mut screen = open(&home);
    screen
        .press("^ D")
        .see("denied")
        .press("M-o q ^")
        .see("You have denied it")
        .press("R")
        .see("online");
    screen.press("J a").see("are held offline").see(", agent").press("J r").see("are not held");
    screen.press("q J a lists RET").see("Put news:test.talk in lists");
    screen.press("J c").see("default 1 short").see("lists 1 short news:test.talk");
    screen.press("n p brief RET").see("\"brief\" is no predicate").press("C-u true RET");
    screen.see("Saved the predicate").see_cursor_on("lists 1 true");
    screen.press("c all RET").see("Made all").press("g * RET").see_cursor_on("all 2 true *");
    screen.press("s file RET").see("Saved the score").press("a spare RET").see("Made spare");
    home.write("edit.sed", "$a days = 1");
    screen.press("e").see("+ days = 1").press("C-c C-c").see("Saved the category spare");
    assert_eq!(
        config(),
        "\n[category.lists]\ngroups = [\"news:test.talk\"]\npredicate = \"true\"\n\n\
         [category.all]\npredicate = \"true\"\ngroups = [\"*\"]\nscore = \"file\"\n\n[category.spare]\ndays = 1\n"
    );
    screen.press("q J r").see("a pattern of the category all takes news:test.talk");
    screen.press("J c n n k").see("Removed all");
    home.write("config.toml", home.read("config.toml").replace("spare", "other"));
    screen.press("l").see("other").press("q J r").see("Put news:test.talk in default").quit("q");
    assert!(config().contains("groups = []"));
}

#[test]
fn a_url_adds_its_server() {
    let (inn, home) = (Inn::start(&["test.talk"]), orchard(""));
    inn.post("test.talk", &[message(1, &[], "Ann", "Hello", "a")]);
    let mut screen = open(&home);
    screen.press(&format!("G m C-u nntp://127.0.0.1:{}/test.talk RET", inn.port));
    screen.see_cursor_on("1 127.0.0.1:test.talk");
    assert!(home.read("config.toml").contains("[server.\"127.0.0.1\"]"));
}

#[test]
fn a_bug_report_is_fetched_and_read() {
    let tracker = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", tracker.local_addr().unwrap());
    let home =
        orchard(&format!("[groups]\ndebian-bug-url = '{url}/d%s'\nemacs-bug-url = '{url}/e%s'\n"));
    std::thread::spawn(move || {
        for mut client in tracker.incoming().take(2).flatten() {
            let lines = BufReader::new(&client).lines().map(Result::unwrap);
            let request: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
            let body = match request[0].starts_with("GET /d42 ") {
                true => mbox(&[message(1, &[], "Ann", "It crashes", "")]),
                false => "<html>No such bug".into(),
            };
            write!(client, "HTTP/1.0 200 OK\r\nContent-Length: {}\r\n\r\n{body}", body.len())
                .unwrap();
        }
    });
    let mut screen = open(&home);
    screen
        .press("M-x read-emacs-bug RET 7 RET")
        .see("cannot fetch Emacs bug 7: the tracker did not send an mbox");
    screen.press("M-x read-debian-bug RET #42 RET").see("It crashes");
}

#[test]
fn hooks_run_around_checks_plugging_and_fetching() {
    let (_inn, home) = with_news("");
    let script = "for _, hook in ipairs { 'before-check', 'after-check', 'plugged', 'unplugged', 'fetched' } do
        topi.on(hook, function(count)
            local log = io.open('hooks', 'a')
            log:write(hook, ' ', tostring(count), '\\n')
            log:close()
        end)
    end";
    home.write("init.lua", script);
    home.write("hooks", "");
    let mut screen = open(&home);
    for (keys, last) in [
        ("g", "before-check nil\nafter-check 0\n"),
        ("J j", "\nunplugged nil\n"),
        ("J j", "\nplugged nil\n"),
        ("J u", "fetched 2\n"),
    ] {
        screen.press(keys);
        topi_testkit::eventually(last, || home.read("hooks").ends_with(last));
    }
}
