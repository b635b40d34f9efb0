//! The configuration as ROS parameters: listed, described, read, and changed or refused with a reason.
//!
//! r2r's own services check one parameter at a time, which cannot tell whether a whole configuration is valid.

use std::collections::BTreeMap;

use r2r::rcl_interfaces::msg::{
    ListParametersResult, Parameter, ParameterDescriptor, ParameterEvent, ParameterType, ParameterValue,
    SetParametersResult,
};
use r2r::rcl_interfaces::srv::{
    DescribeParameters, GetParameterTypes, GetParameters, ListParameters, SetParameters, SetParametersAtomically,
};
use r2r::{Publisher, QosProfile, ServiceRequest, WrappedServiceTypeSupport};
use serde_json::Value;

use super::convert::{stamp, text};
use super::node::{Node, Started};
use crate::{Config, Error};

/// A node whose configuration is served as parameters.
pub(super) trait Configured: 'static {
    fn config(&self) -> &Config;
    fn now(&self) -> f64;
    /// Whether the key is read only at the start.
    fn is_fixed(key: &str) -> bool;
    /// Puts a valid configuration into effect, or says why it cannot be now.
    fn reconfigure(&mut self, config: Config) -> Result<(), Error>;
}

/// The configuration that the node was started with.
pub(super) fn read(node: &r2r::Node) -> Result<Config, Error> {
    // These belong to ROS's client libraries, and may stand in a file that several nodes share.
    let is_foreign = |key: &str| key == "start_type_description_service" || key.starts_with("qos_overrides.");
    let given = node.params.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
    // rcl passes over the sections of other nodes, and with them over the robot that a Nav2 file describes.
    if !given.contains_key("robot.radius") && !given.contains_key("robot.footprint") {
        let files = std::env::args_os().zip(std::env::args_os().skip(1)).filter(|(flag, _)| flag == "--params-file");
        files.into_iter().try_for_each(|(_, file)| Config::refuse_nav2_file(file.as_ref()))?;
    }
    let own = given.iter().filter(|(key, _)| !is_foreign(key));
    let values = own.map(|(key, parameter)| Ok((key.clone(), json_of(key, &parameter.value)?)));
    Config::from_parameters(values.collect::<Result<Vec<_>, Error>>()?)
}

/// Declares the six parameter services.
pub(super) fn serve<S: Configured>(node: &mut Node<S>) -> Started<()> {
    answer::<S, ListParameters::Service>(node, "list_parameters", |state, request| ListParameters::Response {
        result: list(values(state).into_keys(), request),
    })?;
    answer::<S, GetParameters::Service>(node, "get_parameters", |state, request| GetParameters::Response {
        values: get(state, &request.names),
    })?;
    answer::<S, GetParameterTypes::Service>(node, "get_parameter_types", |state, request| {
        GetParameterTypes::Response { types: get(state, &request.names).iter().map(|value| value.type_).collect() }
    })?;
    answer::<S, DescribeParameters::Service>(node, "describe_parameters", |state, request| {
        let describe = |(name, value): (&String, ParameterValue)| ParameterDescriptor {
            name: name.clone(),
            type_: value.type_,
            read_only: S::is_fixed(name),
            ..Default::default()
        };
        let descriptors = request.names.iter().zip(get(state, &request.names)).map(describe).collect();
        DescribeParameters::Response { descriptors }
    })?;

    let publisher = node.ros.create_publisher("/parameter_events", QosProfile::parameter_events())?;
    let events = Events { publisher: publisher.into(), node: node.ros.fully_qualified_name()? };
    let events = std::sync::Arc::new(events);
    let atomic_events = events.clone();
    answer::<S, SetParameters::Service>(node, "set_parameters", move |state, request| SetParameters::Response {
        results: request.parameters.chunks(1).map(|change| events.set(state, change)).collect(),
    })?;
    answer::<S, SetParametersAtomically::Service>(node, "set_parameters_atomically", move |state, request| {
        SetParametersAtomically::Response { result: atomic_events.set(state, &request.parameters) }
    })
}

fn answer<S: Configured, T: WrappedServiceTypeSupport<Response: Send> + 'static>(
    node: &mut Node<S>,
    name: &str,
    respond: impl Fn(&mut S, &T::Request) -> T::Response + Send + Sync + 'static,
) -> Started<()> {
    let replies = node.replies.clone();
    node.serve(&format!("~/{name}"), move |state, request: ServiceRequest<T>| {
        let response = respond(state, &request.message);
        replies.send(request, response);
    })
}

/// Announces changes on `/parameter_events`.
struct Events {
    /// The lock only makes it `Sync`.
    publisher: std::sync::Mutex<Publisher<ParameterEvent>>,
    node: String,
}

impl Events {
    fn set<S: Configured>(&self, state: &mut S, changes: &[Parameter]) -> SetParametersResult {
        if let Err(error) = set(state, changes) {
            return SetParametersResult { successful: false, reason: text(error) };
        }
        let (stamp, node, changed_parameters) = (stamp(state.now()), self.node.clone(), changes.to_vec());
        if let Ok(publisher) = self.publisher.lock() {
            let _ = publisher.publish(&ParameterEvent { stamp, node, changed_parameters, ..Default::default() });
        }
        SetParametersResult { successful: true, reason: String::new() }
    }
}

fn values(state: &impl Configured) -> BTreeMap<String, Value> {
    state.config().parameters().into_iter().collect()
}

