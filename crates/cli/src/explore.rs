//! The `explore` verb: counts a design space, or runs its rows into a table and a page.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use backplane::{Error, Options, Row, Sampling, Space, Status, Table};
use clap::error::ErrorKind::ArgumentConflict;
use clap::{Args, CommandFactory, ValueEnum, ValueHint, value_parser};
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::arguments::{Arguments, ModelArguments, RunArguments, ending_in, has_ending};
use crate::console;
use crate::journal::Journal;
use crate::output_file::{OutputFile, keep, refuse_overlap};
use crate::query::RuleArguments;
use crate::summary::{count, more, rounded, table};

/// A summary fits on one screen.
const MOST_SHOWN: usize = 16;

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct ExploreArguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    rules: RuleArguments,
    /// Print the number of configurations that meet the constraints and any rules, and run none
    #[arg(long, conflicts_with_all = ["output", "shard", "merge"])]
    count: bool,
    /// Every configuration, a Latin hypercube, or independent random ones
    #[arg(long, value_enum, default_value = "grid")]
    sample: Method,
    /// How many rows `lhs` and `random` make [default: 100]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    samples: Option<u32>,
    /// How many values `grid` takes from an interval with no step [default: 5]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    levels: Option<u32>,
    /// Run only the Kth of N equal shares of the rows, counted from 1
    #[arg(long, value_name = "K/N", value_parser = shard)]
    shard: Option<(u64, u64)>,
    /// Take finished rows from these tables, such as those of shards, and run the rest
    #[arg(long, value_name = "CSV", num_args = 1.., value_hint = ValueHint::FilePath)]
    merge: Vec<PathBuf>,
    /// The number of threads [default: one for each core]
    #[arg(short, long, value_name = "N", value_parser = value_parser!(u16).range(1..))]
    jobs: Option<u16>,
    /// Write the table to a .csv file, or a page to a .html file; may be repeated. A killed run then resumes
    /// [default: standard output; on a terminal, a summary]
    #[arg(short, long, value_name = "OUT", value_parser = ending_in(&["csv", "html"]), value_hint = ValueHint::FilePath)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    run: RunArguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Method {
    Grid,
    Lhs,
    Random,
}

fn shard(text: &str) -> Result<(u64, u64), &'static str> {
    let parsed = text.split_once('/').and_then(|(share, all)| share.parse().ok().zip(all.parse().ok()));
    parsed.filter(|(share, all)| (1..=*all).contains(share)).ok_or("write K/N with K from 1 to N, such as 3/8")
}

impl ExploreArguments {
    fn sampling(&self) -> Sampling {
        let (samples, seed) = (self.samples.unwrap_or(100), self.run.seed);
        let conflict = match (self.sample, self.samples, self.levels) {
            (Method::Grid, None, levels) => return levels.map(Sampling::grid).unwrap_or_default(),
            (Method::Lhs, _, None) => return Sampling::latin_hypercube(samples, seed),
            (Method::Random, _, None) => return Sampling::random(samples, seed),
            (Method::Grid, ..) => "`--samples` needs `--sample lhs` or `--sample random`",
            _ => "`--levels` is for `--sample grid`",
        };
        Arguments::command().error(ArgumentConflict, conflict).exit()
    }
}

pub fn run(arguments: &ExploreArguments) -> Result<ExitCode, Error> {
    let rules = arguments.rules.read()?;
    let has_rules = !rules.is_empty();
    let space = arguments.model.source().space(arguments.sampling())?.with_rules(rules);
    if arguments.count {
        let count = if has_rules { space.count_conforming()?.to_string() } else { space.count() };
        return console::print(&format!("{count}\n")).map(crate::done);
    }
    let (options, mut table) = (arguments.run.options()?, Table::new(&space)?);
    let mut explorer = space.explorer(&options, arguments.jobs.map_or(0, usize::from))?;
    let (outputs, files): (Vec<&Path>, _) = (arguments.output.iter().map(PathBuf::as_path).collect(), space.files());
    refuse_overlap(&outputs, files.iter().map(PathBuf::as_path).chain(arguments.run.files()))?;
    outputs.iter().try_for_each(|path| OutputFile::create(path).map(drop))?;

    let fingerprint = format!("{} {:?}", space.fingerprint(&options), arguments.shard);
    let mut journal = outputs.first().map(|path| Journal::open(path, &fingerprint, &mut table)).transpose()?;
    arguments.merge.iter().try_for_each(|path| table.merge_file(path))?;
    let (share, shares) = arguments.shard.unwrap_or((1, 1));
    let own = (share - 1..space.rows()?).step_by(usize::try_from(shares).unwrap_or(usize::MAX));
    let missing: Vec<u64> = own.filter(|&index| table.get(index).is_none()).collect();
    let bar = progress_bar(missing.len());
    explorer.run(missing, |row| {
        journal.iter_mut().try_for_each(|journal| journal.add(&table, &row))?;
        table.insert(row);
        bar.inc(1);
        Ok(())
    })?;
    drop(bar);

    let write =
        |path: &&Path| OutputFile::holding(path, &if has_ending(path, "html") { table.html() } else { table.csv() });
    keep(outputs.iter().map(write).collect::<io::Result<Vec<_>>>()?)?;
    journal.into_iter().for_each(Journal::discard);
    match outputs.is_empty() && !io::stdout().is_terminal() {
        true => console::offer(&table.csv())?,
        false => console::offer(&summary(&space, &table, outputs.is_empty()))?,
    }
    Ok(verdict(&space, &table, &options))
}

