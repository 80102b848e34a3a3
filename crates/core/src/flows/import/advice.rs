//! What to tell the user of each variable and call that does not come over.
//!
//! In the tables, names are parted by blanks and `*` stands for anything. The first row that has a
//! name counts.

use topi_lisp::Sexp;

use super::init::{Code, is_of_gnus};
use super::variables::setting_of;

pub(super) enum Advice {
    /// Why there is nothing to do.
    Needless(String),
    ToDo(String),
}

#[rustfmt::skip]
const NEEDLESS: &[(&str, &str)] = &[
    ("gnus-asynchronous gnus-use-article-prefetch gnus-use-header-prefetch gnus-async-* gnus-prefetched-* gnus-keep-backlog", "topi fetches ahead in the background"),
    ("gnus-large-newsgroup gnus-large-ephemeral-newsgroup gnus-newsgroup-maximum-articles large-newsgroup-initial", "large groups open at once, with no question"),
    ("gnus-save-newsrc-file gnus-read-newsrc-file gnus-use-dribble-file gnus-always-read-dribble-file gnus-dribble-directory gnus-save-killed-list gnus-backup-startup-file", "topi saves each change at once, in its own state"),
    ("gnus-read-active-file gnus-check-new-newsgroups gnus-check-bogus-newsgroups gnus-get-new-news* gnus-demon-init gnus-demon-add-scanmail gnus-demon-add-rescan gnus-demon-timestep gnus-demon-cancel", "topi checks servers and finds new groups in the background"),
    ("gnus-novice-user gnus-expert-user gnus-interactive-exit gnus-interactive-catchup", "topi leaves without a question, and C-_ undoes a catch-up or a kill"),
    ("gnus-extra-headers nnmail-extra-headers gnus-nov-is-evil nn*-nov-is-evil", "topi keeps the recipients of each article in its own overviews, and can search any header"),
    ("gnus-use-cache gnus-cache-* gnus-cacheable-groups gnus-uncacheable-groups", "* keeps an article for good, with no setting"),
    ("gnus-verbose gnus-verbose-backends gnus-inhibit-startup-message gnus-play-startup-jingle gnus-add-timestamp-to-message smtpmail-debug-* nnimap-record-commands nntp-record-commands", "it is about Emacs' own messages"),
    ("gnus-use-full-window gnus-always-force-window-configuration gnus-single-article-buffer gnus-widen-article-window gnus-summary-display-arrow gnus-auto-center-* gnus-*-tool-bar* gnus-use-toolbar gnus-mode-non-string-length gnus-use-correct-string-widths gnus-show-all-headers-* gnus-treat-body-boundary gnus-visual", "it is about Emacs' windows; topi has the whole terminal"),
    ("mm-text-html-renderer mm-inline-text-html* mm-w3m-* gnus-article-wash-function mm-html-*", "topi draws HTML itself"),
    ("mm-automatic-display", "topi shows the plain part if there is one, unless article.preferred-alternatives says otherwise"),
    ("mm-inline-large-images* gnus-max-image-proportion", "topi fits pictures to the screen"),
    ("mm-coding-system-priorities message-default-charset mm-body-charset-encoding-alist gnus-group-posting-charset-alist message-draft-coding-system gnus-group-name-charset-*", "topi writes UTF-8"),
    ("mm-file-name-rewrite-functions", "topi makes the names of saved files safe"),
    ("message-kill-buffer-on-exit message-confirm-send message-generate-headers-first message-auto-save-directory message-interactive message-max-buffers message-hidden-headers", "a message is a draft until you send it from the review screen"),
    ("message-fill-column message-mode-hook message-completion-* message-tab-* message-kill-buffer-query", "messages are written in your editor; if that is Emacs, it keeps this"),
    ("message-send-mail-partially-limit", "topi never sends a message in pieces"),
    ("message-cite-function", "topi quotes with > and leaves the signature out"),
    ("message-wash-forwarded-subjects message-make-forward-subject-function", "topi names a forward Fwd: and the subject"),
    ("message-sendmail-envelope-from mail-specify-envelope-from mail-envelope-from message-sendmail-f-is-evil", "the envelope's sender is the address in From"),
    ("message-mail-alias-type mail-abbrevs-setup", "aliases are always expanded"),
    ("mail-user-agent read-mail-command gnus-dired-* turn-on-gnus-dired-mode", "it is about how Emacs starts Gnus"),
    ("mml2015-use mml-smime-use mml2015-verbose mml-secure-verbose mml*-cache-passphrase mml*-passphrase-cache-expiry mml*-sign-with-sender", "topi runs gpg, and signs with the sender's key"),
    ("gnus-treat-x-pgp-sig", "topi checks PGP/MIME, inline PGP and S/MIME by itself"),
    ("smtpmail-starttls-credentials starttls-*", "topi uses STARTTLS by itself"),
    ("nnimap-authenticator nnimap-streaming nnimap-keepalive-* nntp-authinfo-force smtpmail-servers-requiring-authorization", "topi works that out with the server"),
    ("nnimap-fetch-partial-articles", "topi leaves large attachments on the server until they are wanted"),
    ("nnimap-expunge*", "deleted mail goes to the trash"),
    ("nnir-* gnus-search-use-parsed-queries", "search works on every server, in one language"),
    ("directory-files get-new-mail nn*-marks-is-evil", "topi reads the store as it is"),
    ("gnus-delay-initialize gnus-mailing-list-mode gnus-compile gnus-cite-max-parse-size gnus-cite-parse-max-size", "topi does that with no set-up"),
    ("gnus-registry-split-strategy gnus-registry-use-long-group-names", "topi's registry works without it"),
];

