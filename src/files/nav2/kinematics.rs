//! How the robot can move, as far as its controller and its planner show it.

use super::controllers::{Family, Nav2Controller};
use super::servers::{Found, Servers, Stated};

/// The turning radius that MPPI takes where none is stated, m.
const MPPI_TURNING_RADIUS: f64 = 0.2;

pub(super) enum Kinematics {
    Differential,
    Holonomic,
    Ackermann { turning_radius: Stated<f64> },
}

/// `None` where nothing in the file tells.
pub(super) fn kinematics(servers: &Servers, controller: &Nav2Controller) -> Found<Kinematics> {
    let car = |radius: Stated<f64>| radius.clone().map(|_| Kinematics::Ackermann { turning_radius: radius });
    match controller.family {
        Family::Mppi => mppi_model(controller),
        Family::Graceful => Ok(None),
        // This controller drives a car if it may not turn on the spot, and its paths keep to a turning radius.
        Family::PurePursuit if controller.flag("use_rotate_to_heading")?.is_some_and(|turns| !turns.value) => {
            let planner = servers.first_plugin("planner_server", "planner_plugins", "GridBased")?;
            Ok(servers.number("planner_server", &format!("{planner}.minimum_turning_radius"))?.map(car))
        }
        Family::PurePursuit => Ok(None),
        Family::Other => {
            if let Some(radius) = controller.number("min_turning_radius")?.filter(|radius| radius.value > 0.0) {
                return Ok(Some(car(radius)));
            }
            let moves_sideways = match controller.flag("differential_drive")? {
                Some(differential) => Some(differential.map(|is_differential| !is_differential)),
                None => controller.number("max_vel_y")?.map(|speed| speed.map(|speed| speed > 0.0)),
            };
            let of = |moves_sideways| if moves_sideways { Kinematics::Holonomic } else { Kinematics::Differential };
            Ok(moves_sideways.map(|stated| stated.map(of)))
        }
    }
}

fn mppi_model(controller: &Nav2Controller) -> Found<Kinematics> {
    let Some(model) = controller.text("motion_model")? else { return Ok(None) };
    // From Lyrical on, the model is a plugin with a section of its own.
    let class = controller.text(&format!("{}.plugin", model.value))?.unwrap_or_else(|| model.clone());
    let name = class.value.to_lowercase();
    let kinematics = if name.contains("ackermann") {
        let own = controller.number(&format!("{}.min_turning_r", model.value))?;
        let stated = own.or(controller.number("AckermannConstraints.min_turning_r")?);
        let default = || Stated { value: MPPI_TURNING_RADIUS, source: "MPPI's default `min_turning_r`".into() };
        Kinematics::Ackermann { turning_radius: stated.unwrap_or_else(default) }
    } else if name.contains("omni") {
        Kinematics::Holonomic
    } else {
        Kinematics::Differential
    };
    Ok(Some(class.map(|_| kinematics)))
}
