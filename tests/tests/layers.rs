//! The modules of a folder use each other in one direction only, so they can be read bottom up.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, Spacing, TokenStream, TokenTree};

/// The folders whose direct children must form no circle. A subfolder needs its own line, but for
/// those of `core/src`, which are all checked.
const FOLDERS: &[&str] = &[
    "cli/src",
    "cli/src/args",
    "cli/src/commands",
    "cli/src/commands/poll",
    "cli/src/commands/usm",
    "cli/src/export",
    "cli/src/export/http",
    "cli/src/export/metrics",
    "cli/src/export/module",
    "cli/src/export/scrape",
    "cli/src/forward",
    "cli/src/net_snmp",
    "cli/src/output",
    "cli/src/recordings",
    "cli/src/server",
    "cli/src/server/config",
    "cli/src/targets",
    "derive/src",
    "dtls/src",
    "recording/src",
    "recording/src/saved_walk",
    "recording/src/store",
    "tls/src",
    "runtime/src",
    "runtime/src/asynchronous",
    "runtime/src/connection",
    "runtime/src/driver",
    "runtime/src/driver/agent",
    "runtime/src/driver/manager",
    "runtime/src/driver/master",
    "runtime/src/driver/proxy",
    "runtime/src/driver/server",
    "runtime/src/driver/subagent",
    "runtime/src/system",
    "runtime-blocking/src",
];

/// Uses that go against the direction, as a folder, the user and what it uses.
const EXCEPTIONS: &[(&str, &str, &str)] = &[
    // `Error` is on top, and the owned types below it return it.
    ("core/src", "oid", "error"),
    ("core/src", "v3", "error"),
    // A value may be an OID, and an OID's index holds values.
    ("core/src", "oid", "value"),
    // Agents and managers both send a `Notice`, and a notification's `Route` joins the two.
    ("core/src", "notification", "agent"),
    ("core/src", "notification", "manager"),
    // The configuration chooses the built-in objects, which read it through the request.
    ("core/src/agent", "builtin_objects", "request"),
    // A job asks a handler, which answers into the job's `Reply`.
    ("core/src/agent", "handler", "job"),
    // A request keeps what was worked out from the routes, whose handlers are told of the request.
    ("core/src/agent", "handler_subtree", "routes"),
    // A `ViewRef` borrows the subtrees of an owned view too.
    ("core/src/vacm", "view", "owned"),
    // An `OpaqueFloat` converts to a `ValueRef`, which reads floats.
    ("core/src/value", "opaque_float", "borrowed"),
];

#[test]
fn no_modules_of_a_folder_use_each_other_in_a_circle() {
    let workspace = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let listed = FOLDERS.iter().map(|&folder| folder.to_owned());
    let (mut crates, mut found) = (BTreeMap::new(), Vec::new());
    for folder in listed.chain(with_subfolders(&workspace, "core/src")) {
        let package = folder.split('/').next().unwrap().to_owned();
        let src = workspace.join(&package).join("src");
        let code = crates.entry(package).or_insert_with(|| Crate::read(src));
        found.extend(circles(code, &folder).into_iter().map(|it| format!("{folder}: {it}")));
    }
    assert!(found.is_empty(), "move what these share into a module below:\n{}", found.join("\n"));
}

fn with_subfolders(workspace: &Path, folder: &str) -> Vec<String> {
    let entries = fs::read_dir(workspace.join(folder)).unwrap().map(Result::unwrap);
    let below = entries.filter(|entry| entry.path().is_dir()).flat_map(|entry| {
        with_subfolders(workspace, &format!("{folder}/{}", entry.file_name().display()))
    });
    below.chain([folder.to_owned()]).collect()
}

