//! The `step` verb, a prompt for a run that is taken step by step; and the question that `--choose ask` puts.

use std::io::{self, IsTerminal};
use std::process::ExitCode;

use backplane::{Choice, Error, ErrorKind, Session, parse_time};
use clap::Args;

use crate::arguments::{ModelArguments, RunArguments};
use crate::{console, load, summary};

/// How far `next` looks ahead unless it is told, in seconds.
const FAR: f64 = 1e6;

const HELP: &str = "\
set NAME VALUE   set an input of the root
advance [T]      let the time T pass; alone, go to the next transition
next [T]         the time of the next transition, if it comes within T (a million seconds)
show [NAME]...   ports, variables and states: all, or those of the named parts and variables
states           the active states
help, quit
";

#[derive(Args)]
#[command(allow_negative_numbers = true)]
pub struct StepArguments {
    #[command(flatten)]
    model: ModelArguments,
    #[command(flatten)]
    run: RunArguments,
}

/// Reads a line from standard input. `None` at its end.
fn read(prompt: &str) -> Option<String> {
    if io::stdin().is_terminal() {
        console::tell(prompt);
    }
    io::stdin().lines().next()?.ok()
}

/// Asks until the answer is an option or its number.
pub fn ask(Choice { time, subject, options, .. }: &Choice) -> Option<usize> {
    let numbered: String = options.iter().zip(1..).map(|(option, number)| format!("  {number}) {option}\n")).collect();
    loop {
        console::tell(&format!("At {time} s `{subject}` can become:\n{numbered}"));
        let answer = read("choose> ")?;
        let by_number =
            || answer.trim().strip_suffix(')').unwrap_or(answer.trim()).parse::<usize>().ok()?.checked_sub(1);
        if let Some(option) = options.iter().position(|option| option == answer.trim()).or_else(by_number)
            && option < options.len()
        {
            return Some(option);
        }
    }
}

/// On a terminal a mistaken command can be typed again; in a script it ends the run.
pub fn run(arguments: &StepArguments) -> Result<ExitCode, Error> {
    let mut session = load(&arguments.model)?.session(&arguments.run.options()?)?;
    let is_terminal = io::stdin().is_terminal();
    if is_terminal {
        console::tell(HELP);
    }
    console::print(&events(&session))?;
    while let Some(line) = read(&format!("{} s> ", session.time())) {
        let (verb, rest) = line.trim().split_once(char::is_whitespace).unwrap_or((line.trim(), ""));
        if matches!(verb, "quit" | "exit") {
            break;
        }
        match obey(&mut session, verb, rest.trim()) {
            Ok(Ok(text)) => console::print(&text)?,
            Ok(Err(mistake)) => {
                console::tell(&format!("error: {mistake}\n"));
                if !is_terminal {
                    return Ok(ExitCode::from(2));
                }
            }
            Err(error) if is_terminal && error.kind() == ErrorKind::Usage => console::report(error.diagnostics()),
            Err(error) => return Err(error),
        }
    }
    Ok(ExitCode::SUCCESS)
}

/// What to print, or what is wrong with the command.
fn obey(session: &mut Session, verb: &str, rest: &str) -> Result<Result<String, String>, Error> {
    let span = || if rest.is_empty() { Ok(FAR) } else { parse_time(rest) };
    let none = |span| format!("no transition within {span} s\n");
    Ok(Ok(match verb {
        "" => String::new(),
        "help" => HELP.into(),
        "set" => {
            let Some((input, value)) = rest.split_once('=').or(rest.split_once(char::is_whitespace)) else {
                return Ok(Err("write `set NAME VALUE`".into()));
            };
            session.set(input.trim(), value.trim()).map(|()| events(session))?
        }
        "advance" if rest.is_empty() => match session.next_transition(FAR)? {
            Some(time) => session.advance_to(time).map(|()| events(session))?,
            None => none(FAR),
        },
        "advance" => session.advance(span()?).map(|()| events(session))?,
        "next" => match session.next_transition(span()?)? {
            Some(time) => format!("next transition at {time} s, in {} s\n", time - session.time()),
            None => none(span()?),
        },
        "states" => show(session, |name| name == "state" || name.ends_with(".state")),
        "show" => {
            let covers = |asked: &str, name: &str| {
                name.strip_prefix(asked).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            };
            let is_known = |asked: &&str| session.columns().iter().any(|column| covers(asked, column.name()));
            if let Some(unknown) = rest.split_whitespace().find(|asked| !is_known(asked)) {
                return Ok(Err(format!("the model has no part or variable `{unknown}`")));
            }
            show(session, |name| rest.is_empty() || rest.split_whitespace().any(|asked| covers(asked, name)))
        }
        _ => return Ok(Err(format!("there is no command `{verb}`; `help` lists them"))),
    }))
}

fn events(session: &Session) -> String {
    session.events().iter().map(|event| format!("{} s  {event}\n", event.time())).collect()
}

fn show(session: &Session, is_wanted: impl Fn(&str) -> bool) -> String {
    let values = session.columns().iter().zip(session.values()).filter(|(column, _)| is_wanted(column.name()));
    let rows = values.map(|(column, &value)| {
        [column.name().into(), format!("{} {}", column.show(value), column.unit().unwrap_or_default())]
    });
    summary::table([["time".into(), format!("{} s", session.time())]].into_iter().chain(rows))
}
