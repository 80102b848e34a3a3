//! Expiry comes over only if all of the init files could be followed.

use super::*;

const PLAIN: &str = r#"(require 'gnus-topic)
(setq nnmail-expiry-wait 'immediate
      gnus-parameters '((".*" (total-expire . t)) ("junk" (expiry-wait . 3))))
"#;

#[test]
fn code_that_could_not_be_followed_leaves_expiry_off() {
    let imported = |file: &str, code: &str| {
        let home = home();
        let plain = GNUS_EL.to_owned() + PLAIN;
        home.write("gnus/.gnus.el", &plain);
        let before = if file == ".gnus.el" { plain } else { "\n".repeat(9) };
        home.write(format!("gnus/{file}"), format!("{before}{code}"));
        (import(&home), home.read("config.toml"), home.json(&["expire", "--dry-run"]).len())
    };
    let (report, config, due) = imported(".gnus.el", "");
    assert!(
        due > 0 && config.contains("expiry-wait = 3") && !report.contains("it is off"),
        "{report}"
    );
    for (file, code) in [
        (".gnus.el", "(load \"~/private.el\")"),
        (".gnus.el", "(remove-hook 'gnus-summary-prepare-exit-hook 'gnus-summary-expire-articles)"),
        (".gnus.el", "(setq gnus-summary-prepare-exit-hook nil)"),
        (".gnus.el", "(require 'gnus-private)"),
        (".emacs", "(org-babel-load-file \"config.org\")"),
        (".emacs", "(use-package my-mail)"),
        (".emacs", "(setq done (my-set-up))"),
        (".emacs", "(unclosed"),
    ] {
        let (report, config, due) = imported(file, code);
        assert!(
            report.contains(&format!("expiry ({file}:10)\n      it is off")),
            "{code}: {report}"
        );
        assert!(due == 0 && !config.contains("expiry-wait = 3"), "{code}: {config}");
    }
}
