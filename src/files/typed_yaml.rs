//! YAML as people type and paste it, made into YAML that the parser takes.

/// The text without its comments, which may be in any code page, and with plain spaces where YAML needs a space.
///
/// Quoted text and the inside of a value stay as they are, and so do the numbers of lines and columns.
pub(super) fn tidied(text: &str) -> String {
    let (mut tidy, mut quote, mut is_escaped) = (String::with_capacity(text.len()), None, false);
    for line in text.split('\n') {
        let (mut previous, mut at_value) = (' ', true);
        for (place, mut c) in line.char_indices() {
            match quote {
                Some(_) if std::mem::take(&mut is_escaped) => {}
                Some(open) => (is_escaped, quote) = (open == '"' && c == '\\', quote.filter(|_| c != open)),
                None if is_blank(c) && c != '\t' => {
                    let next = || line[place..].trim_start_matches(is_blank).chars().next();
                    let starts_run = !is_blank(previous);
                    if at_value || previous == ' ' || (starts_run && next().is_none_or(|next| "#,]}".contains(next))) {
                        c = ' ';
                    }
                }
                None if c == '#' && is_blank(previous) => break,
                None if "\"'".contains(c) && (at_value || previous == c) => quote = Some(c),
                None => {}
            }
            tidy.push(c);
            (previous, at_value) = (c, "[{,:".contains(c) || (at_value && (c == '-' || is_blank(c))));
        }
        tidy.push('\n');
        is_escaped = false;
    }
    tidy
}

/// Also the no-break, ideographic and zero-width spaces of web pages and word processors.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || ['\u{200b}', '\u{feff}'].contains(&c)
}
