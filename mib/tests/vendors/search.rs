//! Where modules are looked for.

use super::*;

#[test]
fn subfolders_are_searched_after_all_the_folders() {
    let a = |arc| module("A", "", "a", &format!("enterprises {arc}"));
    let b = module("B", "a FROM A", "b", "a 1");
    let folder = folder(&[
        ("1/sub/A", &a(1)),
        ("1/sub/deep/x", &b),
        ("1/sub/README", "Hello."),
        ("2/x", &a(2)),
    ]);
    let first = Loader::new().folder(folder.path().join("1"));
    for loader in [first.clone().module("B"), first.clone().all_modules()] {
        let loaded = load(loader);
        assert_eq!((loaded.oid("b"), loaded.warnings), ("1.1".into(), vec![]));
    }
    assert_eq!(load(first.folder(folder.path().join("2")).module("B")).oid("b"), "2.1");
}

#[test]
fn a_files_imports_may_lie_beside_it_and_nothing_else_there_is_loaded() {
    let files = [
        module("A", "", "a", "enterprises 1"),
        module("B", "a FROM A", "b", "a 1"),
        module("C", "", "c", "iso 9"),
    ];
    let folder =
        folder(&[("1", &files[0]), ("2", &files[1]), ("3", &files[2]), ("4", "\0\0\0\0\x01")]);
    let loaded = load(Loader::new().file(folder.path().join("2")).all_modules());
    assert!(loaded.mib.resolve("c").is_err());
    assert_eq!((loaded.oid("b"), loaded.warnings), ("1.1".into(), vec![]));
}

#[test]
fn a_file_may_have_several_modules() {
    let text = module("B", "a FROM A", "b", "a 1") + &module("A", "", "a", "enterprises 1");
    let folder = folder(&[("x", &text)]);
    assert_eq!(load(Loader::new().folder(folder.path()).module("B")).oid("b"), "1.1");
}

#[test]
#[cfg(unix)]
fn links_in_a_circle_are_followed_once() {
    let folder = folder(&[("sub/A", &module("A", "", "a", "enterprises 1"))]);
    for link in ["sub/up", "sub/again"] {
        std::os::unix::fs::symlink(folder.path(), folder.path().join(link)).unwrap();
    }
    let loaded = load(all_in(&folder));
    assert_eq!((loaded.oid("a"), loaded.warnings), ("1".into(), vec![]));
}
