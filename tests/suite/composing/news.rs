//! Posting, against INN.

use topi_testkit::{Inn, Ran};

use super::{Desk, REVIEW, check, discard};
use crate::fixture::message;

fn start(settings: &str) -> (Desk, Inn) {
    let inn = Inn::strict(&["test.talk", "test.other"]);
    let wishes = "Followup-To: test.talk\nMail-Copies-To: poster\n";
    inn.post(
        "test.talk,test.other",
        &[format!("{wishes}{}", message(1, &[], "Bo", "Hello", "First"))],
    );
    let server = format!(
        "[server.news]\ntype = 'nntp'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nsubscribe = ['test.*']",
        inn.port
    );
    (Desk::new(&format!("{settings}\n{server}")), inn)
}

fn posted(desk: &Desk, field: &str) -> Vec<String> {
    desk.home.column(&["list", "news:test.talk", "--all", "--gather", "none"], field)
}

#[test]
fn an_article_is_posted_superseded_and_cancelled() {
    let (desk, inn) = start("");
    desk.fill_in("", "Grüße", "Aus der Küche.\n");
    let mut screen = desk.open(&["news:test.talk"]);
    screen.see("First").press("C y").see("this article is not yours");
    screen.press("a").see("Newsgroups test.talk").see("Via news").press("y").see("Posted: Grüße");
    let first = posted(&desk, "message_id").remove(1);
    check(&inn.article(&first), &["Aus der Küche.", "Cancel-Lock: sha256:", "!Gcc:"]);

    desk.fill_in("", "", "And the garden.\n");
    screen.see("Ann Lee").press("<end> S s").see("Supersedes").press("y").see("Posted: Grüße");
    let second = posted(&desk, "message_id").pop().unwrap();
    assert!(
        inn.article(&first).starts_with("430")
            && inn.article(&second).contains("Küche.\r\nAnd the garden.")
    );
    screen.quit("C-x C-c");

    let mut screen = desk.open(&["news:test.talk"]);
    screen
        .see("Grüße")
        .press("<end> S c")
        .see("Cancel 1 article for all readers?")
        .press("y")
        .see("Posted: cmsg cancel");
    assert!(inn.article(&second).starts_with("430"));
    screen.quit("C-x C-c");
    assert_eq!(posted(&desk, "subject"), ["Hello"]);
}

#[test]
fn mail_and_news_in_one_message_and_neither_goes_twice() {
    let (desk, inn) = start("");
    desk.edit_with("sed -i '1a Bcc: nobody@example.org' \"$1\"; echo Second >> \"$1\"");
    let mut screen = desk.open(&["news:test.talk"]);
    screen.see("First").press("r").see("This is news").press("y").see("To Bo <bo@example.org>");
    discard(&mut screen);
    screen.press("S M-c").see("To Bo <bo@example.org>").see("pick fewer groups");
    discard(&mut screen);
    screen.press("F").see("asks for followups in test.talk").see("Cc Bo <bo@example.org>");
    screen.press("0 C-c C-c").see("Post on").press("news RET").see("550 5.1.1");
    screen.press("C-c C-z").see("It has been posted, and will not be again");
    screen
        .press("b C-a C-k kim@example.org RET C-u C-c C-c")
        .see("Sent: Re: Hello")
        .quit("C-x C-c");

    let ids = posted(&desk, "message_id");
    assert_eq!(posted(&desk, "depth"), ["0", "1"]);
    check(&inn.article(&ids[1]), &["Newsgroups: test.talk\r\n", "> First", "!nobody@", "!Bcc:"]);
    let mail = desk.smtp.message(1);
    assert_eq!(mail.envelope, "ann@example.org bo@example.org kim@example.org");
    check(&mail.text, &["Posted-To: test.talk\n", &ids[1], "!Newsgroups", "!kim@"]);
}

