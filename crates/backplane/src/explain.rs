//! The page of each diagnostic code.
//!
//! A page is a Markdown file in `explain/`: a line of summary, what the code means, then an example that has the
//! fault and its mend, which the tests run. The rule behind a code is not on its page, but comes from the rules.

use backplane_ir::did_you_mean;

use crate::Error;

macro_rules! pages {
    ($($code:literal)*) => { &[$(($code, include_str!(concat!("../explain/", $code, ".md")))),*] };
}

const PAGES: &[(&str, &str)] = pages!(
    "assertion" "bond-count" "chattering" "clock-constraint" "constraint" "dangling-port" "dependency-cycle"
    "distant-connection" "duplicate-name" "file" "fmu" "import" "index-range" "initialisation" "input-drives-output"
    "interface" "invalid-clock" "invalid-declaration" "limit" "locality" "misplaced-block" "missing-value"
    "multiple-sources" "no-fixpoint" "not-finite" "overdetermined" "parameter-cycle" "port-mismatch" "requires"
    "singular" "solver" "state-jump" "syntax" "type-mismatch" "underdetermined" "unit-mismatch" "unknown-name"
    "unsafe-rule" "unsettled-update" "unstratified" "unsupported" "usage" "violation" "write-conflict" "zeno"
);

/// Every diagnostic code with its summary, in alphabetical order.
pub fn codes() -> impl Iterator<Item = (&'static str, &'static str)> {
    PAGES.iter().map(|&(code, page)| (code, page.lines().next().unwrap_or_default()))
}

/// What a diagnostic code means, the rule that gives it, and an example with its mend, as plain text.
pub fn explain(code: &str) -> Result<String, Error> {
    let wanted = code.trim_start_matches("error").trim_matches(['[', ']', ':']).to_lowercase();
    let Some((code, page)) = PAGES.iter().find(|(code, _)| *code == wanted) else {
        let hint = did_you_mean(&wanted, codes().map(|(code, _)| code));
        let hint = hint.unwrap_or_else(|| "`backplane explain` lists the codes".into());
        return Err(Error::usage(format!("there is no code `{code}`"), Some(hint)));
    };
    let (meaning, examples) = page.split_at(page.find("With the fault:").unwrap_or(page.len()));
    let rule = backplane_rules::rule_text(code, &[backplane_acumen::RULES, backplane_apricot::RULES])
        .map(|rule| format!("The rule, in Datalog:\n\n```\n{}\n```\n\n", rule.trim_end()));
    Ok(indent_fences(&format!("{code}: {meaning}{}{examples}", rule.unwrap_or_default())))
}

fn indent_fences(markdown: &str) -> String {
    let (mut text, mut fenced) = (String::new(), false);
    for line in markdown.lines() {
        if line.starts_with("```") {
            fenced = !fenced;
        } else {
            text.extend([if fenced && !line.is_empty() { "    " } else { "" }, line, "\n"]);
        }
    }
    text
}