fn get(state: &impl Configured, names: &[String]) -> Vec<ParameterValue> {
    let values = values(state);
    names.iter().map(|name| values.get(name).map(message_of).unwrap_or_default()).collect()
}

fn set<S: Configured>(state: &mut S, changes: &[Parameter]) -> Result<(), Error> {
    let before = values(state);
    let mut wanted = before.clone();
    for Parameter { name, value } in changes {
        wanted.insert(name.clone(), json_of(name, &value_of(name, value)?)?);
    }
    let config = Config::from_parameters(wanted)?;
    let changed: Vec<_> =
        config.parameters().into_iter().filter(|(key, value)| before.get(key) != Some(value)).collect();
    match changed.iter().find(|(key, _)| S::is_fixed(key)) {
        Some((key, _)) => Err(Error::setting(key, "is read only at the start: restart the node to change it")),
        None if changed.is_empty() => Ok(()),
        None => state.reconfigure(config),
    }
}

fn list(keys: impl Iterator<Item = String>, request: &ListParameters::Request) -> ListParametersResult {
    let is_shallow = |rest: &str| request.depth == 0 || (rest.matches('.').count() as u64) < request.depth;
    let is_under = |key: &str, prefix: &str| {
        key.strip_prefix(prefix).is_some_and(|rest| rest.is_empty() || rest.strip_prefix('.').is_some_and(is_shallow))
    };
    let is_listed = |key: &String| match request.prefixes.as_slice() {
        [] => is_shallow(key),
        prefixes => prefixes.iter().any(|prefix| is_under(key, prefix)),
    };
    let names: Vec<_> = keys.filter(is_listed).collect();
    let mut prefixes: Vec<_> = names.iter().filter_map(|name| Some(name.rsplit_once('.')?.0.to_owned())).collect();
    prefixes.sort();
    prefixes.dedup();
    ListParametersResult { names, prefixes }
}

const BOOL: u8 = ParameterType::PARAMETER_BOOL as u8;
const INTEGER: u8 = ParameterType::PARAMETER_INTEGER as u8;
const DOUBLE: u8 = ParameterType::PARAMETER_DOUBLE as u8;
const STRING: u8 = ParameterType::PARAMETER_STRING as u8;
const INTEGERS: u8 = ParameterType::PARAMETER_INTEGER_ARRAY as u8;
const DOUBLES: u8 = ParameterType::PARAMETER_DOUBLE_ARRAY as u8;
const STRINGS: u8 = ParameterType::PARAMETER_STRING_ARRAY as u8;

fn unusable(key: &str) -> Error {
    Error::setting(key, "must be a boolean, a finite number, a string, or a list of finite numbers or of strings")
}

fn value_of(key: &str, message: &ParameterValue) -> Result<r2r::ParameterValue, Error> {
    use r2r::ParameterValue::{Bool, Double, DoubleArray, Integer, IntegerArray, String, StringArray};
    match message.type_ {
        BOOL => Ok(Bool(message.bool_value)),
        INTEGER => Ok(Integer(message.integer_value)),
        DOUBLE => Ok(Double(message.double_value)),
        STRING => Ok(String(message.string_value.clone())),
        INTEGERS => Ok(IntegerArray(message.integer_array_value.clone())),
        STRINGS => Ok(StringArray(message.string_array_value.clone())),
        DOUBLES => Ok(DoubleArray(message.double_array_value.clone())),
        _ => Err(unusable(key)),
    }
}

fn json_of(key: &str, value: &r2r::ParameterValue) -> Result<Value, Error> {
    use r2r::ParameterValue::{Bool, Double, DoubleArray, Integer, IntegerArray, NotSet, String, StringArray};
    match value {
        Bool(value) => Ok((*value).into()),
        Integer(value) => Ok((*value).into()),
        Double(value) if value.is_finite() => Ok((*value).into()),
        String(value) => Ok(value.as_str().into()),
        StringArray(values) => Ok(values.as_slice().into()),
        IntegerArray(values) => Ok(values.as_slice().into()),
        DoubleArray(values) if values.iter().all(|value| value.is_finite()) => Ok(values.as_slice().into()),
        // rcl reads an empty list, which has no type, as no value.
        NotSet => Ok(Value::Array(Vec::new())),
        _ => Err(unusable(key)),
    }
}

fn message_of(value: &Value) -> ParameterValue {
    let unset = ParameterValue::default();
    match value {
        Value::Bool(value) => ParameterValue { type_: BOOL, bool_value: *value, ..unset },
        Value::Number(number) => match number.as_i64() {
            Some(integer_value) => ParameterValue { type_: INTEGER, integer_value, ..unset },
            None => ParameterValue { type_: DOUBLE, double_value: number.as_f64().unwrap_or_default(), ..unset },
        },
        Value::String(value) => ParameterValue { type_: STRING, string_value: text(value), ..unset },
        Value::Array(values) if values.first().is_some_and(Value::is_string) => {
            let string_array_value = values.iter().filter_map(Value::as_str).map(text).collect();
            ParameterValue { type_: STRINGS, string_array_value, ..unset }
        }
        Value::Array(values) => {
            let double_array_value = values.iter().filter_map(Value::as_f64).collect();
            ParameterValue { type_: DOUBLES, double_array_value, ..unset }
        }
        Value::Null | Value::Object(_) => unset,
    }
}
