//! Help, the version and shell completions.

use crate::run_command::{Ran, command, run};

/// The commands that `--help` lists.
fn commands() -> Vec<String> {
    let help = run("--help").success();
    let rows = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let names = rows.map_while(|row| row.split_whitespace().next()).filter(|name| *name != "help");
    let names: Vec<String> = names.map(str::to_owned).collect();
    assert!(names.iter().any(|name| name == "walk"), "{help}");
    names
}

#[test]
fn each_commands_help_has_an_example_and_no_secret() {
    for name in commands() {
        let mut command = command(&format!("{name} --help"));
        for secret in ["COMMUNITY", "AUTH_PASSWORD", "PRIV_PASSWORD"] {
            command.env(format!("SANSNMP_{secret}"), "hunter22");
        }
        let help = Ran::from(&mut command).success();
        let examples = help.split_once("\nExample").map_or("", |(_, examples)| examples);
        assert!(examples.contains(&format!(" sansnmp {name} ")), "{help}");
        assert!(!help.contains("hunter22"), "{help}");
    }
}

#[test]
fn a_refused_flag_is_named_and_any_other_word_is_given_by_its_position() {
    for (words, shown) in [
        ("export --log.level=secret", "'--log.level'"),
        ("export --no-such-flag", "'--no-such-flag'"),
        ("export --my.Secret", "<argument 2>"),
        ("links folder secret", "<argument 3>"),
    ] {
        let ran = run(words);
        assert!(!ran.stderr.to_lowercase().contains("secret"), "{}", ran.stderr);
        assert!(ran.status == Some(2) && ran.stderr.contains(shown), "{}", ran.stderr);
    }
}

#[test]
fn the_version_is_the_packages() {
    assert_eq!(run("--version").success(), format!("sansnmp {}\n", env!("CARGO_PKG_VERSION")));
}

#[test]
fn each_shells_completions_name_every_command() {
    let commands = commands();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = run(&format!("completions {shell}")).success();
        for name in &commands {
            assert!(script.contains(name), "{shell} does not complete {name}");
        }
    }
}

#[test]
fn an_unknown_shell_is_a_wrong_call_that_lists_the_known_ones() {
    let ran = run("completions csh");
    assert_eq!((ran.status, ran.stdout.as_str()), (Some(2), ""));
    assert!(ran.stderr.contains("bash"), "{}", ran.stderr);
}

#[test]
#[cfg(target_os = "linux")]
fn bash_completes_a_command_and_an_option() {
    let script = run("completions bash").success();
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("sansnmp.bash");
    std::fs::write(&file, script).unwrap();
    let complete = |words: &[&str]| {
        let steps = r#"source "$0"; COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1))
            _sansnmp sansnmp "${@: -1}" "${@: -2:1}"; echo "${COMPREPLY[@]}""#;
        let mut bash = std::process::Command::new("bash");
        Ran::from(bash.args(["-c", steps]).arg(&file).args(words)).success()
    };
    assert_eq!(complete(&["sansnmp", "wa"]), "walk\n");
    assert_eq!(complete(&["sansnmp", "walk", "--resume"]), "--resume-after\n");
}
