//! What is shown beside hits.

use serde_json::Value;

use super::fuzzy::home_with;
use crate::fixture::{CONFIG, WITH_FILES, home, message, search};

#[test]
fn a_snippet_is_the_stretch_with_the_most_words_and_names_its_attachment() {
    let long = "Nothing much happens here. ".repeat(12);
    let body = format!(
        "> The heron and the pike.\n\nA heron. {long}The HERON\x1b[31m ate\na pike. {long}"
    );
    let home = home_with("index", &[message(1, &[], "Ann", "Pond", &body), WITH_FILES.into()]);
    let first = |arguments: &[&str]| {
        search(&home, &[&["--snippets"], arguments].concat()).json().next().unwrap()
    };
    let matched = |hit: &Value| {
        let place = |it: &Value| {
            it["start"].as_u64().unwrap() as usize..it["end"].as_u64().unwrap() as usize
        };
        let places = hit["snippet_matches"].as_array().unwrap().iter().map(place);
        Vec::from_iter(places.map(|it| hit["snippet"].as_str().unwrap()[it].to_owned()))
    };
    for arguments in [&["heron pike"][..], &["--fuzzy", "herons pkie"], &["heron /p.ke/"]] {
        let hit = first(arguments);
        let text = hit["snippet"].as_str().unwrap();
        assert!(
            text.starts_with('…') && text.ends_with('…') && text.chars().count() <= 165,
            "{text}"
        );
        assert!(text.contains("The HERON␛[31m ate a pike."), "{text}");
        assert_eq!(
            (matched(&hit), &hit["snippet_attachment"]),
            (vec!["HERON".into(), "pike".into()], &Value::Null)
        );
    }
    assert!(first(&["subject:pond"])["snippet"].as_str().unwrap().starts_with("A heron. Nothing"));
    assert_eq!(matched(&first(&["kuche"])), ["Küche"]);
    let lines = home.output(&["search", "--snippets", "--line-format=%S", "spoons"]);
    assert_eq!(lines, "Menu\n    notes.txt: bring [spoons]\n");
}

#[test]
fn each_facet_s_term_narrows_to_as_many_hits_as_it_counts() {
    let home = home();
    let with_file = |id, name: &str| {
        let text = message(id, &[], "Jo", "Forms", "x").replace("jo@", "o'jo*@");
        format!(
            "List-Id: Forms <Forms.example.org>\nContent-Type: application/x-thing; name={name}\n{text}"
        )
    };
    home.write(
        "mail/What? (old)/cur/20.a:2,",
        with_file(20, "a.doc").replace("Mar 2024", "Nov 2022"),
    );
    home.write("mail/What? (old)/cur/21.a:2,", with_file(21, "b.DOCX"));
    home.write("mail/dev/cur/21.a:2,", with_file(21, "b.DOCX"));
    for engine in ["index", "scan"] {
        home.write("config.toml", format!("{CONFIG}search.engine = '{engine}'\n"));
        let facets = Vec::from_iter(search(&home, &["--facets", "-lunch"]).json());
        let of = |facet: &str| {
            let own = facets.iter().filter(|it| it["facet"] == facet && it["count"] != 0);
            Vec::from_iter(
                own.map(|it| format!("{} {}", it["value"].as_str().unwrap(), it["count"])),
            )
            .join(", ")
        };
        assert!(
            of("sender")
                .starts_with("ann@example.org 2, bo@example.org 2, cy@example.org 2, o'jo*")
        );
        assert_eq!(of("list"), "forms.example.org 2");
        assert_eq!(of("group"), "mail:dev 7, mail:What? (old) 2, mail:INBOX 1");
        assert_eq!(of("year"), "2024 8, 2022 1");
        assert_eq!(of("attachment"), "doc 1, docx 1, pdf 1, txt 1");
        assert_eq!(of("date"), "2022-11 1, 2024-03 8");
        assert_eq!(facets.iter().filter(|it| it["facet"] == "date").count(), 17);
        for facet in facets.iter().filter(|it| engine == "index" && it["count"] != 0) {
            let ran = search(&home, &["--count", "-lunch", facet["term"].as_str().unwrap()]);
            assert_eq!(ran.json().next().unwrap()["count"], facet["count"], "{facet}");
        }
    }
    let text = home.output(&["search", "--facets", "from:ann"]);
    assert!(
        text.starts_with("sender           2  ann@example.org  Ann\n")
            && text.contains("2024-03-04  █"),
        "{text}"
    );
}