#[rustfmt::skip]
const TO_DO: &[(&str, &str)] = &[
    ("gnus-select-method gnus-secondary-select-methods gnus-nntp-server", "add the server as [server.NAME] in config.toml, and import again"),
    ("gnus-parameters", "write the rule under [[parameters]]"),
    ("gnus-posting-styles", "write the style under [[posting-style]]"),
    ("mail-sources", "write the source as [source.NAME]"),
    ("nnmail-split-methods nnmail-split-fancy", "write the rules under [split], which can call Lua"),
    ("nnimap-split-* nnimap-inbox", "write inbox, and methods or fancy, under [split.imap.SERVER]"),
    ("nnmail-expiry-wait-function", "write the function in init.lua, and name it in expiry.wait-function"),
    ("nnmail-expiry-wait", "set expiry.wait to its value, which turns expiry on"),
    ("nnmail-expiry-target nnmail-fancy-expiry-targets", "set expiry.target, or expiry.target-function"),
    ("gnus-summary-prepare-exit-hook nn*-inhibit-expiry", "expiry.on-exit and the parameter expiry-wait say whether mail expires"),
    ("*authinfo-file smtpmail-auth-credentials auth-sources", "topi reads ~/.authinfo.gpg, ~/.authinfo and ~/.netrc; for a password kept elsewhere, set password-command"),
    ("canlock-password", "topi has a Cancel-Lock secret of its own; cancel from Gnus what you posted from Gnus"),
    ("*password*", "passwords are not copied; put it in ~/.authinfo, or set password-command"),
    ("smtpmail-queue-*", "set compose.queue-mail"),
    ("smtpmail-* *send-mail-function sendmail-program message-sendmail-*", "set host, port, user and tls, or command, under [send]"),
    ("message-alternative-emails gnus-ignored-from-addresses message-dont-reply-to-names", "put your own addresses in identity.other-addresses, and replies leave them out; a before-send hook in init.lua can drop others"),
    ("message-citation-line-*", "set compose.citation-line"),
    ("message-cite-* message-yank-*", "topi quotes with > above your text; a message-setup hook in init.lua can rearrange that"),
    ("message-default-*headers message-required-*-headers", "set headers in a [[posting-style]]"),
    ("message-user-fqdn mail-host-address", "Message-IDs take the domain of your address; a before-send hook in init.lua can set another"),
    ("message-subscribed-*", "list the addresses in compose.subscribed-addresses, or set the parameter subscribed"),
    ("message-forward-*", "compose.forward-as-mime and a prefix to C-c C-f choose how to forward"),
    ("gnus-user-agent message-newsreader", "set compose.user-agent"),
    ("gnus-message-archive-* gnus-update-message-archive-method gnus-gcc-*", "set compose.archive-server and compose.archive-group"),
    ("gnus-visible-headers gnus-sorted-header-list gnus-show-all-headers", "list the headers' names in article.headers"),
    ("gnus-treat-date* gnus-article-date-* gnus-article-update-date-headers", "set article.date-headers"),
    ("gnus-treat-display-picons", "set from-picon, mail-picon and newsgroups-picon under [article.treat]"),
    ("gnus-treat-*", "choose a treatment for [article.treat]; topi help article lists them"),
    ("gnus-blocked-images gnus-inhibit-images mm-html-blocked-images", "pictures on the web stay blocked unless article.treat.remote-images is set; display-images is for the others"),
    ("mm-inlined-types mm-inline-media-tests mm-attachment-override-types gnus-*buttonized-mime-types gnus-inhibit-mime-unbuttonizing gnus-mime-*", "article.buttonized-types, ignored-types and preferred-alternatives choose which parts are shown"),
    ("mm-default-directory", "topi asks where to save each attachment; start it in that folder"),
    ("gnus-default-charset gnus-group-charset-alist gnus-*ignored-charsets* mm-charset-*", "set the parameters charset and ignored-charsets, or charset on the server"),
    ("gnus-summary-show-article-charset-alist", "set article.numbered-charsets"),
    ("gnus-button-* gnus-header-button-alist", "write the rule as an [[article.link]]"),
    ("gnus-emphasis-alist gnus-group-highlight-words-alist", "set the parameter highlight-words"),
    ("gnus-signature-*", "set article.signature-limit"),
    ("gnus-cite-* gnus-supercite-*", "topi finds quotes by itself; the treatments hide-citation and highlight-citation say what becomes of them"),
    ("message-ignored-*-headers", "a before-send hook in init.lua can take headers away"),
    ("nnmail-use-long-file-names", "check with topi groups that the groups of the ml or folder server are all there"),
    ("gnus-header-face-alist", "set article.header-style"),
    ("gnus-summary-highlight", "write the rules as [[summary.highlight]]"),
    ("gnus-group-highlight", "write the rules as [[groups.highlight]]"),
    ("gnus-face-* gnus-*-face gnus-*-face-list set-face-* custom-set-faces make-face* copy-face defface", "set the colours under [theme]; in a line format, %0{ to %6{ are topi's faces"),
    ("gnus-buffer-configuration gnus-window-configuration gnus-add-configuration", "write the windows under [screen.layout], as in gnus-add-configuration"),
    ("gnus-thread-indent-level", "%I indents by 4 and %> by 1; for other widths use %B, with summary.thread-tree"),
    ("gnus-summary-same-subject gnus-summary-dummy-line-format", "%s is empty where the subject repeats; put %S in summary.line-format to see it always"),
    ("gnus-sort-gathered-threads-function", "gathered threads stay in the order of arrival; summary.subthread-sort orders replies"),
    ("gnus-simplify-* gnus-summary-gather-exclude-subject", "set summary.gather to \"fuzzy\", or name the lists' tags in article.list-identifiers"),
    ("gnus-auto-select-first", "a group opens with no article shown; summary.auto-select-subject places the cursor, and SPC shows the article"),
    ("gnus-list-groups-with-ticked-articles gnus-group-list-inactive-groups gnus-group-default-list-level", "set groups.list-read, or the parameter visible"),
    ("gnus-ignored-newsgroups gnus-auto-subscribed-* gnus-options-*subscribe gnus-subscribe-*", "topi lists every mail folder, and C-k takes one off the list; a news server has subscribe, not-subscribe and new-groups"),
    ("gnus-level-*", "topi's levels are fixed: 1 to 5 subscribed, 6 and 7 unsubscribed; S l sets a group's"),
    ("gnus-refer-article-method", "M-^ looks in every group; add the servers that it names under [server.NAME]"),
    ("gnus-move-split-methods gnus-split-methods", "write the rules as [[save.rule]]"),
    ("gnus-agent* gnus-plugged", "set agent = true on a server to hold its articles offline, and choose them with [category.NAME]"),
    ("gnus-demon-*", "write it as a [[timer]]"),
    ("gnus-*notif*", "set notify.command, such as [\"notify-send\"]"),
    ("gnus-icalendar-*", "invitations are shown and answered with K a; to put one in a calendar, give its part to a command with K |"),
    ("gnus-cloud-*", "set share.group to exchange marks between machines"),
    ("gnus-topic-*", "arrange the topics in the group list, with T n and T m"),
    ("bbdb-initialize bbdb-define-all-aliases bbdb-insinuate-* ebdb-* eudc-*", "export the addresses as vCards for contacts.vcards, or set contacts.command"),
    ("mml* mc-* mm-sign-* mm-encrypt-* gnus-message-reply*", "choose keys and methods under [crypto]"),
    ("spam-* gnus-spam-* gnus-ham-*", "choose the checks under [spam], and what each group holds with the parameter spam-contents"),
    ("gnus-*score* gnus-*adapt* gnus-kill-*", "set it under [score], or in a score file"),
    ("gnus-registry-*", "set it under [registry]"),
    ("gnus-search-*", "set it under [server.NAME.search]"),
    ("*connection-timeout", "set timeout under [server.NAME]"),
];

