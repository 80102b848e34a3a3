//! RFC 3676: `format=flowed`.

/// Joins soft line breaks, so that each paragraph is one line behind its quote marks.
pub fn unflow(text: &str, delete_space: bool) -> String {
    let mut joined = String::with_capacity(text.len());
    // The quote depth of the paragraph that is waiting for more.
    let mut open = None;
    for line in text.lines() {
        let unquoted = line.trim_start_matches('>');
        let depth = line.len() - unquoted.len();
        let content = unquoted.strip_prefix(' ').unwrap_or(unquoted);
        let is_signature = content == "-- ";
        if open.is_some() && (open != Some(depth) || is_signature) {
            joined.push('\n');
            open = None;
        }
        if open.is_none() && depth > 0 {
            joined.push_str(&line[..depth]);
            if !content.is_empty() {
                joined.push(' ');
            }
        }
        let soft = content.strip_suffix(' ').filter(|_| !is_signature);
        joined.push_str(soft.filter(|_| delete_space).unwrap_or(content));
        open = soft.map(|_| depth);
        if open.is_none() {
            joined.push('\n');
        }
    }
    if open.is_some() {
        joined.push('\n');
    }
    joined
}
