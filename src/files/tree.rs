//! YAML and JSON as a tree of values, within limits on nesting and on what aliases expand to.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed, MapAccess, SeqAccess, Visitor};
use serde_json::{Map, Value};

use super::text::{parse_number, quoted};
use super::typed_yaml::tidied;

const MAX_DEPTH: usize = 32;
const MAX_VALUES: usize = 2_000_000;
/// Text holds under two values per byte, so only aliases can expand it to more. They may add this many.
const ALIAS_ALLOWANCE: usize = 100_000;
/// A long string counts as one more value for every so many bytes, so that aliases cannot multiply it.
const BYTES_PER_VALUE: usize = 32;

/// Parses YAML. The values of `verbatim` keys stay text as written, so that the id `1.10` does not become `1.1`.
pub(super) fn parse_yaml(text: &str, verbatim: &[&str]) -> Result<Value, String> {
    parse_documents(text, verbatim, false)
}

/// Parses YAML as ROS reads a parameter file, where a key may be given again and the later value holds.
pub(super) fn parse_ros_yaml(text: &str) -> Result<Value, String> {
    parse_documents(text, &[], true)
}

fn parse_documents(text: &str, verbatim: &[&str], allows_repeats: bool) -> Result<Value, String> {
    let text = &tidied(text);
    survey(text)?;
    let left = Cell::new(MAX_VALUES.min(2 * text.len() + ALIAS_ALLOWANCE));
    let builder = TreeBuilder { depth: 0, left: &left, verbatim, allows_repeats };
    let mut trees = Vec::new();
    for document in serde_yaml::Deserializer::from_str(text) {
        match builder.deserialize(document) {
            Ok(Value::Null) => {}
            Ok(tree) => trees.push(tree),
            Err(error) => return Err(explain(text, &error)),
        }
    }
    if trees.len() > 1 {
        return Err("holds more than one YAML document; remove the `---` between them".into());
    }
    Ok(trees.pop().unwrap_or_default())
}

/// Parses JSON, under the same limits.
pub(super) fn parse_json(text: &str) -> Result<Value, String> {
    let left = Cell::new(MAX_VALUES);
    let mut parser = serde_json::Deserializer::from_str(text);
    let tree = TreeBuilder { depth: 0, left: &left, verbatim: &[], allows_repeats: false }.deserialize(&mut parser);
    tree.and_then(|tree| parser.end().map(|()| tree)).map_err(|error| format!("cannot be read as JSON: {error}"))
}

/// The value of `key` in any letter case. An empty value counts as absent.
pub(super) fn field<'a>(tree: &'a Value, key: &str) -> Option<&'a Value> {
    let entries = tree.as_object()?;
    let loosely = || entries.iter().find(|(name, _)| name.trim().eq_ignore_ascii_case(key)).map(|(_, value)| value);
    entries.get(key).or_else(loosely).filter(|value| !value.is_null())
}

/// A finite number, quoted or not.
pub(super) fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| parse_number(value.as_str()?))
}

/// A whole number that is not negative, also where it is written `10.0` or `1e3`.
pub(super) fn whole(value: &Value) -> Option<u64> {
    let exact = |number: &f64| number.fract() == 0.0 && (0.0..9e15).contains(number);
    value.as_u64().or_else(|| number(value).filter(exact).map(|number| number as u64))
}

/// A list of finite numbers.
pub(super) fn numbers(value: &Value) -> Option<Vec<f64>> {
    value.as_array()?.iter().map(number).collect()
}

/// A truth value in any of YAML's spellings, or 0 or 1.
pub(super) fn boolean(value: &Value) -> Option<bool> {
    match (value.as_str().map(|word| word.trim().to_lowercase()).as_deref(), number(value)) {
        (Some("true" | "yes" | "on"), _) | (_, Some(1.0)) => Some(true),
        (Some("false" | "no" | "off"), _) | (_, Some(0.0)) => Some(false),
        _ => value.as_bool(),
    }
}

/// "is `value`, but must be …", for a message that starts with the key.
pub(super) fn mismatch(value: &Value, allowed: &str) -> String {
    let comma = |text: &str| text.contains(',') && parse_number(&text.replace(',', ".")).is_some();
    match value {
        Value::Null => format!("has no value, but must be {allowed}"),
        Value::String(text) if comma(text) => {
            format!("is {}, but must be {allowed}; write a decimal point", quoted(text))
        }
        Value::String(text) => format!("is {}, but must be {allowed}", quoted(text)),
        _ => format!("is {}, but must be {allowed}", quoted(&value.to_string())),
    }
}

/// Refuses deep or huge YAML from its punctuation alone. The parser reads a whole document before it hands out the
/// first value, and takes time quadratic in the depth of brackets.
fn survey(text: &str) -> Result<(), String> {
    let (mut depth, mut values, mut quote) = (0_usize, 0_usize, None);
    for line in text.lines() {
        // Outside brackets, a quotation mark that is still open may be plain text.
        quote = quote.filter(|_| depth > 0);
        let (mut previous, mut at_value) = (' ', true);
        if line.split_whitespace().take_while(|word| ["-", "?"].contains(word)).count() > MAX_DEPTH && quote.is_none() {
            return Err(too_deep());
        }
        let mut chars = line.chars();
        while let Some(c) = chars.next() {
            match (quote, c) {
                (Some('"'), '\\') => _ = chars.next(),
                (Some(open), _) => quote = quote.filter(|_| c != open),
                (None, '"' | '\'') if at_value || previous == c => quote = Some(c),
                (None, '#') if previous.is_whitespace() => break,
                (None, '[' | '{') => depth += 1,
                (None, ']' | '}') => depth = depth.saturating_sub(1),
                (None, ',' | ':') => values += 1,
                (None, ' ') if previous == '-' => values += 1,
                _ => {}
            }
            if depth > MAX_DEPTH {
                return Err(too_deep());
            }
            (previous, at_value) = (c, "[{,:-".contains(c) || (at_value && c.is_whitespace()));
        }
    }
    if values > MAX_VALUES { Err(too_many()) } else { Ok(()) }
}

