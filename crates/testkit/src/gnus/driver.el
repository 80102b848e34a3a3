;;; driver.el --- Print how Gnus threads, scores, lists and splits mail  -*- lexical-binding: t -*-

;;; Commentary:

;; topi's comparisons with Gnus ask their questions through this file.  Start
;; Emacs with "-Q --batch -l driver.el -f driver-main" and one of these:
;;
;;     threads MBOX         Message-ID and the parent's, as the summary shows them
;;     scores MBOX FILE     seconds spent on scoring; then score, low and expunged
;;     summary MBOX FORMAT  the lines of the summary
;;     split MBOX FILE      Message-ID, and the groups that a fancy split chooses
;;
;; Each article gets one line, with tabs between its fields.  MBOX is an
;; mboxrd file.  Gnus keeps its default settings, and works in a temporary
;; folder.

;;; Code:

(require 'benchmark)
(require 'gnus)
(require 'gnus-agent)
(require 'gnus-group)
(require 'gnus-salt)
(require 'gnus-score)
(require 'gnus-start)
(require 'gnus-sum)
(require 'nnmail)
(require 'nnml)

(defconst driver-group "mail"
  "The nnml group that holds the messages.")

(defvar driver-folder nil
  "The temporary folder for all that Gnus writes.")

(defun driver-print (&rest fields)
  "Print FIELDS as one line."
  (princ (mapconcat (lambda (field) (format "%s" field)) fields "\t"))
  (terpri))

(defun driver-each-message (mbox function)
  "Call FUNCTION for each message of MBOX, in a buffer with its bytes."
  (with-temp-buffer
    (set-buffer-multibyte nil)
    (insert-file-contents-literally mbox)
    (let ((case-fold-search nil))
      (while (not (eobp))
        (forward-line)
        (let* ((start (point))
               (end (goto-char (if (re-search-forward "^From " nil t)
                                   (match-beginning 0)
                                 (point-max))))
               ;; The empty line after a message belongs to the mbox.
               (bytes (buffer-substring
                       start (if (looking-back "\n\n" (- end 2)) (1- end) end))))
          (with-temp-buffer
            (set-buffer-multibyte nil)
            (insert bytes)
            (goto-char (point-min))
            (while (re-search-forward "^>\\(>*From \\)" nil t)
              (replace-match "\\1" t))
            (goto-char (point-min))
            (let ((case-fold-search t))
              (funcall function))))))))

(defun driver-enter-group (mbox)
  "Store the messages of MBOX in a new group, and enter its summary.
Return how many there are.  They are numbered from 1 in the order of MBOX."
  (let ((count 0))
    (setq gnus-select-method
          `(nnml "" (nnml-directory ,driver-folder)
                 (nnml-active-file ,(expand-file-name "active" driver-folder))
                 (nnml-newsgroups-file ,(expand-file-name "newsgroups" driver-folder))
                 (nnml-get-new-mail nil))
          gnus-startup-file (expand-file-name "newsrc" driver-folder)
          gnus-init-file nil
          gnus-kill-files-directory driver-folder
          gnus-agent nil
          gnus-use-cache nil
          gnus-use-dribble-file nil
          gnus-check-new-newsgroups nil
          gnus-large-newsgroup nil
          write-region-inhibit-fsync t)
    (gnus)
    (nnml-request-create-group driver-group "")
    (driver-each-message
     mbox
     (lambda ()
       (setq count (1+ count))
       (unless (eql count (cdr-safe (nnml-request-accept-article driver-group "")))
         (error "Gnus did not store message %d" count))))
    (nnmail-save-active nnml-group-alist nnml-active-file)
    (nnml-save-nov)
    (gnus-subscribe-group driver-group)
    (gnus-activate-group driver-group)
    (gnus-summary-read-group driver-group t t)
    count))

(defun driver-threads (mbox)
  "Print each Message-ID in MBOX with its parent's, and gather no threads."
  (setq gnus-summary-make-false-root nil)
  (driver-enter-group mbox)
  (let (ancestors)
    (dolist (line gnus-newsgroup-data)
      (let ((id (mail-header-id (gnus-data-header line))))
        (setq ancestors (last ancestors (gnus-data-level line)))
        (driver-print id (or (car ancestors) ""))
        (push id ancestors)))))

(defun driver-scores (mbox file)
  "Print what the score file FILE does to the messages of MBOX, in their order.
The first line has the seconds that scoring took."
  ;; Gnus would take a missing score file for an empty one.
  (unless (file-readable-p file)
    (error "Cannot read %s" file))
  (let ((seconds 0.0))
    (setq gnus-score-find-score-files-function (list (lambda (_group) (list file))))
    (advice-add 'gnus-score-headers :around
                (lambda (score &rest arguments)
                  (setq seconds (+ seconds (benchmark-elapse (apply score arguments))))))
    (let ((count (driver-enter-group mbox))
          (scores (make-hash-table))
          (marks (make-hash-table))
          (shown (make-hash-table)))
      ;; An article's first entry in these lists is the one that Gnus uses.
      (pcase-dolist (`(,number . ,score) (reverse gnus-newsgroup-scored))
        (puthash number score scores))
      (pcase-dolist (`(,number . ,mark) (reverse gnus-newsgroup-reads))
        (puthash number mark marks))
      (dolist (line gnus-newsgroup-data)
        (puthash (gnus-data-number line) t shown))
      (driver-print seconds)
      (dolist (number (number-sequence 1 count))
        (driver-print (gethash number scores 0)
                      (if (eql (gethash number marks) gnus-low-score-mark) "low" "")
                      (if (gethash number shown) "" "expunged"))))))

(defun driver-summary (mbox format)
  "Print the summary of MBOX, with lines in FORMAT."
  (setq gnus-summary-line-format (concat format "\n"))
  (driver-enter-group mbox)
  (princ (buffer-string)))

(defun driver-split (mbox file)
  "Print where the fancy split in FILE sends each message of MBOX.
The groups are sorted, with commas between.  Junk has none."
  (setq nnmail-split-methods 'nnmail-split-fancy
        nnmail-split-fancy (with-temp-buffer
                             (insert-file-contents file)
                             (read (current-buffer))))
  (nnheader-init-server-buffer)
  (driver-each-message
   mbox
   (lambda ()
     (search-forward "\n\n" nil 'move)
     (narrow-to-region (point-min) (point))
     (let ((id (or (message-fetch-field "message-id") ""))
           (groups (mapcar #'car (nnmail-article-group #'ignore))))
       (driver-print id (mapconcat #'identity (sort groups #'string<) ","))))))

(defun driver-main ()
  "Run the command that the rest of the command line names."
  (pcase-let ((`(,command ,mbox . ,rest) command-line-args-left)
              (driver-folder (make-temp-file "gnus" t))
              (gnus-verbose 0)
              (gnus-verbose-backends 0))
    (setq command-line-args-left nil
          mbox (expand-file-name mbox))
    (setenv "HOME" driver-folder)
    (unwind-protect
        (pcase (cons command rest)
          (`("threads") (driver-threads mbox))
          (`("scores" ,file) (driver-scores mbox (expand-file-name file)))
          (`("summary" ,format) (driver-summary mbox format))
          (`("split" ,file) (driver-split mbox (expand-file-name file)))
          (_ (error "Unknown command or wrong arguments: %s %S" command rest)))
      (delete-directory driver-folder t))))

;;; driver.el ends here
