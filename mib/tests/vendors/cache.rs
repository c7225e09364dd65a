//! The cache changes how long a load takes, and nothing else.

use super::*;

fn entries(cache: &TempDir) -> Vec<PathBuf> {
    fs::read_dir(cache).unwrap().map(|it| it.unwrap().path()).collect()
}

fn a(arc: u32) -> String {
    module(
        "A",
        "gone FROM ABSENT",
        "a",
        &format!("enterprises {arc} }} b OBJECT IDENTIFIER ::= {{ gone 1"),
    )
}

#[test]
fn a_second_load_has_the_same_names_and_warnings_and_writes_nothing() {
    let (mibs, cache) = (folder(&[("A", &a(1)), ("B", ACME)]), folder(&[]));
    let facts = |it: Loaded| {
        (it.mib.objects().map(|it| format!("{it:?}")).collect::<Vec<_>>(), it.warnings)
    };
    let written = || {
        entries(&cache)
            .iter()
            .map(|it| it.metadata().unwrap().modified().unwrap())
            .collect::<Vec<_>>()
    };
    let plain = facts(load(all_in(&mibs)));
    assert!(facts(load(all_in(&mibs).cache(cache.path()))) == plain);
    let first = written();
    assert!(facts(load(all_in(&mibs).cache(cache.path()))) == plain);
    assert_eq!((first.len(), written()), (1, first));
}

#[test]
fn every_change_to_the_files_is_noticed_at_once() {
    let (mibs, cache) = (folder(&[("sub/x", &a(0))]), folder(&[]));
    let (path, oid) =
        (mibs.path().join("sub/x"), || load(all_in(&mibs).cache(cache.path())).oid("a"));
    let modified = path.metadata().unwrap().modified().unwrap();
    for arc in 1..10 {
        fs::write(&path, a(arc)).unwrap();
        if cfg!(unix) {
            fs::File::open(&path).unwrap().set_modified(modified).unwrap();
        }
        assert_eq!(oid(), arc.to_string());
    }
    fs::write(mibs.path().join("A"), a(10)).unwrap();
    assert_eq!(oid(), "10");
    fs::remove_file(mibs.path().join("A")).unwrap();
    assert_eq!(oid(), "9");
}

#[test]
fn a_damaged_or_unusable_cache_is_only_a_miss() {
    let (mibs, cache) = (folder(&[("A", &a(32473))]), folder(&[]));
    let oid = |cache: &Path| load(all_in(&mibs).cache(cache)).oid("a");
    oid(cache.path());
    let entry = entries(&cache).remove(0);
    let whole = fs::read_to_string(&entry).unwrap();
    for damaged in
        [&whole.replace("32473", "32474"), &whole[..whole.len() / 2], "", "0\n", "\u{fffd}"]
    {
        fs::write(&entry, damaged).unwrap();
        assert_eq!(oid(cache.path()), "32473");
        assert!(fs::read_to_string(&entry).unwrap() == whole);
    }
    assert_eq!(oid(&entry), "32473");
    fs::remove_file(&entry).unwrap();
    fs::create_dir(&entry).unwrap();
    assert_eq!((oid(cache.path()), entries(&cache).len()), ("32473".into(), 1));
}

#[test]
fn loaders_can_share_a_cache_while_it_is_emptied() {
    let (mibs, cache) = ([1, 2].map(|arc| folder(&[("A", &a(arc))])), folder(&[]));
    std::thread::scope(|scope| {
        for at in [0, 1, 0, 1] {
            let (mibs, cache) = (&mibs, &cache);
            scope.spawn(move || {
                for round in 0..8 {
                    assert_eq!(
                        load(all_in(&mibs[at]).cache(cache.path())).oid("a"),
                        (at + 1).to_string()
                    );
                    entries(cache)
                        .iter()
                        .filter(|_| round % 3 == 0)
                        .for_each(|it| _ = fs::remove_file(it));
                }
            });
        }
    });
}

#[test]
fn the_cache_keeps_256_entries_and_leaves_other_files_alone() {
    let (mibs, cache) = (folder(&[("A", &a(1))]), folder(&[("mibs-notes", "Mine.")]));
    (0..300).for_each(|n| fs::write(cache.path().join(format!("mibs-{n:08x}")), "").unwrap());
    load(all_in(&mibs).cache(cache.path()));
    assert_eq!(entries(&cache).len(), 257);
    assert!(cache.path().join("mibs-notes").exists());
}