fn too_deep() -> String {
    format!("is nested deeper than the limit of {MAX_DEPTH} levels")
}

fn too_many() -> String {
    format!("holds more than the limit of {MAX_VALUES} values, or aliases that add more than {ALIAS_ALLOWANCE}")
}

/// The parser's message, after the cause where that is a tab. It may notice a tab only on the next line.
fn explain(text: &str, error: &serde_yaml::Error) -> String {
    let noticed = error.location().map_or(0, |place| place.line());
    let has_tab =
        |line: &str| line.trim_end().chars().take_while(|c| c.is_whitespace() || *c == '-').any(|c| c == '\t');
    let is_blank_with_tab = |line: &str| line.trim().is_empty() && line.contains('\t');
    let near = (1..).zip(text.lines()).skip(noticed.saturating_sub(2)).take(noticed.min(2) + 1);
    match near.into_iter().find(|(_, line)| has_tab(line) || is_blank_with_tab(line)) {
        Some((number, _)) => {
            format!("line {number} is indented with a tab, which YAML forbids; indent with spaces, not tabs ({error})")
        }
        None => format!("cannot be read as YAML: {error}"),
    }
}

/// Puts `later` in the place of `earlier`. Two mappings are joined.
fn overlay(earlier: &mut Value, later: Value) {
    match (earlier, later) {
        (Value::Object(earlier), Value::Object(later)) => {
            later.into_iter().for_each(|(key, value)| overlay(earlier.entry(key).or_insert(Value::Null), value));
        }
        (earlier, later) => *earlier = later,
    }
}

/// Builds the tree while it counts what it has built.
#[derive(Clone, Copy)]
struct TreeBuilder<'a> {
    depth: usize,
    left: &'a Cell<usize>,
    verbatim: &'a [&'a str],
    allows_repeats: bool,
}

impl TreeBuilder<'_> {
    fn spend<E: de::Error>(self, values: usize) -> Result<(), E> {
        self.left.set(self.left.get().checked_sub(values).ok_or_else(|| E::custom(format!("it {}", too_many())))?);
        Ok(())
    }

    fn deeper<E: de::Error>(self) -> Result<Self, E> {
        if self.depth == MAX_DEPTH {
            return Err(E::custom(format!("it {}", too_deep())));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }
}

impl<'de> DeserializeSeed<'de> for TreeBuilder<'_> {
    type Value = Value;

    fn deserialize<D: de::Deserializer<'de>>(self, parser: D) -> Result<Value, D::Error> {
        self.spend(1)?;
        parser.deserialize_any(self)
    }
}

impl<'de> Visitor<'de> for TreeBuilder<'_> {
    type Value = Value;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, text, list or mapping without a `!` tag")
    }

    fn visit_unit<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_none<E>(self) -> Result<Value, E> {
        Ok(Value::Null)
    }

    fn visit_bool<E>(self, value: bool) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_i64<E>(self, value: i64) -> Result<Value, E> {
        Ok(value.into())
    }

    fn visit_u64<E>(self, value: u64) -> Result<Value, E> {
        Ok(value.into())
    }

    /// The tree has no room for NaN or infinity. As text, they are refused by name wherever a number is due.
    fn visit_f64<E>(self, value: f64) -> Result<Value, E> {
        Ok(if value.is_finite() { value.into() } else { value.to_string().into() })
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Value, E> {
        self.spend(value.len() / BYTES_PER_VALUE)?;
        Ok(value.into())
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        std::iter::from_fn(|| items.next_element_seed(inner).transpose()).collect()
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Value, A::Error> {
        let inner = self.deeper()?;
        let mut map = Map::new();
        while let Some(key) = entries.next_key::<String>()? {
            self.spend(1 + key.len() / BYTES_PER_VALUE)?;
            let value = if self.verbatim.iter().any(|name| key.eq_ignore_ascii_case(name)) {
                entries.next_value::<Option<String>>()?.map_or(Ok(Value::Null), |text| self.visit_str(&text))?
            } else {
                entries.next_value_seed(inner)?
            };
            if map.contains_key(&key) && !self.allows_repeats {
                return Err(de::Error::custom(format!("the key {} is given twice", quoted(&key))));
            }
            overlay(map.entry(key).or_insert(Value::Null), value);
        }
        // YAML's merge key: a mapping, or a list of them, whose entries are defaults.
        let merged = match map.remove("<<") {
            Some(Value::Array(list)) => list,
            other => other.into_iter().collect(),
        };
        for defaults in merged {
            let Value::Object(defaults) = defaults else { return Err(de::Error::custom("`<<` must name a mapping")) };
            for (key, value) in defaults {
                map.entry(key).or_insert(value);
            }
        }
        Ok(map.into())
    }
}