#[test]
fn a_circle_is_found_however_it_is_written_but_not_in_comments_or_tests() {
    let circles_with = |b: &str| {
        let root = tempfile::tempdir().unwrap();
        let src = root.path().join("it/src");
        fs::create_dir_all(&src).unwrap();
        let lib = "mod top { mod a { use super::b::B; } mod b; pub use a::A as Shown; }
                   pub use top::Shown as Public;";
        fs::write(src.join("lib.rs"), lib).unwrap();
        fs::create_dir(src.join("top")).unwrap();
        fs::write(src.join("top/b.rs"), b).unwrap();
        circles(&Crate::read(src), "it/src/top")
    };
    for b in [
        "use super::a::A;",
        "use crate::{other, top::{a::{self}}};",
        "use super::Shown;",
        "use crate::Public;",
        "use crate::top; fn f(_: top::a::A) {}",
        "mod inner { fn f() { super::super::a::f::<u8>() } }",
        "macro_rules! m { () => { $crate::top::a::f() } }",
        "#[cfg(test)] mod tests; use super::a;",
    ] {
        assert_eq!(circles_with(b), ["a -> b -> a"], "{b}");
    }
    for b in [
        "/// [`super::a::A`]\nfn f() { /* crate::top::a */ \"super::a\"; }",
        "#[cfg(test)] mod tests { use super::super::a; }",
        "use other::a::A;",
    ] {
        assert_eq!(circles_with(b), [""; 0], "{b}");
    }
}

/// The path of a module or an item, from its crate's root.
type Name = Vec<String>;

/// At least one circle of each knot among the children of `folder`, as `a -> b -> a`.
fn circles(code: &Crate, folder: &str) -> Vec<String> {
    let (_, inner) = folder.split_once("/src").expect("a folder in a package's src");
    let parent: Name = inner.split('/').filter(|it| !it.is_empty()).map(Into::into).collect();
    let mut uses = code.uses_among_children(&parent);
    assert!(!uses.is_empty(), "{folder} has no modules");
    for (_, user, used) in EXCEPTIONS.iter().filter(|it| it.0 == folder) {
        let is_needed = uses.get_mut(*user).is_some_and(|all| all.remove(*used));
        assert!(is_needed, "{folder}: {user} does not use {used}, so remove that exception");
    }

    let (mut found, mut seen) = (Vec::new(), BTreeSet::new());
    let mut trails: Vec<Vec<&str>> = uses.keys().rev().map(|child| vec![child.as_str()]).collect();
    while let Some(trail) = trails.pop() {
        let (last, before) = trail.split_last().unwrap();
        if let Some(start) = before.iter().position(|child| child == last) {
            found.push(trail[start..].join(" -> "));
        } else if seen.insert(*last) {
            trails.extend(uses[*last].iter().map(|next| [&trail[..], &[next]].concat()));
        }
    }
    found
}

/// What a crate's code names, tests apart. It is read as tokens, so macros' bodies count too.
#[derive(Default)]
struct Crate {
    src: PathBuf,
    modules: BTreeSet<Name>,
    /// Each path, after the module that has it.
    paths: Vec<(Name, Name)>,
    /// What each name that a `use` brings in stands for.
    imports: BTreeMap<Name, Name>,
}

impl Crate {
    fn read(src: PathBuf) -> Self {
        let mut this = Self { src, ..Self::default() };
        this.read_file(&[], ["lib.rs".into(), "main.rs".into()]);
        this
    }

    fn read_file(&mut self, module: &[String], files: [String; 2]) {
        let text = files.iter().find_map(|file| fs::read_to_string(self.src.join(file)).ok());
        let text = text.unwrap_or_else(|| panic!("{:?} has neither of {files:?}", self.src));
        self.read_code(module, text.parse().unwrap());
    }

    fn read_code(&mut self, module: &[String], code: TokenStream) {
        let tokens: Vec<_> = code.into_iter().collect();
        let mut rest = &tokens[..];
        while let [first, after @ ..] = rest {
            rest = match (first, after) {
                (_, [TokenTree::Group(attribute), item @ ..])
                    if is(first, "#") && is_for_tests(&attribute.stream()) =>
                {
                    let end = item.iter().position(|it| is(it, ";") || braced(it).is_some());
                    end.map_or(&[], |end| &item[end + 1..])
                }
                (_, [TokenTree::Ident(name), body, after @ ..]) if is(first, "mod") => {
                    let inner = [module, &[name.to_string()]].concat();
                    let stem = inner.join("/");
                    match braced(body) {
                        Some(code) => self.read_code(&inner, code),
                        None => {
                            self.read_file(&inner, [".rs", "/mod.rs"].map(|end| stem.clone() + end))
                        }
                    }
                    self.modules.insert(inner);
                    after
                }
                _ if is(first, "use") => self.read_path(module, module.into(), after, true),
                (TokenTree::Ident(_), _) if after_colons(after).is_some() => {
                    self.read_path(module, module.into(), rest, false)
                }
                (TokenTree::Group(group), _) => {
                    self.read_code(module, group.stream());
                    after
                }
                _ => after,
            };
        }
    }

