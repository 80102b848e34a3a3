use super::*;

#[track_caller]
fn assert_reads(cases: &[(&str, &str)]) {
    let read = |html| render(html, Form::Screen, 40).text.trim_end().to_owned();
    let wrong = cases.iter().filter(|(html, expected)| read(html) != *expected);
    let wrong = Vec::from_iter(wrong.map(|(html, _)| format!("{html}\n{}\n", read(html))));
    assert!(wrong.is_empty(), "{}", wrong.join("\n"));
}

const SHEET: &str = "<style><!-- @import 'a'; /* .b { */ .gone, div#gone, td > .deep i, [data-x=y] \
    { DISPLAY : none } .forced { display: none !important } .back { display: none } \
    p.back { display: block } .big { font-size: 14px } a:hover, u + .a { display: none } \
    @media print { .a { display: none } } .wide { display: none } \
    @media only screen and (max-width: 600px) { .a { display: none } .gone { display: block } } \
    @media screen and (min-width: 480px) { .wide { display: block } } --></style>";

#[test]
fn hidden_text_is_in_no_form() {
    for html in [
        "<div style='display:none'>secret <b style='display:block'>secret</b></div>",
        "<p class='a gone'>secret</p><div id=gone>secret</div><p data-x=y>secret</p>",
        "<table><tr><td><span class=deep><b><i>secret</table><p hidden>secret</p>",
        "<p class=forced style='display:block'>secret</p>",
        "<div style='max-height:0px'>secret</div>",
        "<img alt=a><div style='max-height:0;overflow:hidden'>secret</div>",
        "<p style='visibility:hidden'>secret<img alt=secret><a href=//secret>a</a></p>",
        "<p style='opacity:0'>secret</p><p style='font-size:1px'><b>secret</b></p>",
        "<p style='font:0/0 a'>secret</p><p style='color:transparent'>secret</p>",
        "<body bgcolor=white><div style='color:#FFF'>secret</div>",
        "a<p style='color:#fff;background-color:rgb(255,255,255)'>secret</p>",
        "<p style='position:absolute;left:-9999px'>secret</p>",
        "<title>secret</title><!--[if mso]>secret<![endif]--><template>secret</template>",
        "<img src=a width=1 height=1 alt=secret>",
        "<dialog>secret</dialog><datalist><option>secret</datalist><svg><desc>secret</svg>",
        "a<table bgcolor=ffffff><tr><td><font color=FEFEFE>secret</table>",
        "<p class=GONE>secret</p>",
        &format!("{}<b hidden>secret</b>", "<font size=2>".repeat(900)),
        &format!("<p hidden>secret</p><img src='data:a/b;base64,{}'>", "A".repeat(MAX_BYTES)),
    ] {
        for form in [Form::Screen, Form::Text, Form::Quote, Form::Search, Form::Preview] {
            let page = render(&format!("{SHEET}{html}<div>seen</div>"), form, 40);
            let all = page.text + &page.links.concat();
            assert!(!all.contains("secret") && all.contains("seen"), "{html}: {all}");
        }
    }
}

#[test]
fn each_way_of_hiding_is_known_in_a_style_and_in_a_sheet() {
    for style in [
        "position:absolute;clip:rect(1px, 1px, 1px, 1px)",
        "clip-path:inset(50%)",
        "-webkit-transform:scale(0)",
        "transform:rotate(3deg) translateX(-9999px)",
        "margin-left:-9999px",
        "position:absolute;right:9999px",
        "position:fixed;left:-100vw",
        "opacity:1%",
        "filter:opacity(0)",
        "color:rgb(0 0 0 / 0)",
        "color:#ffffff00",
        "color:hsla(0,0%,0%,0)",
        "color:red;background:#f00 none repeat",
        "color:hsl(0,0%,100%);background:white",
        "-webkit-text-fill-color:transparent",
        "height:0;overflow:auto",
        "width:0;overflow-x:hidden",
        "max-height:0;mso-hide:all",
        "max-height:0;max-width:0",
        "text-indent:100%;white-space:nowrap;overflow:hidden",
        "content-visibility:hidden",
        "font-size:12px;line-height:0;overflow:hidden",
        "display:n\\6f ne",
        "display:none;display:bogus",
    ] {
        let html = format!("<style>i{{{style}}}</style>a<div style='{style}'>b</div><i>c</i>");
        assert_eq!(to_words(&html), "a\n", "{style}");
    }
    for rule in [
        "p:last-child{display:none}",
        "p:not(:first-child){display:none}",
        ":root .a+p{display:none}",
        ".a ~ p{display:none}",
        ".sm\\:no{display:none}",
        "@MEDIA not print{#b{display:none}}",
        "@supports (display:block){#b{display:none}}",
        "@media (prefers-color-scheme:light){#b{display:none}}",
        ".a{content:'}'} #b{display:none} .A{display:none}",
    ] {
        let html = format!("<!doctype html><style>{rule}</style><p class=a>a<p id=b class=sm:no>b");
        assert_eq!(to_words(&html), "a\n", "{rule}");
    }
}

