//! Does what each block of a page says, in order and in one folder.

use std::fs;

use super::markdown::{self, Block};
use super::shell::Shell;
use super::{STANDARD_LIBRARY, excuse, shown};
use crate::support::*;

type Outcome = Result<(), String>;

/// What a block of plain text may not have at the start of a line, since it would be a model or a command.
const RUNNABLE: [&str; 10] =
    ["$ ", "backplane ", "use ", "component ", "assembly ", "entity ", "signalflow ", "bondgraph ", "model ", "rules "];

struct Reader<'a> {
    page: &'a str,
    shell: Shell,
    has_library: bool,
}

/// The first block that does not do what it says.
pub fn follow(page: &str) -> Outcome {
    let mut reader = Reader { page, shell: Shell::new(), has_library: false };
    if let Some(library) = std::env::var_os(STANDARD_LIBRARY) {
        std::os::unix::fs::symlink(library, reader.shell.path("ModelicaStandardLibrary")).unwrap();
        reader.has_library = true;
    }
    let text = read(page);
    let mut blocks = markdown::blocks(&text).into_iter();
    blocks.try_for_each(|block| reader.block(&block).map_err(|fault| format!("{page}:{}: {fault}\n", block.line)))
}

impl Reader<'_> {
    fn block(&mut self, block: &Block) -> Outcome {
        let file = |ending: &str| block.words.first().map_or(format!("example.{ending}"), ToString::to_string);
        let text = block.text.as_str();
        match block.language {
            ending @ ("bp" | "apr" | "acm") => self.model(&file(ending), text, block.words.contains(&"faulty")),
            "modelica" => self.model(&file("mo"), text, false),
            "diff" => self.model(&file("bp"), &patched(&self.read(&file("bp")), text)?, false),
            "rules" => self.rules(&file("rules"), text),
            "csv" => fs::write(self.shell.path(&file("csv")), text).map_err(|error| error.to_string()),
            "json" => serde_json::from_str::<serde_json::Value>(text).map(drop).map_err(|error| error.to_string()),
            "sh" => text.replace("\\\n", "").lines().try_for_each(|line| self.command(line, None)),
            "console" => format!("\n{text}").split("\n$ ").skip(1).try_for_each(|step| {
                let (line, shown) = step.split_once('\n').unwrap_or((step, ""));
                self.command(line, Some(shown))
            }),
            "python" => Ok(()),
            "text" => match text.lines().find(|line| RUNNABLE.iter().any(|start| line.starts_with(start))) {
                Some(line) => Err(format!("`{line}` belongs in a block that is run")),
                None => Ok(()),
            },
            other => Err(format!("no rule says what to do with a block of `{other}`")),
        }
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.shell.path(file)).unwrap_or_default()
    }

    fn model(&mut self, file: &str, text: &str, is_faulty: bool) -> Outcome {
        fs::write(self.shell.path(file), text).unwrap();
        let library = if text.contains("use Modelica.") { "--lib ModelicaStandardLibrary" } else { "" };
        let line = format!("backplane simulate {file} {library} >/dev/null # exit status {}", u8::from(is_faulty));
        // A sound model gives no warning.
        self.command(&line, (!is_faulty).then_some(""))
    }

    fn rules(&mut self, file: &str, text: &str) -> Outcome {
        fs::write(self.shell.path(file), self.read(file) + text).unwrap();
        backplane::Rules::new().file(self.shell.path(file)).map(drop).map_err(|error| error.to_string())
    }

    fn command(&mut self, line: &str, shown: Option<&str>) -> Outcome {
        let (line, comment) = line.split_once(" # ").unwrap_or((line, ""));
        if let Some(reason) = excuse(self.page, line, self.has_library) {
            println!("{}: `{}` is not run: {reason}", self.page, line.trim());
            return self.is_plausible(line);
        }
        let expected = comment.strip_prefix("exit status ").map_or(0, |status| status.parse().unwrap());
        match self.shell.run(line.trim()) {
            (status, printed) if status == Some(expected) && shown.is_none_or(|it| shown::agrees(it, &printed)) => {
                Ok(())
            }
            (status, printed) => Err(format!("`{line}` ends with {status:?}, and prints\n{printed}")),
        }
    }

    /// What can be known of a command without running it: its files in the repository exist, and its flags do.
    fn is_plausible(&mut self, line: &str) -> Outcome {
        let is_ours =
            |word: &&str| ["crates/", "tests/", "examples/", "bench/", ".ci/"].iter().any(|top| word.starts_with(top));
        let paths = line.split_whitespace().map(|word| word.trim_start_matches("./")).filter(is_ours);
        if let Some(absent) = paths.filter(|path| !path.contains('*')).find(|path| !root().join(path).exists()) {
            return Err(format!("there is no `{absent}`"));
        }
        match line.starts_with("backplane ").then(|| self.shell.run(&format!("{line} --help"))) {
            Some((status, printed)) if status != Some(0) => Err(printed),
            _ => Ok(()),
        }
    }
}

/// Applies one hunk.
fn patched(text: &str, hunk: &str) -> Result<String, String> {
    let without = |mark: char| -> String {
        let kept = hunk.lines().filter(|line| !line.starts_with(mark));
        kept.flat_map(|line| [line.get(1..).unwrap_or_default(), "\n"]).collect()
    };
    match text.matches(&without('+')).count() {
        1 => Ok(text.replace(&without('+'), &without('-'))),
        places => Err(format!("this fits {places} places of its file")),
    }
}
