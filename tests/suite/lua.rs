//! `init.lua`: commands, keys, hooks, and scripts that go wrong.

use topi_testkit::eventually;

use crate::fixture::{configure, home, marks, message};
use crate::reader::{in_dev, in_group_list};

#[test]
fn commands_read_and_change_mail_and_steer_the_reader() {
    let home = home();
    home.write("lua/shout.lua", "return string.upper");
    home.write("init.lua", "\u{feff}local shout = require 'shout'\r
topi.command { name = 'star', key = 'v s', help = 'Star it', run = function(c)
  topi.mark(c.articles, 'ticked')
  topi.say(shout(c.article.from.name), #c.articles, topi.message(c.article).headers.to)
end }
topi.command { name = 'file', key = 'v f', run = function(c) print(topi.copy(c.article, 'INBOX'), 'copied') end }
topi.command { name = 'own', key = 'v o', run = function(c) topi.limit(topi.search('from:' .. c.article.from.address)) end }
topi.command { name = 'bottom', key = 'v b', run = function() topi.run('last-line') end }
topi.command { name = 'pick', mode = 'server', run = function() end }
topi.command { name = 'soup', mode = 'group', key = 'v s', run = function() topi.open(topi.search('soup')) end }
topi.command { name = 'ask', mode = 'group', key = 'v a', run = function() topi.query('memory') end }
topi.command { name = 'count', mode = 'group', key = 'v c', run = function(c)
  topi.say(#topi.groups(), 'at', c.group, topi.parameter(c.group, 'comment')) end }
topi.bind('summary', 'C-c n', 'next-line')");
    configure(&home, "[[parameters]]\ngroups = ['*']\ncomment = 'mine'");
    let mut screen = in_dev(&home);
    screen.press("2 v s").see("BO 2 list@example.org").press("v f").see("1 copied");
    screen.press("C-c n").see_cursor_on("Cy").press("v b").see_cursor_on("Build broken");
    screen.press("v o").see("limited to 2").press("M-x").type_text("star").see("v s Star it");
    screen.press("C-g q").see("2 groups").press("v c").see("2 at mail:").see("mine");
    screen
        .press("v s")
        .see("1 hit in soup")
        .press("q v a")
        .see("2 hits in all mail")
        .press("q")
        .quit("q");
    assert_eq!(marks(&home, "dev")[1..3], ["ticked", "ticked"]);
    assert_eq!(home.json(&["list", "INBOX", "--all"]).len(), 3);
    assert!(home.output(&["keys"]).contains("Star it"));
}

#[test]
fn a_broken_script_names_its_line_and_the_reader_goes_on() {
    let home = home();
    home.write("init.lua", "x = 1\nif then");
    configure(&home, "[keys.summary]\nv = 'from-the-script'");
    in_group_list(&home).see("init.lua:2:").press("SPC").see("The Küche is");
    home.write(
        "init.lua",
        "topi.command { name = 'from-the-script', run = function(c)\nreturn c.no.such end }",
    );
    in_dev(&home).press("v").see("init.lua:2: attempt to index").press("q").quit("q");
}

#[test]
fn a_runaway_command_is_stopped_by_c_g() {
    let home = home();
    home.write(
        "init.lua",
        "topi.command { name = 'spin', key = 'v', run = function()
  io.open('spinning', 'w'):close() while true do pcall(function() while true do end end) end end }
topi.command { name = 'greet', key = 'C-c g', run = function() topi.say('still here') end }",
    );
    let mut screen = in_dev(&home);
    screen.press("v");
    eventually("the script to start", || home.path("spinning").exists());
    screen.press("C-g").see("topped").press("C-c g").see("still here");
    screen
        .press("v")
        .see("Running")
        .press("M-x stop RET")
        .see("topped")
        .press("C-c g")
        .see("still here")
        .press("q")
        .quit("q");
}

#[test]
fn new_mail_is_told_once_to_the_command_and_the_hook() {
    let home = home();
    home.write(
        "init.lua",
        "topi.on('new-mail', function(articles) topi.mark(articles, 'ticked') end)",
    );
    configure(
        &home,
        r#"[notify]
command = ['sh', '-c', 'printf "%s|%s\n" "$0" "$1" >>told']
query = '-from:robot'
[identity]
address = 'me@example.org'"#,
    );
    home.output(&["sync"]);
    home.write("mail/INBOX/new/20", message(20, &[], "--Ed", "Hello $(id)", "x"));
    home.write("mail/INBOX/new/21", message(21, &[], "Robot", "Beep", "x"));
    home.write("mail/dev/new/19", message(19, &[], "Me", "My own copy", "x"));
    home.output(&["sync"]);
    home.output(&["sync"]);
    let told = || std::fs::read_to_string(home.path("told")).unwrap_or_default();
    eventually("the command", || told().ends_with('\n'));
    assert_eq!(marks(&home, "INBOX")[2..], ["ticked", ""]);
    let mut screen = home.open(&[]);
    screen.see("mail:dev");
    home.write("mail/dev/new/22", message(22, &[], "Fay", "Again", "x"));
    eventually("the reader to tell", || told().contains("Again"));
    assert_eq!(told(), "1 new message|Ed: Hello $(id)\n1 new message|Fay: Again\n");
}

#[test]
fn timers_repeat_or_wait_for_the_user_to_rest() {
    let home = home();
    home.write("init.lua", "n = 0 function tick() n = n + 1 if n == 2 then topi.mark({ group = 'mail:dev', number = 2 }, 'read') end end
function rest() topi.mark({ group = 'mail:dev', number = 3 }, 'read') end");
    configure(
        &home,
        "[[timer]]\nrun = 'tick'\nevery = 1\n[[timer]]\nrun = 'rest'\nidle = 1\n[[timer]]\nrun = 'disconnect'\nat = '07:31'",
    );
    home.open(&[]).see("2 groups, 4 unread").quit("q");
    configure(&home, "[[timer]]\nrun = 'check'");
    assert!(home.run(&["groups"]).stderr.contains("a timer has either every or at"));
}

#[test]
fn a_script_notes_things_in_the_registry_and_files_mail() {
    let home = home();
    configure(&home, "[registry]\nenabled = true");
    home.write(
        "init.lua",
        "topi.command { name = 'note', key = 'v', run = function(c)
  local id = c.article.message_id
  topi.set_registry_mark(id, 'Work') topi.set_registry_data(id, 'due', { day = 3 })
  topi.unmark({ group = 'mail:dev', number = 1 }, 'read')
  local moved, deleted = topi.move(c.article, 'INBOX'), topi.delete(topi.search('subject:broken'))
  topi.say(topi.registry(id).marks[1], topi.registry(id).data.due.day, moved, deleted) end }",
    );
    in_dev(&home).press("v").see("Work 3 1 1").press("q").quit("q");
    assert_eq!(home.column(&["search", "tag:Work"], "group"), ["mail:INBOX"]);
    assert_eq!(marks(&home, "dev"), [""; 4]);
}