fn progress_bar(rows: usize) -> ProgressBar {
    let style = ProgressStyle::with_template("exploring {wide_bar} {pos}/{len}, about {eta} left");
    ProgressBar::new(rows as u64)
        .with_style(style.expect("the template is valid"))
        .with_finish(ProgressFinish::AndClear)
}

/// Success, unless no design of the whole space is ok. If none even ran, the first says why in full.
fn verdict(space: &Space, table: &Table, options: &Options) -> ExitCode {
    let Some(best) = table.rows().min_by_key(|row| row.status()).filter(|_| table.is_complete()) else {
        return ExitCode::SUCCESS;
    };
    if let Status::Failed | Status::Rejected = best.status() {
        console::tell(&format!("No design ran to its end. This is row {}:\n\n", best.index()));
        let outcome = space.source(best.index()).load().and_then(|model| model.simulate(&options.clone().var("time")));
        match outcome {
            Err(error) => console::report(error.diagnostics()),
            Ok(_) => console::tell(&format!(
                "{}\nIt runs alone, so look at its metrics and at each `require`.\n",
                best.reason()
            )),
        }
    }
    ExitCode::from(match best.status() {
        Status::Ok => 0,
        Status::Violated => 4,
        Status::Undecided => 5,
        Status::Failed => 3,
        _ => 1,
    })
}

fn summary(space: &Space, rows: &Table, is_all: bool) -> String {
    let statuses = rows.tally();
    let tally: String = statuses.iter().map(|(status, rows)| format!(", {rows} {status}")).collect();
    let mut text = format!("{}{tally}.\n", count(rows.rows().len(), "design"));

    if space.choices().count() + space.metrics().count() == 0 {
        text += "The model leaves nothing open and measures nothing; add lines such as `vary k in {1, 2, 5}` and \
            `minimise peak: A = max(abs(i))`.\n";
    }

    let mut front = rows.front();
    front.sort_by(|a, b| a.metrics()[0].total_cmp(&b.metrics()[0]));
    let (title, shown) = match front.is_empty() {
        false => (format!("The Pareto front has {}:", count(front.len(), "design")), front),
        true => ("The designs that ran:".into(), rows.rows().filter(|row| !row.metrics().is_empty()).collect()),
    };
    if rows.is_complete() && !shown.is_empty() {
        let title_of = |(name, unit): (&str, Option<&str>)| {
            unit.filter(|&unit| unit != "1").map_or(name.into(), |unit| format!("{name} [{unit}]"))
        };
        let header = [("row", None)].into_iter().chain(space.choices()).chain(space.metrics()).map(title_of);
        let lines = shown.iter().take(MOST_SHOWN).map(|row| cells(space, row));
        text += &format!("\n{title}\n\n{}", table([header.collect()].into_iter().chain(lines)));
        text += &more(shown.len().saturating_sub(MOST_SHOWN));
    }
    let firsts = statuses.keys().filter_map(|&status| rows.rows().find(|row| row.status() == status));
    for row in firsts.filter(|row| row.status() != Status::Ok) {
        text += &format!("\nThe first {}, row {}: {}", row.status(), row.index(), row.reason());
    }
    text += if text.ends_with('\n') { "" } else { "\n" };
    text + if is_all { "\nFor the whole table add `-o designs.csv`, and for a page `-o designs.html`.\n" } else { "" }
}

fn cells(space: &Space, row: &Row) -> Vec<String> {
    let settings = space.settings(row.index());
    let choice = |(name, _): (&str, _)| {
        let text = settings.iter().find(|(set, _)| set == name).map_or("", |(_, text)| text);
        text.parse().map_or(text.into(), rounded)
    };
    let metrics = row.metrics().iter().copied().map(rounded);
    [row.index().to_string()].into_iter().chain(space.choices().map(choice)).chain(metrics).collect()
}
