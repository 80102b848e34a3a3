//! Gnus' back ends, working on the stores in a scratch home.

use crate::{Home, Ran};

/// `(with METHOD BODY)` opens a server, on which `(ask WHAT ARGUMENTS)` then calls the back end.
const PRELUDE: &str = r#"
(require 'gnus) (require 'gnus-group) (require 'gnus-sum) (require 'nnmail)
(setq mail-sources nil make-backup-files nil inhibit-read-only t
      gnus-newsrc-hashtb (gnus-make-hashtable))
(nnheader-init-server-buffer)
(defun ask (what &rest arguments) (apply (intern (format "%s-%s" (car method) what)) arguments))
(defmacro with (form &rest body)
  `(progn (setq method ',form gnus-secondary-select-methods (list method))
     (require (car method)) (ask 'open-server "" (cddr method)) ,@body))
(defun answer (pattern)
  (with-current-buffer nntp-server-buffer
    (goto-char 1) (and (re-search-forward pattern nil t) (match-string 1))))
(defun add (group file)
  (ask 'request-create-group group "") (ask 'request-group group "")
  (with-temp-buffer (insert-file-contents file) (ask 'request-accept-article group "" t)))
(defun show (group)
  (ask 'request-scan nil "") (ask 'request-list "") (ask 'request-group group "")
  (dolist (n (number-sequence 1 (string-to-number (answer "^211 [0-9]+ [0-9]+ \\([0-9]+\\)"))))
    (when (ignore-errors (ask 'request-article n group ""))
      (let ((last (answer "^\\(.+\\)\n*\\'")) (kind (ask 'retrieve-headers (list n) group "")))
        (princ (format "%s %d %s: %s\n" group n
          (answer (if (eq kind 'nov) "^[0-9]+\t\\([^\t]*\\)" "^Subject: \\(.*\\)")) last))))))
"#;

/// Gives the lines that `forms` print. `(add GROUP FILE)` stores a message, and `(show GROUP)`
/// prints for each article its group, number, subject from the summary, and last line.
pub fn run(home: &Home, forms: &str) -> Vec<String> {
    let program = format!("(progn {PRELUDE} {forms})");
    let ran = Ran::of(&mut home.other_command("emacs", &["-Q", "--batch", "--eval", &program]));
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    ran.stdout.lines().map(String::from).collect()
}