/// Gnus' hooks, and topi's.
const HOOKS: [(&str, &str); 12] = [
    ("message-send*-hook", "before-send"),
    ("message-sent-hook", "after-send"),
    ("*message-setup-hook message-header-setup-hook message-signature-setup-hook", "message-setup"),
    ("gnus-get-new-news-hook", "before-check"),
    ("gnus-after-getting-new-news-hook", "after-check"),
    (
        "gnus-select-group-hook gnus-summary-mode-hook gnus-summary-prepare*d-hook gnus-summary-prepare-hook",
        "summary-enter",
    ),
    ("gnus-summary-*exit-hook gnus-exit-group-hook", "summary-exit"),
    ("gnus-article-*-hook gnus-part-display-hook gnus-select-article-hook", "wash"),
    ("gnus-parse-headers-hook gnus-alter-header-function", "alter-headers"),
    ("nnmail-prepare-incoming*-hook", "wash-incoming"),
    ("nnmail-pre-get-new-mail-hook", "before-fetch"),
    ("nnmail-post-get-new-mail-hook", "after-fetch"),
];

fn fits(pattern: &str, name: &str) -> bool {
    let Some((start, rest)) = pattern.split_once('*') else { return pattern == name };
    let Some(name) = name.strip_prefix(start) else { return false };
    (0..=name.len()).any(|at| name.get(at..).is_some_and(|end| fits(rest, end)))
}

