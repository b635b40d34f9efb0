//! Nav2's controller plugins, and the names that each has for the robot's limits.

use super::servers::{CONTROLLER, Found, Servers};
use crate::Error;

/// The keys that each bound one quantity, and the value that the plugin has without them.
#[derive(Clone, Copy)]
pub(super) struct Bound {
    pub(super) keys: &'static [&'static str],
    pub(super) default: Option<f64>,
}

const fn bound(keys: &'static [&'static str], default: f64) -> Bound {
    Bound { keys, default: Some(default) }
}

const fn without_default(keys: &'static [&'static str]) -> Bound {
    Bound { keys, default: None }
}

#[derive(Clone, Copy)]
pub(super) struct LimitNames {
    pub(super) speed: Bound,
    pub(super) turn_rate: Bound,
    pub(super) acceleration: Bound,
    pub(super) turn_acceleration: Bound,
}

/// DWB's names, which TEB and most other plugins share.
const COMMON: LimitNames = LimitNames {
    speed: without_default(&["max_vel_x", "max_speed_xy", "max_trans_vel"]),
    turn_rate: without_default(&["max_vel_theta", "max_rot_vel"]),
    acceleration: without_default(&["acc_lim_x", "decel_lim_x"]),
    turn_acceleration: without_default(&["acc_lim_theta", "decel_lim_theta"]),
};

const MPPI: LimitNames = LimitNames {
    speed: bound(&["vx_max"], 0.5),
    turn_rate: bound(&["wz_max"], 1.9),
    acceleration: bound(&["ax_max", "ax_min"], 3.0),
    turn_acceleration: bound(&["az_max"], 3.5),
};

const PURE_PURSUIT: LimitNames = LimitNames {
    speed: bound(&["desired_linear_vel", "max_linear_vel"], 0.5),
    turn_rate: bound(&["rotate_to_heading_angular_vel", "max_angular_vel"], 1.8),
    acceleration: without_default(&["max_linear_accel", "max_linear_decel"]),
    turn_acceleration: bound(&["max_angular_accel", "max_angular_decel"], 3.2),
};

const GRACEFUL: LimitNames = LimitNames {
    speed: bound(&["v_linear_max"], 0.5),
    turn_rate: bound(&["v_angular_max"], 1.0),
    acceleration: without_default(&[]),
    turn_acceleration: without_default(&[]),
};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Family {
    Mppi,
    /// Regulated pure pursuit and vector pursuit.
    PurePursuit,
    Graceful,
    /// DWB, TEB and the rest.
    Other,
}

/// The plugin that follows paths: the first in the list, or the one behind it if that is a rotation shim.
pub(super) struct Nav2Controller<'a> {
    servers: &'a Servers,
    /// What its keys begin with.
    prefix: String,
    /// Its class.
    pub(super) class: String,
    pub(super) family: Family,
}

impl<'a> Nav2Controller<'a> {
    pub(super) fn of(servers: &'a Servers) -> Result<Self, Error> {
        let text = |key: String| Ok::<_, Error>(servers.text(CONTROLLER, &key)?.map(|class| class.value));
        let mut prefix = servers.first_plugin(CONTROLLER, "controller_plugins", "FollowPath")?;
        let mut class = text(format!("{prefix}.plugin"))?.unwrap_or_else(|| "dwb_core::DWBLocalPlanner".into());
        if class.contains("RotationShim") {
            // From Lyrical on, the primary controller has a section of its own.
            let primary = format!("{prefix}.primary_controller");
            match text(format!("{primary}.plugin"))? {
                Some(inner) => (prefix, class) = (primary, inner),
                None => class = text(primary)?.unwrap_or(class),
            }
        }
        let families = [("MPPI", Family::Mppi), ("Pursuit", Family::PurePursuit), ("Graceful", Family::Graceful)];
        let family = families.into_iter().find(|(name, _)| class.contains(name)).map_or(Family::Other, |found| found.1);
        Ok(Self { servers, prefix, class, family })
    }

    pub(super) fn limit_names(&self) -> LimitNames {
        match self.family {
            Family::Mppi => MPPI,
            Family::PurePursuit => PURE_PURSUIT,
            Family::Graceful => GRACEFUL,
            Family::Other => COMMON,
        }
    }

    /// The names of its top speed and its acceleration to the side.
    pub(super) fn sideways_limit_names(&self) -> [Bound; 2] {
        match self.family {
            Family::Mppi => [without_default(&["vy_max"]), without_default(&["ay_max", "ay_min"])],
            _ => [without_default(&["max_vel_y"]), without_default(&["acc_lim_y", "decel_lim_y"])],
        }
    }

    pub(super) fn number(&self, key: &str) -> Found<f64> {
        self.servers.number(CONTROLLER, &format!("{}.{key}", self.prefix))
    }

    pub(super) fn flag(&self, key: &str) -> Found<bool> {
        self.servers.flag(CONTROLLER, &format!("{}.{key}", self.prefix))
    }

    pub(super) fn text(&self, key: &str) -> Found<String> {
        self.servers.text(CONTROLLER, &format!("{}.{key}", self.prefix))
    }
}
