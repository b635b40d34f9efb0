//! The robot's outline, from the costmaps.

use super::draft::Draft;
use super::servers::{COSTMAPS, Found, Servers, Stated};
use crate::Error;
use crate::files::parameters::coordinates;
use crate::files::tree;

#[derive(PartialEq)]
enum Outline {
    Radius(f64),
    /// x and y of each corner in turn.
    Polygon(Vec<f64>),
}

impl Outline {
    /// A polygon goes before a radius, as it does within a costmap. Of two of a kind, the larger goes first.
    fn goes_before(&self, other: &Self) -> bool {
        let reach = |corners: &[f64]| corners.chunks_exact(2).map(|at| at[0].hypot(at[1])).fold(0.0, f64::max);
        match (self, other) {
            (Self::Radius(radius), Self::Radius(other)) => radius > other,
            (Self::Polygon(corners), Self::Polygon(other)) => reach(corners) > reach(other),
            _ => matches!(self, Self::Polygon(_)),
        }
    }
}

pub(super) fn import(servers: &Servers, draft: &mut Draft) -> Result<(), Error> {
    let [local, global] = COSTMAPS.map(|costmap| outline_of(servers, costmap));
    let (chosen, other) = match (local?, global?) {
        (Some(local), Some(global)) if global.value.goes_before(&local.value) => (global, Some(local)),
        (Some(local), global) => (local, global),
        (None, Some(global)) => (global, None),
        (None, None) => {
            return Err(Error::invalid("states no outline: neither costmap has a `footprint` or a `robot_radius`"));
        }
    };
    if let Some(other) = other.filter(|other| other.value != chosen.value) {
        draft
            .notes
            .push(format!("The costmaps' outlines differ: `{}` was taken, not `{}`", chosen.source, other.source));
    }
    if COSTMAPS.iter().any(|costmap| servers.states(costmap, "footprint_padding")) {
        draft.notes.push("The outline has no `footprint_padding`: the bound on risk sets the margin".into());
    }
    match chosen.value {
        Outline::Radius(value) => draft.take("robot.radius", Stated { value, source: chosen.source }),
        Outline::Polygon(corners) => {
            // A ROS parameter cannot be a list of lists, so it stays Nav2's text.
            let value = format!("{:?}", Vec::from_iter(corners.chunks(2)));
            draft.take("robot.footprint", Stated { value, source: chosen.source });
        }
    }
    Ok(())
}

fn outline_of(servers: &Servers, costmap: &str) -> Found<Outline> {
    let corners = servers.get(costmap, "footprint", "a list of points such as \"[[0.3, 0.2], …]\"", coordinates)?;
    match corners.filter(|corners| !corners.value.is_empty()) {
        Some(corners) => Ok(Some(corners.map(Outline::Polygon))),
        None => {
            let positive = |value: &_| tree::number(value).filter(|&radius| radius > 0.0);
            Ok(servers.get(costmap, "robot_radius", "a number above 0", positive)?.map(|it| it.map(Outline::Radius)))
        }
    }
}
