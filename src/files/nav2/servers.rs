//! The parameters of each of Nav2's nodes, and which of them have been read.

use std::cell::Cell;
use std::collections::BTreeMap;

use serde_json::Value;

use crate::Error;
use crate::files::parameters::flatten;
use crate::files::sections::{NAV2_SERVERS, PARAMETERS, Section, Sections};
use crate::files::text::quoted;
use crate::files::tree::{self, mismatch};

pub(super) const COSTMAPS: [&str; 2] = ["local_costmap", "global_costmap"];
pub(super) const CONTROLLER: &str = "controller_server";
/// The name under which the sections for every node are kept.
const ANY_NODE: &str = "/**";
/// How the text begins that a launch file or a template replaces, and how it ends.
const SUBSTITUTIONS: [(&str, &str); 4] = [("$(", ")"), ("${", "}"), ("{{", "}}"), ("<", ">")];

/// A value, and the node and key that state it.
#[derive(Debug, Clone)]
pub(super) struct Stated<T> {
    pub(super) value: T,
    pub(super) source: String,
}

impl<T> Stated<T> {
    pub(super) fn map<U>(self, change: impl FnOnce(T) -> U) -> Stated<U> {
        Stated { value: change(self.value), source: self.source }
    }
}

/// `None` where the file does not state the key, and an error where its value cannot be used.
pub(super) type Found<T> = Result<Option<Stated<T>>, Error>;

struct Nav2Parameter {
    value: Value,
    is_read: Cell<bool>,
}

/// The parameters by their node, without its namespace, and by their dotted name.
pub(super) struct Servers(BTreeMap<String, BTreeMap<String, Nav2Parameter>>);

impl Servers {
    pub(super) fn of(tree: &Value) -> Result<Self, Error> {
        let Sections { found, strays } = Sections::of(tree)?;
        if !found.iter().any(Section::is_for_nav2) {
            let nodes = NAV2_SERVERS.join(", ");
            return Err(Error::invalid(format!("is no Nav2 parameter file: it has no `{PARAMETERS}` for {nodes}")));
        }
        if let Some(stray) = strays.first() {
            let stray = quoted(stray);
            return Err(Error::invalid(format!("{stray} stands outside `{PARAMETERS}`; check its indentation")));
        }
        require_one_robot(&found)?;
        // A section for one namespace overrides a section for all.
        let (general, specific): (Vec<_>, Vec<_>) = found.iter().partition(|section| namespace(section).is_empty());
        let mut servers = BTreeMap::<String, BTreeMap<_, _>>::new();
        for section in general.into_iter().chain(specific) {
            let node = if section.is_for_any_node() { ANY_NODE } else { section.node() };
            let unread = |(key, value)| (key, Nav2Parameter { value, is_read: Cell::new(false) });
            servers.entry(node.into()).or_default().extend(flatten(section.parameters).into_iter().map(unread));
        }
        Ok(Self(servers))
    }

    pub(super) fn has(&self, node: &str) -> bool {
        self.0.contains_key(node)
    }

    /// Whether the node has the key, or keys below it. This does not count as reading them.
    pub(super) fn states(&self, node: &str, key: &str) -> bool {
        let is_meant =
            |name: &String| name.strip_prefix(key).is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
        self.0.get(node).is_some_and(|parameters| parameters.keys().any(is_meant))
    }

    /// The node's own value, or else the one for every node. `read` gives `None` for a value that is not `allowed`.
    pub(super) fn get<T>(&self, node: &str, key: &str, allowed: &str, read: impl Fn(&Value) -> Option<T>) -> Found<T> {
        let found = [node, ANY_NODE].into_iter().find_map(|node| Some((node, self.0.get(node)?.get(key)?)));
        let Some((node, parameter)) = found else { return Ok(None) };
        parameter.is_read.set(true);
        let source = format!("{node}: {key}");
        match (read(&parameter.value), parameter.value.as_str().filter(|text| has_substitution(text))) {
            (Some(value), _) => Ok(Some(Stated { value, source })),
            (None, Some(text)) => Err(Error::setting(
                source,
                format!("is {}, a substitution that only a launch file can fill in; write its value", quoted(text)),
            )),
            (None, None) => Err(Error::setting(source, mismatch(&parameter.value, allowed))),
        }
    }

