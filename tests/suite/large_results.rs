//! The command line and the library with enough mail, or folders, for work to be shared among threads.

use std::io::Read;
use std::ops::ControlFlow;
use std::process::Stdio;

use topi_reader::{ListOptions, Reader, Scope, SearchOptions};
use topi_testkit::Home;

use crate::fixture::empty_home;

const COUNT: u32 = 9001;

/// The mbox `box`, in which each message is a second later than the last and every even one a reply.
fn large_mbox() -> Home {
    let one = |number: u32| {
        let (hour, minute, second) = (number / 3600, number / 60 % 60, number % 60);
        let parent = if number.is_multiple_of(2) { number - 1 } else { 0 };
        format!(
            "From x Tue Mar  5 09:07:00 2024\nDate: 5 Mar 2024 {hour:02}:{minute:02}:{second:02} +0000\n\
             Message-ID: <{number}@example.org>\nReferences: <{parent}@example.org>\n\
             Subject: Soup {number}\n\n"
        )
    };
    let home = empty_home();
    home.write("box", String::from_iter((1..=COUNT).map(one)));
    home
}

#[test]
fn long_results_are_printed_whole_and_in_order() {
    let home = large_mbox();
    let numbers = |arguments: &[&str]| -> Vec<u32> {
        let output = home.output(&[arguments, &["--line-format", "%N"]].concat());
        output.lines().map(|line| line.parse().unwrap()).collect()
    };
    assert_eq!(numbers(&["list", "box"]), Vec::from_iter(1..=COUNT));
    assert_eq!(numbers(&["search", "-g", "box", "soup"]), Vec::from_iter((1..=COUNT).rev()));
    let listed = home.json(&["list", "box"]);
    assert_eq!(listed.len(), COUNT as usize);
    assert_eq!(listed[8999]["parent"], "<8999@example.org>");
    let hits = home.json(&["search", "-g", "box", "soup"]);
    assert!(hits.iter().map(|hit| &hit["number"]).eq(listed.iter().rev().map(|it| &it["number"])));
}

#[test]
fn a_long_result_stops_when_its_pipe_is_closed() {
    let home = large_mbox();
    for arguments in [&["list", "box"][..], &["search", "-g", "box", "soup", "--format", "json"]] {
        let mut command = home.command(arguments);
        let mut child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        child.stdout.take().unwrap().read_exact(&mut [0]).unwrap();
        let output = child.wait_with_output().unwrap();
        assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
    }
}

#[test]
fn the_library_hands_over_no_more_than_is_wanted() {
    let home = large_mbox();
    let (reader, source) = (Reader::open_in(home.path("")).unwrap(), home.path("box"));
    let take = |numbers: &mut Vec<u32>, number| {
        numbers.push(number);
        if numbers.len() < 4500 { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
    };
    let (mut listed, mut found) = (Vec::new(), Vec::new());
    let all = ListOptions::default();
    reader.list_each(&source, &all, |it| take(&mut listed, it.article.number)).unwrap();
    let within = SearchOptions::default().scope(Scope::source(&source));
    reader.search_each("soup", &within, |it| take(&mut found, it.number)).unwrap();
    assert_eq!(listed, Vec::from_iter(1..=4500));
    assert_eq!(found, Vec::from_iter((1..=COUNT).rev().take(4500)));
    assert_eq!(reader.list(&source, &all).unwrap().value.len(), COUNT as usize);
}

#[test]
fn changes_are_found_in_any_of_many_folders() {
    let home = empty_home();
    home.write("config.toml", "[server.many]\ntype = 'maildir'\npath = 'mail'\n");
    for folder in 0..150 {
        let flags = if folder == 70 { "F" } else { "S" };
        home.write(format!("mail/f{folder:03}/cur/1:2,{flags}"), "Subject: Old\n\n");
    }
    home.output(&["sync"]);
    for folder in ["f000", "f064", "f149"] {
        home.write(format!("mail/{folder}/new/2"), "Subject: Fresh\n\n");
    }
    std::fs::remove_file(home.path("mail/f100/cur/1:2,S")).unwrap();
    let groups = |query| {
        let mut groups = home.column(&["search", query], "group");
        groups.sort();
        groups
    };
    assert_eq!(groups("fresh"), ["many:f000", "many:f064", "many:f149"]);
    assert_eq!(groups("mark:ticked"), ["many:f070"]);
    assert_eq!(home.output(&["search", "--count", "old mark:read"]), "148\n");
}