#[test]
fn text_that_is_only_styled_is_kept() {
    for html in [
        "<p class=a>kept</p>",
        "<p class=back>kept</p>",
        "<p class=wide>kept</p>",
        "<p class=gone style='display:block'>kept</p>",
        "<div style='font-size:0'><p style='font-size:13px'>kept",
        "<div style='font-size:0px'><p class=big>kept",
        "<div style='font-size:0'><p style='font:bold 12pt/1 Arial'>kept",
        "<p style='font-size:0.8em;opacity:0.5;line-height:0;height:0'>kept",
        "<div style='visibility:hidden'><p style='visibility:visible'>kept",
        "<p style='mso-hide:all' aria-hidden=true>kept",
        "<p style='height:1%;overflow:hidden;max-height:none;min-height:0'>kept",
        "<img alt=a><div style='max-height:0'>kept",
        "<table><tr><td style='max-width:0;overflow:hidden'>kept",
        "<body bgcolor=white><table><tr><td bgcolor=#06c style='color:white'>kept",
        "<body bgcolor=white><div style='background:url(a);color:white'>kept",
        "<p style='color:#fff'>kept",
        "<p style='color:transparent;background-clip:text'>kept",
        "<body style='display:none'>kept",
        "<!--[if !mso]><!-->kept<!--<![endif]-->",
        "<font face=Wingdings>kept</font>",
        "a<div style='background:#fff'><p style='position:absolute;color:#fff'>kept",
        "<div style='background-image:url(a);background-color:#fff;color:#fff'>kept",
        "<div style='line-height:0;overflow:hidden'><p style='font:12px/1.5 Arial'>kept",
        "<font color=white><table bgcolor=white><tr><td>kept",
        "a<body bgcolor=black><font color=white>kept",
        "<table><tr><td style='height:1px;overflow:hidden'>kept",
        "<div style='width:1px;min-width:100%;overflow:auto'>kept",
        "<p style='transform:scale(-1,1) translate(-50%,0);clip:rect(0,0,0,0)'>kept",
        "<p style='clip-path:inset(0 50% 0 0);filter:alpha(opacity=0)'>kept",
    ] {
        assert!(to_words(&format!("{SHEET}{html}")).contains("kept"), "{html}");
    }
}

#[test]
fn white_space_is_as_it_was_meant() {
    assert_reads(&[
        ("<p>a \n b</p><p>c<br><br><br>d</p>", "a b\n\nc\n\nd"),
        ("<div>a</div><div><br></div><div>&nbsp; b<br></div><div>c</div>", "a\n\n  b\nc"),
        ("<p style='margin:0'>a<p style='margin:0 0 .0001pt'>b<p class=x_MsoNormal>c", "a\nb\nc"),
        ("<p class=MsoNormal>a<p class=MsoNormal><o:p>&nbsp;</o:p><p class=MsoNormal>b", "a\n\nb"),
        ("<div style='white-space:pre-wrap'>a  b\n\n\n c\td</div>", "a  b\n\n\n c      d"),
        ("<div style='white-space:pre-line'>a  b\n c</div>", "a b\nc"),
        ("<div style='white-space-collapse:preserve'>a\n  b</div>", "a\n  b"),
        ("<pre>a<br><br><br>b</pre>", "a\n\n\nb"),
        ("<p style='margin-block:0'>a<p style='margin-block-start:0'>b", "a\nb"),
        (&format!("a{}b\u{e0041}", "&#10240; ".repeat(90)), "a b"),
        (&format!("{}a &amp; <b>b</b><p>c", "<div>".repeat(600)), "a & b\nc"),
        ("<pre style='white-space:normal'>a\nb</pre>", "a b"),
        ("a&#847;&zwnj;&nbsp;&#847;&zwnj;&nbsp; &#8199;&#65279;&shy; b&shy;c", "a bc"),
        ("می\u{200c}روم 👩\u{200d}🌾", "می\u{200c}روم 👩\u{200d}🌾"),
        ("<div style='display:flex'><span>Total</span><span>9</span></div>", "Total 9"),
        ("10<sup>2</sup> <span style='font-family:Wingdings'>J</span> \x1b", "10² ☺ ␛"),
        (
            &format!("<code style='white-space:pre'>a  b</code> {}", "c".repeat(38)),
            &format!("a  b\n{}", "c".repeat(38)),
        ),
        (&"会議".repeat(11), &format!("{}\n会議", "会議".repeat(10))),
    ]);
    let padded =
        "Sale \u{200c} \u{200c} \u{200c} \u{200c}\n\u{34f} \u{34f} \u{34f} \u{34f}\n  a\u{200c}b";
    assert_eq!(characters::without_padding(padded), "Sale\n  a\u{200c}b");
}