    pub(super) fn number(&self, node: &str, key: &str) -> Found<f64> {
        self.get(node, key, "a finite number", tree::number)
    }

    pub(super) fn flag(&self, node: &str, key: &str) -> Found<bool> {
        self.get(node, key, "true or false", tree::boolean)
    }

    pub(super) fn text(&self, node: &str, key: &str) -> Found<String> {
        self.get(node, key, "text", |value| plain(value.as_str()?))
    }

    /// A topic. One that begins with a substitution for the namespace becomes relative, and so follows the planner's.
    pub(super) fn topic(&self, node: &str, key: &str) -> Found<String> {
        self.get(node, key, "the name of a topic", |value| {
            let text = value.as_str()?.trim();
            let after = |(open, close): (&str, &str)| {
                let (inside, rest) = text.trim_start_matches('/').strip_prefix(open)?.split_once(close)?;
                let is_namespace = rest.starts_with('/') || inside.to_lowercase().contains("namespace");
                is_namespace.then(|| rest.trim_start_matches('/'))
            };
            let name = SUBSTITUTIONS.into_iter().find_map(after).unwrap_or(text);
            is_topic_name(name).then(|| name.to_owned())
        })
    }

    /// A list of names, or names with spaces between them. It is empty where the key is not stated.
    pub(super) fn names(&self, node: &str, key: &str) -> Result<Vec<String>, Error> {
        let names = self.get(node, key, "a list of names", |value| match value {
            Value::Array(items) => items.iter().map(|item| plain(item.as_str()?)).collect(),
            Value::Null => Some(Vec::new()),
            _ => Some(plain(value.as_str()?)?.split_whitespace().map(String::from).collect()),
        })?;
        Ok(names.map(|names| names.value).unwrap_or_default())
    }

    /// The name of the first plugin in one of a node's lists.
    pub(super) fn first_plugin(&self, node: &str, list: &str, default: &str) -> Result<String, Error> {
        Ok(self.names(node, list)?.into_iter().next().unwrap_or_else(|| default.into()))
    }

    /// The names of all the nodes.
    pub(super) fn nodes(&self) -> impl Iterator<Item = &str> {
        self.0.keys().map(String::as_str)
    }

    /// The keys that nothing has asked for.
    pub(super) fn unread(&self) -> BTreeMap<String, Vec<String>> {
        let unread = |parameters: &BTreeMap<String, Nav2Parameter>| {
            Vec::from_iter(parameters.iter().filter(|(_, it)| !it.is_read.get()).map(|(key, _)| key.clone()))
        };
        let by_node = self.0.iter().map(|(node, parameters)| (node.clone(), unread(parameters)));
        by_node.filter(|(_, keys)| !keys.is_empty()).collect()
    }
}

pub(super) fn is_topic_name(name: &str) -> bool {
    !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "_/".contains(c))
}

fn has_substitution(text: &str) -> bool {
    SUBSTITUTIONS.iter().any(|(open, _)| text.contains(open))
}

fn plain(text: &str) -> Option<String> {
    (!has_substitution(text)).then(|| text.trim().to_owned())
}

/// The parts of a section's namespace that are no wildcard. A costmap's own name is one of its namespaces.
fn namespace(section: &Section) -> String {
    let is_fixed = |part: &&str| !["", "*", "**", section.node()].contains(part);
    Vec::from_iter(section.name.split('/').filter(is_fixed)).join("/")
}

fn require_one_robot(sections: &[Section]) -> Result<(), Error> {
    let mut namespaces = sections.iter().filter(|it| it.is_for_nav2()).map(namespace).filter(|name| !name.is_empty());
    let first = namespaces.next().unwrap_or_default();
    match namespaces.find(|other| *other != first) {
        Some(other) => Err(Error::invalid(format!(
            "describes robots in two namespaces, {} and {}; keep the sections of one",
            quoted(&first),
            quoted(&other)
        ))),
        None => Ok(()),
    }
}
