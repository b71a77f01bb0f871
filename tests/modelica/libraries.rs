//! Libraries on disk, and the flags that reach into a Modelica model.

use super::*;

fn library() -> Folder {
    let folder = Folder::with_model("");
    folder.write("libs/Circuits.mo", CIRCUITS);
    folder.write("libs/Lab 2.1/package.mo", "package Lab constant Real gain = 3; end Lab;");
    folder.write("libs/Lab 2.1/Broken.mo", "within Lab; this is never read");
    folder.write("libs/Lab 2.1/Rigs/package.mo", "within Lab; package Rigs end Rigs;");
    let rig = "within Lab.Rigs; model Rig extends Circuits.Loop(supply.level = gain * sum(k));
        parameter Real k[:] = {1}; final parameter Real fixed = 1; Real T(unit = \"degC\") = 20; end Rig;";
    folder.write("libs/Lab 2.1/Rigs/Rig.mo", rig);
    folder
}

/// The last row of a run of the rig.
fn last(folder: &Folder, flags: &str) -> Vec<f64> {
    let printed = folder.run(&format!("simulate --lib libs --model Lab.Rigs.Rig {flags}"), 0);
    printed.out.lines().last().unwrap().split(',').map(|cell| cell.parse().unwrap()).collect()
}

#[test]
fn a_class_is_found_through_lib_the_environment_or_its_own_file() {
    let folder = library();
    assert_near(last(&folder, "--var second.v")[1], 3.0 * (1.0 - (-0.5f64).exp()), 1e-5);
    assert!(
        folder.command("check --model Lab.Rigs.Rig").env("MODELICAPATH", "libs").output().unwrap().status.success()
    );
    assert!(folder.command("check").arg("libs/Lab 2.1/Rigs/Rig.mo").output().unwrap().status.success());
    folder.run("check libs/Circuits.mo --model Circuits.Loop", 0);
    assert_holds(&folder.run("check --lib libs --model Lab.Rigs.Rigg", 2).err, &["did you mean `Rig`"]);
    assert_holds(&folder.run("check --lib libs --model Lab.Broken", 1).err, &["Broken.mo:1:"]);
    assert_holds(&folder.run("check --model Nowhere.Rig", 2).err, &["--lib"]);
    assert_holds(&folder.run("check --lib absent --model Lab.Rigs.Rig", 2).err, &["no such folder"]);
}

#[test]
fn var_reaches_parameters_and_derivatives_in_their_declared_units() {
    let row = last(&library(), "--var first.R --var T --var der(second.v) --var der(first.p.i)");
    let decay = (-0.5f64).exp();
    row[1..]
        .iter()
        .zip([2.0, 20.0, 1.5 * decay, -0.75 * decay])
        .for_each(|(&found, value)| assert_near(found, value, 1e-5));
}

#[test]
fn set_changes_parameters_arrays_and_start_values() {
    let folder = library();
    let row = last(&folder, "--set first.R=1kOhm --set k={1,1} --set second.v=2 --stop 0 --var first.p.i");
    assert_near(row[1], 0.004, 1e-12);
    for (flag, said) in [("first.R=1V", "is in Ohm"), ("fixed=2", "is final"), ("first.r=2", "did you mean `first.R`")]
    {
        assert_holds(&folder.run(&format!("check --lib libs --model Lab.Rigs.Rig --set {flag}"), 2).err, &[said]);
    }
}