fn look_up(table: &[(&str, &'static str)], name: &str) -> Option<&'static str> {
    table.iter().find(|row| row.0.split(' ').any(|it| fits(it, name))).map(|row| row.1)
}

/// `None` for a name that topi knows nothing of.
pub(super) fn for_name(name: &str) -> Option<Advice> {
    let to_do = || look_up(TO_DO, name).map(String::from);
    let hook =
        || look_up(&HOOKS, name).map(|it| format!("write it in init.lua, as topi.on(\"{it}\", …)"));
    match (setting_of(name), look_up(NEEDLESS, name)) {
        (Some(setting), _) => Some(Advice::ToDo(format!("set {setting} in config.toml"))),
        (_, Some(reason)) => Some(Advice::Needless(reason.into())),
        _ => to_do().or_else(hook).map(Advice::ToDo),
    }
}

/// For a variable that only names a file of passwords that topi reads anyway.
pub(super) fn for_usual_file(value: Option<&Sexp>) -> Option<Advice> {
    let is_usual = ["~/.authinfo", "~/.authinfo.gpg", "~/.netrc"].contains(&value?.as_str()?);
    is_usual.then(|| Advice::Needless("topi reads that file by itself".into()))
}

pub(super) fn for_variable(name: &str) -> Advice {
    for_name(name).unwrap_or_else(|| match is_of_gnus(name) {
        true if name.ends_with("-hook") => Advice::ToDo(NO_HOOK.into()),
        true => Advice::ToDo("topi has no such setting, and nothing in its place".into()),
        false => Advice::Needless("it belongs to Emacs, another package or your own code".into()),
    })
}

const NO_HOOK: &str = "topi has no such hook; topi help lua lists those that init.lua can use";

pub(super) fn for_computed(name: &str) -> String {
    let advice = match for_name(name) {
        Some(Advice::ToDo(advice)) => advice,
        _ => "write it as plain data and import again".into(),
    };
    format!("its value is computed, and topi evaluates nothing; {advice}")
}

/// For a variable that code sets. `None` if it makes no difference.
pub(super) fn for_conditional(name: &str) -> Option<String> {
    let Advice::ToDo(advice) = for_variable(name) else { return None };
    Some(format!("code sets it, and code is not run; {advice}"))
}

pub(super) fn for_code(Code { names, .. }: &Code) -> Advice {
    let to_do = |advice: &str| Advice::ToDo(format!("code is not run; {advice}"));
    match &Vec::from_iter(names.iter().map(String::as_str))[..] {
        ["defun", name, ..] => match name.strip_prefix("gnus-user-format-function-") {
            Some(letter) => to_do(&format!("write it in init.lua as the function {letter}")),
            None => to_do(
                "if you use it by a key or a hook, write it in init.lua as a command or a hook",
            ),
        },
        ["defadvice" | "advice-add" | "define-advice" | "fset" | "defalias", ..] => to_do(
            "topi's commands cannot be changed, but a command of init.lua can take their keys",
        ),
        ["add-hook" | "remove-hook", hook, rest @ ..] => {
            let hooked = rest.first().and_then(|function| for_name(function));
            match hooked.unwrap_or_else(|| for_variable(hook)) {
                Advice::ToDo(advice) => to_do(&advice),
                needless => needless,
            }
        }
        names => match names.iter().find_map(|name| for_name(name)) {
            Some(Advice::ToDo(advice)) => to_do(&advice),
            Some(needless) => needless,
            None => to_do("if it matters for your mail, do the same in init.lua"),
        },
    }
}