#[test]
fn a_file_is_posted_in_pieces_that_python_decodes() {
    let (desk, _inn) = start("uu-post = { length = 10, threaded = true }");
    let content: Vec<u8> = (0..1000_u32).map(|at| (at * 7) as u8).collect();
    desk.home.write("cat.gif", &content);
    desk.fill_in("", "A cat", "As promised.\n");
    let mut screen = desk.open(&["news:test.talk"]);
    screen.see("First").press("S u").see(REVIEW).press("y").see("File to post").press("C-g");
    screen
        .press("C-c TAB cat.gif RET")
        .see("Uuencode")
        .press("y")
        .see("Posted: A cat")
        .quit("C-x C-c");
    assert_eq!(
        posted(&desk, "subject")[1..],
        [0, 1, 2, 3].map(|part| format!("A cat - cat.gif ({part}/3)"))
    );
    assert_eq!(posted(&desk, "depth"), ["0", "0", "1", "1", "1"]);
    let text = ["3", "4", "5"]
        .map(|number| desk.home.column(&["show", "news:test.talk", number], "text").concat())
        .concat();
    let decode = "import codecs, sys; print(codecs.decode(sys.argv[1].encode(), 'uu') == open('cat.gif', 'rb').read())";
    assert_eq!(
        Ran::of(&mut desk.home.other_command("/usr/bin/python3", &["-c", decode, &text])).stdout,
        "True\n"
    );
}

#[test]
fn gateways_post_by_mail_or_through_a_program() {
    let desk = Desk::new(
        "[send.gateway.each]\naddress = 'gw.example.org'\n[send.gateway.all]\naddress = 'm2n@example.org'\n\
         [send.gateway.lua]\nfunction = 'gate'\n[send.gateway.inews]\ncommand = ['sh', '-c', 'cat > spooled']",
    );
    desk.home.write("init.lua", "function gate(groups) return groups[2] .. '@example.org' end");
    let article = "Newsgroups: a.b.c,d.e\nSubject: Hello\n\nText\n";
    for (number, gateway, to) in [
        (1, "each", "a-b-c@gw.example.org d-e@gw.example.org"),
        (2, "all", "m2n@example.org"),
        (3, "lua", "d.e@example.org"),
    ] {
        assert_eq!(
            desk.pipe(&["send", "--server", gateway], article).stdout,
            format!("Posted on {gateway}\n")
        );
        let mail = desk.smtp.message(number);
        assert_eq!(mail.envelope, format!("ann@example.org {to}"));
        check(&mail.text, &[&format!("To: {}\n", to.replace(' ', ", ")), article]);
    }
    desk.pipe(&["send", "--server", "inews"], article);
    assert!(desk.home.read("spooled").ends_with(article));
}

#[test]
fn post_method_names_a_server_or_a_choice_of_them() {
    let gateway = "[send.gateway.file]\ncommand = ['sh', '-c', 'cat >> spooled']";
    let (desk, _inn) = start(&format!("post-method = ['file', 'native']\n{gateway}"));
    desk.fill_in("", "Note", "Text\n");
    let mut screen = desk.open(&["news:test.talk"]);
    screen.see("First").press("a").see(REVIEW).press("y").see("Post on");
    screen.press("C-a C-k native RET").see("Posted: Note").see("Ann Lee");
    assert_eq!(posted(&desk, "subject"), ["Hello", "Note"]);

    screen.press("<end> M-i a C y").see("Posted: cmsg cancel").quit("C-x C-c");
    check(&desk.home.read("spooled"), &["Control: cancel <", "!Text"]);
    assert_eq!(posted(&desk, "subject"), ["Hello", "Note"]);
}

#[test]
fn a_spool_posts_through_inews() {
    let desk = Desk::new("[server.spool]\ntype = 'spool'\npath = 'articles'");
    desk.home.write("articles/test/talk/1", message(1, &[], "Bo", "Hello", "First"));
    desk.home.write("bin/inews", "#!/bin/sh\n{ echo \"$*\"; cat; } > spooled");
    let executable = std::os::unix::fs::PermissionsExt::from_mode(0o755);
    std::fs::set_permissions(desk.home.path("bin/inews"), executable).unwrap();
    let article = "Newsgroups: test.talk\nSubject: Note\n\nText\n";
    desk.home.write("article", article);
    let path = format!("{}:/usr/bin:/bin", desk.home.path("bin").display());
    let ran = Ran::of(desk.home.command(&["send", "article"]).env("PATH", path));
    assert_eq!(ran.stdout, "Posted on spool\n", "{ran:?}");
    check(&desk.home.read("spooled"), &["-h -S\n", article]);
}
