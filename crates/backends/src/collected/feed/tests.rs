use std::collections::BTreeSet;

use xxhash_rust::xxh3::xxh3_64;

use super::*;

const URL: &str = "https://pond.example.org/feeds/all.xml?token=secret";

fn read(text: &str) -> Result<Feed, FeedError> {
    parse(text.into(), URL, &URL.parse().unwrap())
}

fn rss(items: &str) -> String {
    format!("<rss version='2.0'><channel><title>Pond</title>{items}</channel></rss>")
}

fn only(text: &str) -> Item {
    let mut items = read(text).unwrap_or_else(|error| panic!("{error}: {text}")).items;
    assert_eq!(items.len(), 1, "{text}");
    items.remove(0)
}

#[test]
fn every_dialect_gives_its_item() {
    let item = "<title>Frogs</title><link>/frogs</link><description>Back</description>";
    let entry = "<title>Frogs</title><link href='/frogs'/>";
    for text in [
        format!("<rss><channel><item>{item}</item></channel></rss>"),
        format!("<rss version='0.94' xmlns='http://example.org/own'><channel/><item>{item}</item></rss>"),
        format!("<b>Warning</b>: x<br><RSS><Channel><link>x<items><ITEM>{item}</item></items></channel></rss>"),
        format!("<!DOCTYPE rss [<!ENTITY a 'b'>]><channel><item><br>{item}</p></item></channel>"),
        format!("<r:RDF xmlns='http://my.netscape.com/rdf/simple/0.9/'><channel/><item>{item}</item></r:RDF>"),
        "<x:rss xmlns:x='urn:x' xmlns:c='http://purl.org/rss/1.0/modules/content'><x:item><x:title>Frogs</x:title>\
         <x:guid isPermalink='TRUE'>/frogs</x:guid><c:encoded>Back</c:encoded></x:item></x:rss>".into(),
        "<rdf:RDF><item rdf:about='https://pond.example.org/frogs'><dc:title>Frogs</dc:title>\
         <dc:description>Back</dc:description></item></rdf:RDF>".into(),
        format!("<feed xmlns='http://purl.org/atom/ns#'><entry>{entry}<content type='text/html' mode='base64'>QmFj\naw==</content></entry></feed>"),
        format!("<feed><entry>{entry}<content type='image/png'>AAAA</content><summary type='text/plain'>Back</summary></entry></feed>"),
        format!("<entry>{entry}<content/><media:group><media:description>Back</media:description></media:group></entry>"),
        rss("<r:item xmlns:r='urn:x'><r:title>Frogs</r:title><r:link>/frogs</r:link><r:description>Back</r:description></r:item>"),
        rss("<item><title>Frogs</title><guid isPermaLink='true'>../frogs</guid><description>Back</description></item>"),
        format!("<feed><entry>{entry}<content type='multipart/alternative'><content>x</content><content type='text/html'>Back</content></content></entry></feed>"),
        r#"{"version": "https://jsonfeed.org/version/1", "items": [{"id": 7, "title": "Frogs", "url": "/frogs", "content_text": "Back"}]}"#.into(),
        r#"{"version": "https://jsonfeed.org/version/1", "title": "", "items": [{"title": "Frogs", "url": "/frogs", "content_text": "Back"}]}"#.into(),
    ] {
        let Item { title, link, html, .. } = only(&text);
        let found = format!("{title} {} {html}", link.unwrap_or_default());
        assert_eq!(found, "Frogs https://pond.example.org/frogs Back", "{text}");
    }
}

#[test]
fn text_survives_however_it_is_escaped() {
    for (written, title) in [
        ("Q&A; R&D & more &", "Q&A; R&D & more &"),
        ("Caf&eacute;&nbsp;&#146;&#x41;&#0;", "Café ’A"),
        ("<![CDATA[Tom &amp; Jerry&#8217;s]]>", "Tom & Jerry’s"),
        ("Caf&amp;eacute;", "Café"),
        ("1 < 2 <3 Vec<T> Box&lt;U&gt;", "1 < 2 <3 Vec<T> Box<U>"),
        ("A <em>big</em> &lt;frog&gt;", "A big <frog>"),
        ("&lt;b&gt;Bold&lt;/b&gt;", "Bold"),
    ] {
        assert_eq!(only(&rss(&format!("<item><title>{written}</title></item>"))).title, title);
    }
    for (written, html) in [
        ("One<br>two <p>a &lt; b & c", "One<br>two <p>a &lt; b & c"),
        ("&lt;p&gt;a &amp;lt; b<br/>", "<p>a &lt; b<br>"),
        (
            "a<b, <ann@example.org> <https://example.org/>",
            "a&lt;b, &lt;ann@example.org> &lt;https://example.org/>",
        ),
        ("An <item> and <!-- more", "An <item> and &lt;!-- more"),
        ("One\n\ntwo", "One\n<p>two"),
        ("<![CDATA[</item><p>]]>a", "</item><p>a"),
        ("<a href=/a?b&copy=1>x</a>", "<a href=\"https://pond.example.org/a?b&amp;copy=1\">x</a>"),
    ] {
        let item = only(&rss(&format!("<item><description>{written}</description></item>")));
        assert_eq!(item.html, html);
    }
}

