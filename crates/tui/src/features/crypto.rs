//! Signatures and encryption.

use std::sync::Arc;

use topi_core::{Client, Task};
use topi_crypto::KeyFile;
use topi_mime::Message;
use topi_model::text::counted;

use super::editing;
use crate::app::App;
use crate::error::{JobError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};

pub const CRYPTO: Topic = Topic {
    title: "Signatures and encryption",
    modes: &[Mode::Summary],
    commands: commands! {
        "verify-and-decrypt" ["W s"] "gnus-summary-force-verify-and-decrypt" "Check its signatures and decrypt all of it" => verify_and_decrypt;
        "verify-x-pgp-sig" ["W p"] "gnus-article-verify-x-pgp-sig" "Check the signature of a control message" => verify_header_signature;
        "encrypt-body" ["K E"] "gnus-article-encrypt-body" "Encrypt the stored article to yourself" => encrypt_body;
        "import-keys" ["K k"] "" "Import the public keys that it carries" => import_keys;
    },
};

/// Shows what `check` makes of the whole stored message.
fn show_checked(
    app: &mut App,
    check: fn(&Client, Message, &Task) -> topi_core::Result<Message>,
) -> Outcome {
    app.with_pane(move |app| {
        let id = app.pane()?.id;
        let work = move |client: &Client, task: &Task| {
            check(client, client.mirror.message(id, task)?, task)
        };
        app.start(Kind::Fetch, "Checking", work, |app, message| {
            if message.seals.is_empty() {
                return Err("It is neither signed nor encrypted".into());
            }
            app.pane()?.message = Arc::new(message);
            app.lay_out_again()
        })
    })
}

pub fn verify_and_decrypt(app: &mut App) -> Outcome {
    show_checked(app, |client, message, task| client.crypto.unseal_fully(message, task))
}

fn verify_header_signature(app: &mut App) -> Outcome {
    show_checked(app, |client, mut message, task| {
        message.seals = client.crypto.verify_header_signature(&message, task)?;
        Ok(message)
    })
}

fn encrypt_body(app: &mut App) -> Outcome {
    let article = app.visit()?.current()?;
    let id = article.id;
    let name =
        topi_core::describe_articles(&[id].into_iter().collect(), article.overview.subject(), &[]);
    app.confirm(format!("Replace {name} for good with a copy encrypted to you?"), move |app| {
        editing::replace_for_good(app, id, "Encrypted", move |client, task| {
            client.crypto.encrypted_for_self(id, task)
        })
    })
}

/// Lists the keys in the article, and asks whether to import them.
pub fn import_keys(app: &mut App) -> Outcome {
    app.with_pane(|app| {
        app.complete_pane(|app| {
            let message = app.pane()?.message.clone();
            let work = move |client: &Client, task: &Task| match client
                .crypto
                .key_files(&message, task)?
            {
                files if files.is_empty() => Err(JobError::NoKeys.into()),
                files => Ok(files),
            };
            app.start(Kind::Read, "Reading keys", work, offer_keys)
        })
    })
}

fn offer_keys(app: &mut App, files: Vec<KeyFile>) -> Outcome {
    let mut listing = String::new();
    for file in &files {
        if file.keys.is_empty() {
            listing += "S/MIME certificates\n\n";
        }
        for key in &file.keys {
            listing += &format!("PGP key {}\n", key.fingerprint);
            listing.extend(key.all_names().map(|name| format!("  {name}\n")));
            listing += "\n";
        }
    }
    listing += "Importing a key does not make it trusted.";
    app.show_text("Keys in this article", &listing)?;
    app.choose("Import these?", &[("y", "yes"), ("n", "no")], move |app, key| {
        app.close_view()?;
        if !key.eq_ignore_ascii_case("y") {
            return Ok(());
        }
        let work = move |client: &Client, task: &Task| client.crypto.import_keys(&files, task);
        app.start(Kind::Change, "Importing", work, |app, count| {
            app.say(format!("Imported {}", counted(count as u64, "key")));
            Ok(())
        })
    })
}