    /// Reads the path or the tree of paths that continues `path`, and gives what follows it.
    fn read_path<'a>(
        &mut self,
        module: &[String],
        mut path: Name,
        tokens: &'a [TokenTree],
        is_import: bool,
    ) -> &'a [TokenTree] {
        let [first, rest @ ..] = tokens else { return tokens };
        if let Some(list) = braced(first) {
            for branch in Vec::from_iter(list).split(|it| is(it, ",")) {
                self.read_path(module, path.clone(), branch, is_import);
            }
            return rest;
        }
        match first.to_string().as_str() {
            "crate" => path.clear(),
            "super" => drop(path.pop()),
            "self" => {}
            segment => path.push(segment.into()),
        }
        if let Some(rest) = after_colons(rest) {
            return self.read_path(module, path, rest, is_import);
        }
        let name = match rest {
            [word, alias, ..] if is(word, "as") => Some(alias.to_string()),
            _ => path.last().cloned(),
        };
        if let Some(name) = name.filter(|_| is_import) {
            self.imports.insert([module, &[name]].concat(), path.clone());
        }
        self.paths.push((module.into(), path));
        rest
    }

    /// For each child of `parent`, the other children that it uses.
    fn uses_among_children(&self, parent: &[String]) -> BTreeMap<String, BTreeSet<String>> {
        let child_of = |path: &[String]| {
            let child = path.get(..=parent.len())?;
            (child.starts_with(parent) && self.modules.contains(child))
                .then(|| child[parent.len()].clone())
        };
        let children = self.modules.iter().filter_map(|module| child_of(module));
        let mut uses: BTreeMap<_, _> = children.map(|child| (child, BTreeSet::new())).collect();
        for (module, path) in &self.paths {
            if let Some(from) = path.strip_suffix(&["*".to_owned()]) {
                let hides_uses = (module == parent && child_of(from).is_some())
                    || (from == parent && child_of(module).is_some());
                assert!(!hides_uses, "{module:?} must name what it imports from {from:?}");
            }
            let Some(user) = child_of(module) else { continue };
            // `use log::log` stands for itself without end, hence the bound.
            let meanings = std::iter::successors(Some(path.clone()), |it| self.follow(it)).take(8);
            let used = meanings.filter_map(|it| child_of(&it)).find(|used| *used != user);
            uses.entry(user).or_default().extend(used);
        }
        uses
    }

    /// `path` with the first import in it replaced by what that stands for.
    fn follow(&self, path: &[String]) -> Option<Name> {
        (1..=path.len())
            .find_map(|len| Some([self.imports.get(&path[..len])?, &path[len..]].concat()))
    }
}

fn is(token: &TokenTree, text: &str) -> bool {
    !matches!(token, TokenTree::Group(_)) && token.to_string() == text
}

fn is_for_tests(attribute: &TokenStream) -> bool {
    let text = attribute.to_string().replace(' ', "");
    text == "cfg(test)" || text.starts_with("cfg(all(test,")
}

fn braced(token: &TokenTree) -> Option<TokenStream> {
    match token {
        TokenTree::Group(group) if group.delimiter() == Delimiter::Brace => Some(group.stream()),
        _ => None,
    }
}

fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(first), second, rest @ ..]
            if first.as_char() == ':' && first.spacing() == Spacing::Joint && is(second, ":") =>
        {
            Some(rest)
        }
        _ => None,
    }
}