#[test]
fn links_start_from_the_nearest_base() {
    let item = only(
        "<feed xml:base='https://example.org/a/'><entry xml:base='b/'><link href='page'/>\
         <content type='xhtml' xml:base='c/'><h:div><h:p xml:base='/d/'><h:img src='e'/></h:p>\
         <h:a href='f'/></h:div></content></entry></feed>",
    );
    assert_eq!(item.link.unwrap(), "https://example.org/a/b/page");
    assert_eq!(
        item.html,
        "<div><p xml:base=\"/d/\"><img src=\"https://example.org/d/e\"></p>\
         <a href=\"https://example.org/a/b/c/f\"></a></div>"
    );
    let item = only(&rss("<link>https://example.org/</link><item><enclosure url='a.mp3'/></item>"));
    assert_eq!(item.more_links, [("Enclosure", "https://example.org/a.mp3".into())]);
    assert!(!only(&rss("<item><link>#top</link></item>")).link.unwrap().contains("secret"));
    let no_page = rss("<item><guid isPermaLink='false'>https://example.org/1</guid></item>");
    assert_eq!(only(&no_page).link, None);
}

#[test]
fn dates_and_authors_are_read_in_their_usual_forms() {
    for date in [
        "<pubDate>Tue, 05 Mar 2024 10:00:00 GMT</pubDate>",
        "<pubDate>Tuesday, March 5 2024 5:00 EST</pubDate>",
        "<dc:date>2024-03-05T11:00:00.25+01:00</dc:date>",
        "<issued>2024-03-05T10:00:00</issued>",
    ] {
        assert_eq!(only(&rss(&format!("<item>{date}</item>"))).date, Some(1_709_632_800), "{date}");
    }
    for author in [
        "ann@example.org (Ann Lee)",
        "Ann Lee <ann@example.org>",
        "Ann Lee (mailto:ann@example.org)",
    ] {
        let item = only(&rss(&format!("<item><author>{author}</author></item>")));
        assert_eq!(item.author, (Some("Ann Lee".into()), Some("ann@example.org".into())));
    }
}

#[test]
fn what_has_no_readable_items_is_refused() {
    for (text, reason) in [
        (rss("<story><title>Frogs</title></story>"), "has its items in <story>"),
        (rss("<n:story><n:title>Frogs</n:title></n:story>"), "has its items in <n:story>"),
        ("<rdf:RDF><foaf:Person/></rdf:RDF>".into(), "no RSS, Atom or JSON"),
        ("<html><feed></feed></html>".into(), "no RSS, Atom or JSON"),
        (rss("\n<item><title>Frogs</title>"), "<item> at line 2 is not closed"),
    ] {
        let error = read(&text).err().expect(&text).to_string();
        assert!(error.contains(reason), "{error}");
    }
}

/// Each word is an item: its id, link, title, day and text, of which `-` is left out. Gives a
/// letter for each item, the oldest first.
fn fetch(seen: &mut BTreeSet<u64>, edition: u32, items: &str) -> String {
    let item = |word: &str| {
        let names = ["guid", "link", "title", "pubDate", "description"];
        let field = |(name, value): (&str, char)| match (name, value) {
            (_, '-') => String::new(),
            ("pubDate", _) => format!("<{name}>{value} Mar 2024 10:00:00 GMT</{name}>"),
            (_, 'é') => format!("<{name}>&eacute;</{name}>"),
            _ => format!("<{name}>{value}</{name}>"),
        };
        format!(
            "<item>{}</item>",
            String::from_iter(names.into_iter().zip(word.chars()).map(field))
        )
    };
    let feed = read(&rss(&String::from_iter(items.split(' ').map(item)))).unwrap();
    let letter = |(_, novelty)| match novelty {
        Novelty::Known => '.',
        Novelty::Revised => 'r',
        Novelty::New | Novelty::Namesake => 'N',
        Novelty::Doubtful => '?',
    };
    novelty::judge(&feed, seen, edition).into_iter().map(letter).collect()
}

#[test]
fn distinct_items_come_once_each() {
    for story in [
        // One id for all.
        &[("gaa1a", "N"), ("gbb2b gaa1a", ".N"), ("gcc3c gbb2x", "rN"), ("g-d4d", "N")][..],
        &[("gaa1a", "N"), ("gbb2b", "N"), ("gbb2b", ".")],
        // Edits.
        &[("gaa1a", "N"), ("gab2b", "r"), ("gcc1c", "r"), ("gcc5c", ".")],
        // One link and title, with or without dates.
        &[("-lt1a -lt2b", "NN"), ("-lt2b -lt3a", ".N")],
        &[("-lt-b -lt-a -lt-a", "NN"), ("-lt-c -lt-b", ".N")],
        // The dates are those of the request.
        &[("-lt1a -lt1b", "NN"), ("-lt2a -lt2b", "..")],
    ] {
        let mut seen = BTreeSet::new();
        for (items, wanted) in story {
            assert_eq!(fetch(&mut seen, 1, items), *wanted, "{items} in {story:?}");
        }
    }
}

#[test]
fn notes_of_the_first_edition_keep_their_items_known() {
    let key = "https://pond.example.org/feeds/l &eacute;";
    let noted = [key, &format!("{key}\n&eacute;\na"), "g", "g\na\na", "g\nb\nb"];
    let mut seen = BTreeSet::from(noted.map(|text| xxh3_64(text.as_bytes())));
    assert_eq!(fetch(&mut seen, 0, "-lé-a gaa1a gbb2b gcc3c h&&4&"), "..?NN");
    assert_eq!(fetch(&mut seen, 1, "-lé-a gaa1a gbb2b gcc3c h&&4&"), ".....");
}

#[test]
fn items_that_differ_only_in_their_authors_are_distinct() {
    let item = |author| format!("<item><title>Seen</title><author>{author}</author></item>");
    let feed = read(&rss(&["Bo", "Cy"].map(item).concat())).unwrap();
    assert_eq!(novelty::judge(&feed, &mut BTreeSet::new(), 1).len(), 2);
}
