//! The robot's model and limits. Each limit is the least that the controller and the velocity smoother allow.

use super::controllers::{Bound, Family, Nav2Controller};
use super::draft::Draft;
use super::kinematics::{Kinematics, kinematics};
use super::servers::{Found, Servers, Stated};
use crate::Error;
use crate::files::tree;
use crate::settings::RobotSettings;

const SMOOTHER: &str = "velocity_smoother";

/// The entries of the velocity smoother's lists.
#[derive(Clone, Copy)]
enum Axis {
    Forwards,
    Sideways,
    Turn,
}

pub(super) fn import(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    let controller = Nav2Controller::of(servers)?;
    let kinematics = import_model(servers, &controller, draft)?;
    let (names, defaults) = (controller.limit_names(), RobotSettings::default());
    let stated = |bound: Bound, smoother_keys: &[&str], axis: Axis| -> Result<Vec<Stated<f64>>, Error> {
        let by_controller = bound.keys.iter().map(|key| controller.number(key));
        let by_smoother = smoother_keys.iter().map(|key| smoothed(servers, key, axis));
        by_controller.chain(by_smoother).filter_map(Result::transpose).collect()
    };
    let mut speeds = stated(names.speed, &["max_velocity"], Axis::Forwards)?;
    let mut accelerations = stated(names.acceleration, &["max_accel", "max_decel"], Axis::Forwards)?;
    let turn_rates = stated(names.turn_rate, &["max_velocity"], Axis::Turn)?;
    let turn_accelerations = stated(names.turn_acceleration, &["max_accel", "max_decel"], Axis::Turn)?;
    if let Kinematics::Holonomic = kinematics {
        // csbrm has one limit for all directions.
        let [speed, acceleration] = controller.sideways_limit_names();
        speeds.extend(stated(speed, &["max_velocity"], Axis::Sideways)?);
        accelerations.extend(stated(acceleration, &["max_accel", "max_decel"], Axis::Sideways)?);
    }
    if least(&speeds).is_none() && names.speed.default.is_none() {
        return Err(Error::invalid(format!(
            "states no top speed for the controller {}: add `max_velocity` under `{SMOOTHER}`",
            controller.class
        )));
    }

    let mut limit = |key, stated: &[Stated<f64>], bound: Bound, own_default: f64| {
        let is_by_controller = |it: &Stated<f64>| !it.source.starts_with(SMOOTHER) && it.value != 0.0;
        let default = bound.default.filter(|_| !stated.iter().any(is_by_controller));
        match (least(stated), default) {
            (Some(least), _) if default.is_none_or(|default| least.value <= default) => {
                draft.take(key, least.clone());
                least.value
            }
            (_, default) => {
                let whose = if default.is_some() { "the controller's" } else { "csbrm's" };
                draft.assume(key, default.unwrap_or(own_default), format!("not stated; {whose} default"));
                default.unwrap_or(own_default)
            }
        }
    };
    let speed = limit("robot.max_speed", &speeds, names.speed, defaults.max_speed);
    limit("robot.max_turn_rate", &turn_rates, names.turn_rate, defaults.max_turn_rate);
    limit("robot.max_acceleration", &accelerations, names.acceleration, defaults.max_acceleration);
    limit("robot.max_turn_acceleration", &turn_accelerations, names.turn_acceleration, defaults.max_turn_acceleration);
    if let Kinematics::Differential = kinematics {
        import_reverse(servers, &controller, speed, draft)?;
    }
    Ok(())
}

fn import_model(servers: &Servers, controller: &Nav2Controller, draft: &mut Draft) -> Result<Kinematics, Error> {
    let Some(Stated { value: kinematics, source }) = kinematics(servers, controller)? else {
        draft.assume("robot.model", "diff_drive", format!("{} does not tell", controller.class));
        return Ok(Kinematics::Differential);
    };
    // Any robot can be driven as a differential drive, so one is taken as that where its file contradicts itself.
    if let (Kinematics::Holonomic, Some(against)) = (&kinematics, against_sideways(servers, controller)?) {
        draft.assume("robot.model", "diff_drive", format!("`{source}` says holonomic, but `{against}` does not"));
        return Ok(Kinematics::Differential);
    }
    let value = match kinematics {
        Kinematics::Differential => "diff_drive",
        Kinematics::Holonomic => "holonomic",
        Kinematics::Ackermann { .. } => "ackermann",
    };
    draft.take("robot.model", Stated { value, source });
    if let Kinematics::Ackermann { turning_radius } = &kinematics {
        draft.take("robot.turning_radius", turning_radius.clone());
        draft.notes.push("The base frame of a car must be the middle of its rear axle".into());
    }
    Ok(kinematics)
}

/// A key which says that the robot does not move sideways.
fn against_sideways(servers: &Servers, controller: &Nav2Controller) -> Result<Option<String>, Error> {
    let limits = [smoothed(servers, "max_velocity", Axis::Sideways)?, controller.number("acc_lim_y")?];
    let zero = limits.into_iter().flatten().find(|limit| limit.value == 0.0).map(|limit| limit.source);
    let model = servers.text("amcl", "robot_model_type")?;
    Ok(zero.or(model.filter(|model| model.value.to_lowercase().contains("differential")).map(|model| model.source)))
}

/// csbrm has one top speed for both directions, so it backs up only where Nav2 may do so at that speed.
fn import_reverse(servers: &Servers, controller: &Nav2Controller, speed: f64, draft: &mut Draft) -> Result<(), Error> {
    let is_enough = |least: Stated<f64>| least.map(|least| -least >= speed);
    let by_controller = match controller.family {
        Family::Mppi => controller.number("vx_min")?.map(is_enough),
        Family::PurePursuit => controller.flag("allow_reversing")?,
        Family::Graceful => controller.flag("allow_backward")?,
        Family::Other => controller.number("min_vel_x")?.map(is_enough),
    };
    let by_smoother = smoothed(servers, "min_velocity", Axis::Forwards)?.map(is_enough);
    if let Some(reverse) = by_controller {
        draft.take("robot.reverse", by_smoother.filter(|allowed| reverse.value && !allowed.value).unwrap_or(reverse));
    }
    Ok(())
}

fn smoothed(servers: &Servers, key: &str, axis: Axis) -> Found<f64> {
    servers.get(SMOOTHER, key, "three numbers, [x, y, yaw], or six", |list| match (&tree::numbers(list)?[..], axis) {
        ([x, _, _] | [x, _, _, _, _, _], Axis::Forwards) => Some(*x),
        ([_, y, _] | [_, y, _, _, _, _], Axis::Sideways) => Some(*y),
        ([_, _, yaw] | [_, _, _, _, _, yaw], Axis::Turn) => Some(*yaw),
        _ => None,
    })
}

/// The least in size. Decelerations are negative, and zero is a limit that is not set.
fn least(limits: &[Stated<f64>]) -> Option<Stated<f64>> {
    let sizes = limits.iter().filter(|limit| limit.value != 0.0).map(|limit| limit.clone().map(f64::abs));
    sizes.min_by(|a, b| a.value.total_cmp(&b.value))
}