#[test]
fn lists_and_quotes_hang() {
    let item = |level, marker, text| {
        format!(
            "<p class=MsoListParagraph style='mso-list:l0 level{level} lfo1'><![if !supportLists]>\
             <span style='mso-list:Ignore'>{marker}<span>&nbsp;&nbsp; </span></span><![endif]>{text}"
        )
    };
    assert_reads(&[
        (
            "<ul><li>one two three four five six seven eight nine<ul><li>b</ul></ul>",
            "• one two three four five six seven\n  eight nine\n  ◦ b",
        ),
        ("<ol type=i start=4><li>a<li value=9>b</ol>", "iv. a\nix. b"),
        (&(item(1, "1.", "a") + &item(2, "o", "b")), "1. a\n  ◦ b"),
        (
            "a<blockquote><p>b<p>c<blockquote>d</blockquote></blockquote>",
            "a\n\n> b\n>\n> c\n>\n> > d",
        ),
        ("<div class=gmail_quote><div class=gmail_attr>Bo wrote:<br></div>a", "> Bo wrote:\n> a"),
        (
            "<div class=gmail_quote><div class=gmail_attr>-- Forward --<br>To:</div>",
            "-- Forward --\nTo:",
        ),
        ("<ol style='list-style:disc'><li>a</ol><div name=quote>b</div>", "• a\n\n> b"),
        ("<blockquote style='margin:0 0 0 40px;border:none'>a</blockquote>", "    a"),
    ]);
}

#[test]
fn tables_of_data_keep_their_columns_and_others_flow() {
    let long = "one two three four five six seven eight nine ten eleven twelve thirteen";
    let flowed = "one two three four five six seven eight\nnine ten eleven twelve thirteen";
    let row =
        |a, b| format!("<table role=presentation><tr><td>{a}<td width=9>&nbsp;<td>{b}</table>");
    assert_reads(&[
        (
            "<table><tr><td>Seed<td>2<td>17.50<tr><td>Twine<td><td>2.10\
             <tr><td colspan=2>Total<td>19.60</table>",
            "Seed   2  17.50\nTwine      2.10\nTotal     19.60",
        ),
        (
            "<table><tr><th>Day<th>Who<tr><td rowspan=2>Mon<td>Ann<tr><td>Bo</table>",
            "Day  Who\n────────\nMon  Ann\n     Bo",
        ),
        (
            &(row("Seed potatoes", "$7.50") + &row("Tax", "$10.00")),
            "Seed potatoes   $7.50\nTax            $10.00",
        ),
        (
            &format!(
                "<table><tr><td><td>{}<td></table>",
                "<table><tr><td>a<td>b<tr><td>cc<td>d</table>"
            ),
            "a   b\ncc  d",
        ),
        (
            &format!("<table border=1><tr><td>A<td>{long}<tr><td>B<td>b</table>"),
            "A  one two three four five six seven\n   eight nine ten eleven twelve thirteen\n\nB  b",
        ),
        (
            &format!("<table><tr><th>Key<th>Sum<tr><td>{0}<td>{0}</table>", "k".repeat(21)),
            &format!("Key: {0}\nSum: {0}", "k".repeat(21)),
        ),
        (&format!("<table><tr><td>{long}<td>{long}</table>"), &format!("{flowed}\n{flowed}")),
        ("<table><tr><td>Ann<td><tr><td><td>Bo<tr><td>Cy<td>Di</table>", "Ann\n     Bo\nCy   Di"),
        (
            &format!("<table><tr><td>A<br>B<td>{long}<tr><td>C<td>D</table>"),
            &format!("A\nB\n{flowed}\nC  D"),
        ),
        (
            &format!(
                "<table role=presentation><tr><td>A story<td>{long}<tr><td>B side<td>{long}</table>"
            ),
            &format!("A story\n{flowed}\nB side\n{flowed}"),
        ),
        (
            "<table><tr><th rowspan=2>Area<th colspan=2>Sales<tr><th>Q1<th>Q2\
             <tfoot><tr><td>All<td>1<td>4<tbody><tr><td>South<td><td>4</table>",
            "Area   Sales\n       Q1  Q2\n─────────────\nSouth       4\nAll     1   4",
        ),
        ("<table><tr><td rowspan=0>Mon<td>Ann<tr><td>Bo</table>", "Mon  Ann\n     Bo"),
        (
            "<table role=presentation><tr><td>Item<td>Qty<td>State<tr><td>Seed potatoes, early ones\
             <td>2<td>Sent<tr><td>Twine<td><td>Late</table>",
            "Item                       Qty  State\nSeed potatoes, early ones    2  Sent\n\
             Twine                           Late",
        ),
        (
            "<table border=1><tr><td>x<td><table><tr><td>p<td>q<tr><td>rrr<td>s</table><tr><td>y</table>",
            "x  p    q\n   rrr  s\n\ny",
        ),
        (
            &format!(
                "<table><tr><td>Key<td>Tax<td>Sum<tr><td>{0}<td><td>{0}</table>",
                "k".repeat(21)
            ),
            &format!("Key: {0}\nTax:\nSum: {0}", "k".repeat(21)),
        ),
        (
            &format!("<table border=1><tr><td>Top<tr><td>{long}<td><h2>Side</h2>{long}</table>"),
            &format!("Top\n{flowed}\n\nSide\n\n{flowed}"),
        ),
        ("<table><tr><td><img alt=Logo><td><h1>News</h1></table>", "[image: Logo]\n\nNews"),
    ]);
}

