//! `backplane new`.

use crate::support::*;

#[test]
fn each_command_that_it_suggests_succeeds() {
    let folder = Folder::with_model("");
    let advice = folder.run("new house/room", 0).out;
    let commands = advice.lines().filter_map(|line| Some(line.strip_prefix("  backplane ")?.split_once('#')?.0));
    let printed: Vec<Printed> = commands.map(|command| folder.run(command, 0)).collect();
    let [check, _, verify, explore] = &printed[..] else { panic!("{advice}") };
    assert!(check.err.is_empty() && explore.err.is_empty());
    assert_holds(&check.out, &["Room is well-formed"]);
    assert_holds(&folder.read("run.html"), &["thermostat"]);
    assert_holds(&verify.out, &["2 true, 0 false"]);
    assert_holds(&explore.out, &[",ok,", ",violated,"]);
}

#[test]
fn it_replaces_nothing() {
    let folder = Folder::with_model(DECAY);
    for arguments in ["new", "new model", "new model.bp"] {
        assert_holds(&folder.run(arguments, 2).err, &["`model.bp`", "exists already"]);
    }
    for arguments in ["new room.mo", "new house/", "new .."] {
        assert_holds(&folder.run(arguments, 2).err, &["ends in .bp"]);
    }
    assert_eq!((folder.read("model.bp").as_str(), folder.file_count()), (DECAY, 1));
}

#[test]
fn its_advice_can_be_pasted_whatever_the_name() {
    let folder = Folder::with_model("");
    let advice = folder.command("new").arg("it's a room").output().unwrap().stdout;
    assert_holds(&String::from_utf8_lossy(&advice), &[r"backplane check 'it'\''s a room.bp' "]);
}
