//! Finding the paths by which a crate's modules refer to each other.

use std::collections::BTreeMap;
use std::path::Path;

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// A path from the crate's root.
pub type Module = Vec<String>;

#[derive(Default)]
struct File {
    text: String,
    imports: Vec<Module>,
    exports: Vec<Module>,
}

pub struct Crate(BTreeMap<Module, File>);

impl Crate {
    pub fn read(folder: &Path) -> Self {
        let (mut texts, mut unread) = (BTreeMap::new(), vec![folder.to_owned()]);
        while let Some(path) = unread.pop() {
            if path.is_dir() {
                unread.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
                continue;
            }
            let inner = path.strip_prefix(folder).unwrap().with_extension("");
            let parts = inner.iter().map(|part| part.to_str().unwrap().to_owned());
            let module = parts.filter(|part| part != "mod" && part != "lib").collect();
            texts.insert(module, std::fs::read_to_string(path).unwrap());
        }
        Self::parse(texts)
    }

    pub fn of<const N: usize>(files: [(&str, &str); N]) -> Self {
        let module = |name: &str| name.split("::").map(String::from).collect();
        Self::parse(files.into_iter().map(|(name, text)| (module(name), text.into())).collect())
    }

    fn parse(texts: BTreeMap<Module, String>) -> Self {
        let files = texts.iter().map(|(module, text)| {
            // Unit tests may use whatever makes them short.
            let text = text.split("#[cfg(test)]\nmod tests {").next().unwrap().to_owned();
            let is_child = |name: &str| texts.contains_key(&[&module[..], &[name.into()]].concat());
            let mut file = File::default();
            scan(text.parse().unwrap(), module, &is_child, &mut file);
            (module.clone(), File { text, ..file })
        });
        Self(files.collect())
    }

    /// Each module with each path that it uses. A layer's exports count as uses of other layers.
    pub fn imports(&self) -> impl Iterator<Item = (&Module, Module)> {
        self.0.iter().flat_map(|(module, file)| {
            let foreign = file.exports.iter().filter(|path| !path.starts_with(module));
            file.imports.iter().chain(foreign).map(move |path| (module, path.clone()))
        })
    }

    /// The module that defines what `path` names, through any re-exports.
    pub fn home_of(&self, path: &[String]) -> Module {
        let depth = (0..=path.len()).rfind(|depth| self.0.contains_key(&path[..*depth]));
        let (module, rest) = path.split_at(depth.unwrap_or(0));
        let exports = self.0.get(module).into_iter().flat_map(|file| &file.exports);
        match exports.into_iter().find(|export| export.last() == rest.first()) {
            Some(export) => self.home_of(export),
            None => module.to_vec(),
        }
    }

    pub fn modules_with<'a>(&'a self, text: &'a str) -> impl Iterator<Item = &'a Module> {
        self.0.iter().filter(move |(_, file)| file.text.contains(text)).map(|(module, _)| module)
    }
}

fn is_word(token: Option<&TokenTree>, word: &str) -> bool {
    matches!(token, Some(TokenTree::Ident(ident)) if ident == word)
}

fn after_colons(tokens: &[TokenTree]) -> Option<&[TokenTree]> {
    match tokens {
        [TokenTree::Punct(a), TokenTree::Punct(b), rest @ ..]
            if [a.as_char(), b.as_char()] == [':'; 2] =>
        {
            Some(rest)
        }
        _ => None,
    }
}

fn scan(stream: TokenStream, module: &Module, is_child: &dyn Fn(&str) -> bool, file: &mut File) {
    let tokens: Vec<_> = stream.into_iter().collect();
    let (mut index, mut is_export) = (0, false);
    while let Some(token) = tokens.get(index) {
        let back = |count: usize| index.checked_sub(count).map(|before| &tokens[before]);
        let is_inside_path = index >= 2 && after_colons(&tokens[index - 2..]).is_some();
        match token {
            TokenTree::Group(group) if !is_inside_path => {
                scan(group.stream(), module, is_child, file)
            }
            TokenTree::Punct(punct) if punct.as_char() == ';' => is_export = false,
            TokenTree::Ident(word) if word == "use" => {
                is_export = is_word(back(1), "pub") || is_word(back(2), "pub");
            }
            TokenTree::Ident(word)
                if !is_inside_path && after_colons(&tokens[index + 1..]).is_some() =>
            {
                let word = word.to_string();
                if ["crate", "super", "self"].contains(&&*word) || is_child(&word) {
                    let paths = if is_export { &mut file.exports } else { &mut file.imports };
                    expand(&tokens[index..], module.clone(), paths);
                }
            }
            _ => {}
        }
        index += 1;
    }
}

/// Adds the paths of the use tree that `tokens` start with.
fn expand(tokens: &[TokenTree], mut path: Module, paths: &mut Vec<Module>) {
    match tokens.first() {
        Some(TokenTree::Group(group)) if group.delimiter() == Delimiter::Brace => {
            let tokens: Vec<_> = group.stream().into_iter().collect();
            let is_comma = |token: &TokenTree| token.to_string() == ",";
            for branch in tokens.split(is_comma).filter(|branch| !branch.is_empty()) {
                expand(branch, path.clone(), paths);
            }
        }
        Some(TokenTree::Ident(word)) => {
            match &*word.to_string() {
                "crate" => path.clear(),
                "super" => drop(path.pop()),
                "self" => {}
                name => path.push(name.into()),
            }
            match after_colons(&tokens[1..]) {
                Some(rest) => expand(rest, path, paths),
                None => paths.push(path),
            }
        }
        _ => paths.push(path),
    }
}