#[test]
fn links_are_styles_on_the_screen_and_numbers_in_text() {
    let long = format!("https://t.example.org/{}", "x".repeat(100));
    let html = format!(
        "<h1>Hi</h1><b>See</b> <a href='{long}'>this one</a>, <a href=https://example.org/a>that</a> \
         <a href='mailto:a@example.org'>a@example.org</a>"
    );
    let page = render(&html, Form::Screen, 80);
    assert_eq!(page.text, "Hi\n\nSee this one, that a@example.org\n");
    let spans = page.spans.iter().map(|it| (&page.text[it.place.clone()], it.look)).take(3);
    let plain = Look::default();
    let expected = [
        ("Hi", Look { is_heading: true, ..plain }),
        ("See", Look { is_bold: true, ..plain }),
        ("this one", Look { link: Some(0), ..plain }),
    ];
    assert_eq!(Vec::from_iter(spans), expected);
    let notes = format!("[1]: {long}\n[2]: https://example.org/a\n");
    assert_eq!(
        to_text(&html, 80),
        format!("Hi\n\nSee this one [1], that [2] a@example.org\n\n{notes}")
    );
    assert!(render(&html, Form::Quote, 80).text.ends_with("\n\n[1]: https://example.org/a\n"));
    for html in [format!("{long}."), format!("<a href={long}>{long}<wbr></a>.")] {
        let page = render(&html, Form::Screen, 80);
        assert_eq!((&*page.text, &page.links[0]), ("https://t.example.org/….\n", &long));
    }
}

#[test]
fn a_page_without_its_tags_keeps_its_lines_and_letters() {
    let html = "<style>p{}</style>a &amp;\n<b>b</b><P>c\x1b<td>d";
    assert_eq!(stripping::without_tags(html), "a & b\nc␛ d\n");
}

#[test]
fn no_mixture_of_tags_loses_a_word_or_misplaces_a_span() {
    let tags = "<table>|<table border=1>|</table>|<tr>|<td>|<td>|<th>|<td colspan=2>|<td rowspan=3>|\
        <caption>|<thead>|<ul>|<ol>|<li>|</ul>|<blockquote>|</blockquote>|<p>|<br>|<hr>|<pre>|\n|<b>|</b>|\
        <a href=//é>|</a>|<h2>|</h2>|<img alt=é>|&nbsp;|<p style=mso-list:level2><span style=mso-list:Ignore>1.</span>|<svg>|<dd>";
    let tags = Vec::from_iter(tags.split('|'));
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..400 {
        let piece = |number| {
            let tags =
                String::from_iter((0..random.usize(..4)).map(|_| tags[random.usize(..tags.len())]));
            format!("{tags}é{number}w ")
        };
        let html = String::from_iter((0..30).map(piece));
        let page = render(&html, Form::Screen, random.usize(20..90));
        assert!(!page.text.contains("&nbsp;"), "it was not laid out: {html}");
        assert!((0..30).all(|it| page.text.contains(&format!("é{it}w"))), "{html}\n{}", page.text);
        assert!(page.spans.windows(2).all(|pair| pair[0].place.end <= pair[1].place.start));
        assert!(page.spans.iter().all(|it| !page.text[it.place.clone()].contains('\n')));
    }
}
