use topi_mime::Message;

use super::*;
use crate::{Candidate, Context};

const PATCH: &str = "Subject: [PATCH] ring: mend the wait

Größe: the mend.
> A quoted remark
> +	quoted_code();
---
 net/ring_buf.c | 3 ++-

diff --git a/net/ring_buf.c b/net/ring_buf.c
index 1234567abcde..89abcdef0123 100644
--- a/net/ring_buf.c
+++ b/net/ring_buf.c
@@ -1,5 +1,4 @@ static int ring_wait(void __user *to)
 	lock(ring->head); /* 会議室 */
-	old_call(x);
--- a comment of SQL
+	new_call_slow(__flags);

 	unlock();
diff --git \"a/docs/K\\303\\274che 1.txt\" b/docs/my plan.txt
rename from elsewhere
diff --git a/gone.c b/gone.c
--- a/gone.c
+++ /dev/null
@@ -1 +0,0 @@
-farewell
\\ No newline at end of file
-- 
+signature
";

fn finds(message: &str, query: &str) -> bool {
    let now = jiff::Timestamp::UNIX_EPOCH.to_zoned_datetime(jiff::tz::TimeZone::UTC);
    let query = crate::parse(query, &Context { now, addresses_of: &|_| Vec::new() }).unwrap();
    let message = Message::parse(message.into(), None);
    let (overview, load) = (message.overview(0), || Some(&message));
    query.expr.matches(&Candidate::new(&overview, &load), &|_| false).unwrap()
}

#[test]
fn each_key_finds_its_own_part_of_a_patch() {
    let found = r#"has:patch; dfn:ring_buf.c; dfn:net/*; dfn:*.c; dfn:n*/ring*.c; dfn:kuche;
        dfn:"my plan.txt"; dfn:gone.c; dfn:/^net\/.*c$/; dfhh:ring_wait; dfhh:__user; dfa:old_call;
        dfa:sql; dfa:farewell; dfb:new_call_slow; dfb:new_call_*; dfb:new_ca*; dfb:*_slow;
        dfb:*flags; dfb:/^\tnew/; dfctx:ring->head; dfctx:会議; dfctx:unlock; dfpre:1234567;
        dfpre:1234567abcdeffff; dfpost:89ABCDEF; dfblob:1234567a; dfblob:89abcde; q:remark;
        q:quoted_code; q:/^> a/; nq:grosse; nq:old_call; nq:signature"#;
    let missed = r#"dfn:ring.c; dfn:ring; dfn:ne/*; dfn:a/net; dfn:null; dfhh:ring; dfhh:user;
        dfhh:lock; dfa:new_call_slow; dfa:"sql new_call_slow"; dfb:new_call; dfb:call_slow;
        dfb:new_call_slow_*; dfb:flags; dfb:quoted_code; dfb:signature; dfb:/^\+/; dfctx:ring_head;
        dfctx:static; dfctx:ring_buf; dfa:newline; dfpre:89abcde; dfpre:1234567b; q:mend;
        nq:remark; nq:"mend a quoted"; nq:/remark/; nq:wait_no"#;
    for (queries, expected) in [(found, true), (missed, false)] {
        for query in queries.split(';') {
            assert_eq!(finds(PATCH, query), expected, "{query}");
        }
    }
}

#[test]
fn an_attached_patch_counts_and_a_quoted_one_does_not() {
    let body = PATCH.split_once("\n\n").unwrap().1;
    let attached = format!(
        "Content-Type: multipart/mixed; boundary=b\n\n--b\n\nSee.\n--b\n\
         Content-Type: application/octet-stream; name=fix\n\n{body}\n--b--\n"
    );
    assert!(finds(&attached, "has:patch dfn:ring_buf.c dfa:old_call"));
    let quoted = format!("Subject: Re: x\n\n> {}", body.replace('\n', "\n> "));
    assert!(finds(&quoted, "-has:patch -dfa:old_call q:old_call -dfpre:1234567"));
}

#[test]
fn a_diff_that_the_mail_has_damaged_is_read_to_its_end() {
    let damaged = "Subject: x\n\n--- a/f\n+++ b/f\n@@ -1,9 +1,9 @@\n\tone\n\u{a0}two\nthree\n+four \nfive\n\
        -six\nWhat do you think?\n-- \n- Ann";
    assert!(finds(damaged, "dfctx:(one two three) dfb:(four five) dfa:six -dfctx:think -dfa:ann"));
    assert!(finds("Subject: x\n\ndiff --cc net/ring.c\n", "dfn:net/ring.c"));
}

#[test]
fn other_programs_diffs_name_their_files() {
    let hunk = "@@ -1 +1 @@\n-a\n+b\n";
    for (header, files) in [
        ("--- old/src/a.c\t2024-01-01\n+++ new/src/a.c\t2024-01-02", &["src/a.c"][..]),
        ("--- src/a.c\n+++ src/a.c", &["src/a.c"]),
        ("--- a.c.orig 2024-01-01\n+++ a.c 2024-01-02", &["a.c", "a.c.orig"]),
        ("diff --git src/a.c src/a.c\n--- /dev/null\n+++ src/a.c", &["src/a.c"]),
        ("diff --git a/x b/y b/x b/y\n--- a/x b/y\t\n+++ b/x b/y\t", &["x b/y"]),
        ("diff --git a/src/a.c\nb/src/a.c\n--- a/src/a.c\n+++ b/src/a.c", &["src/a.c"]),
    ] {
        assert_eq!(Diffs::of(&format!("{header}\n{hunk}{header}\n{hunk}")).files, files);
    }
    assert_eq!(Diffs::of("--- On Monday, a/b wrote:\n+++ yes/no\n- a list"), Diffs::default());
}

#[test]
fn a_patch_id_leaves_out_line_numbers_space_and_the_order_of_files() {
    let file = |name, at, line| {
        format!(
            "diff --git a/{name} b/{name}\n--- a/{name}\n+++ b/{name}\n@@ -{at} +{at} @@\n-a\n+{line}\n"
        )
    };
    let ids = patch_ids((file("x", 1, "b c") + &file("y", 1, "d")).as_bytes());
    assert_eq!(ids, ["d5cedf8dd4b76ab20e4f82c51469e44785e88b24".parse().unwrap()]);
    let moved = format!("Why.\n---\n{}{}-- \n2.47\n", file("y", 7, "d"), file("x", 9, "b\tc\r"));
    assert_eq!(patch_ids(moved.repeat(2).as_bytes()), [ids[0]; 2]);
    assert_ne!(patch_ids((file("x", 1, "b c") + &file("y", 1, "e")).as_bytes()), ids);
    assert!(finds(&format!("Subject: x\n\n{moved}"), &format!("patchid:{}", ids[0])));
}

#[test]
fn binary_files_and_modes_have_the_id_that_git_gives_them() {
    let patch = "diff --git a/b b/b\nindex 1234567..89abcde 100644\nGIT binary patch\nliteral 3\nKcmb<ms0086=>Y%#\n\n\
        diff --git a/c b/c\nold mode 100644\nnew mode 100755\n\
        diff --git a/d b/d\n--- a/d\n+++ b/d\n@@ -1 +1 @@\n-a\n+b\n\\ No newline at end of file\n";
    assert_eq!(
        patch_ids(patch.as_bytes()),
        ["7dbc576fc22862287372ad56d02f59bc8c4b537d".parse().unwrap()]
    );
}
