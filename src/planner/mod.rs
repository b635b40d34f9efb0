//! The planner. It chooses the robot's model once, and joins the roadmap to execution and simulation.

mod drive;
mod localizability;
mod runtime;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use runtime::Drive;

use crate::model::{Ackermann, DiffDrive, DoubleIntegrator, FixedWing, Robot};
use crate::roadmap::{
    Connect, Connector, FirmBaseline, Payload, Roadmap, find_plan, find_plan_between, key_of, updated,
};
use crate::settings::ModelName;
use crate::world::Scene;
#[cfg(feature = "ros")]
use crate::world::{Cancel, Deadline};
use crate::{Error, Failure, Model, NodeSet, Plan, Query, Settings, Vector, World};

/// A belief roadmap for one robot in one world.
///
/// It plans at once: a query solves the edges that it needs, and [`build`](Self::build) solves the rest, so that later
/// queries are quicker. The answer is the same either way. Clones share their edges, and any thread may use one.
#[derive(Clone)]
pub struct Planner {
    robot: Arc<dyn Drive>,
    roadmap: Arc<Roadmap>,
}

/// One robot, as the roadmap and as the executor need it.
struct Parts {
    robot: Arc<dyn Drive>,
    connector: Arc<dyn Connect>,
}

impl Parts {
    fn of<const N: usize, const U: usize>(model: impl Model<N, U>, settings: &Settings) -> Result<Self, Error> {
        let robot = Robot::new(model, settings)?;
        Ok(Self { robot: Arc::new(robot.clone()), connector: Arc::new(Connector::new(&robot)) })
    }

    fn named(settings: &Settings) -> Result<Self, Error> {
        let limits = settings.robot.clone();
        match settings.robot.model {
            ModelName::DiffDrive => Self::of(DiffDrive(limits), settings),
            ModelName::Ackermann => Self::of(Ackermann(limits), settings),
            ModelName::Holonomic => Self::of(DoubleIntegrator::holonomic(limits), settings),
            ModelName::DoubleIntegrator => Self::of(DoubleIntegrator::planar(limits), settings),
            ModelName::Quadrotor => Self::of(DoubleIntegrator::spatial(limits), settings),
            ModelName::FixedWing => Self::of(FixedWing(limits), settings),
        }
    }

    fn planner(self, world: World, nodes: Option<&NodeSet>) -> Result<Planner, Error> {
        let Self { robot, connector } = self;
        let scene = scene_of(&*connector, world);
        let roadmap = match nodes {
            Some(nodes) => Roadmap::with_nodes(connector, scene, nodes)?,
            None => Roadmap::new(connector, scene)?,
        };
        Ok(Planner { robot, roadmap: Arc::new(roadmap) })
    }
}

fn scene_of(connector: &dyn Connect, world: World) -> Arc<Scene> {
    let profile = connector.profile();
    Arc::new(profile.settings.scene(world, profile.layout.flies()))
}

impl Planner {
    /// A planner for the robot that the settings name, with nodes placed to suit the world.
    ///
    /// # Errors
    /// Where a setting is not allowed, or the world needs more nodes than the limit.
    pub fn new(settings: &Settings, world: World) -> Result<Self, Error> {
        Parts::named(settings)?.planner(world, None)
    }

    /// A planner on the user's own nodes.
    ///
    /// # Errors
    /// Where a setting is not allowed, or a node or an edge does not fit the robot.
    pub fn with_nodes(settings: &Settings, world: World, nodes: &NodeSet) -> Result<Self, Error> {
        Parts::named(settings)?.planner(world, Some(nodes))
    }

    /// A planner for a model of your own, in place of `robot.model`.
    ///
    /// # Errors
    /// Those of [`new`](Self::new), and where the model's layout or ranges make no sense.
    pub fn with_model<const N: usize, const U: usize>(
        model: impl Model<N, U>,
        settings: &Settings,
        world: World,
    ) -> Result<Self, Error> {
        Parts::of(model, settings)?.planner(world, None)
    }

    /// Solves every edge, on the current rayon pool. Returns whether it finished.
    ///
    /// `progress` hears how much is done of how much, and stops the build by returning false.
    pub fn build(&self, progress: impl Fn(usize, usize) -> bool + Sync) -> bool {
        self.roadmap.build(&progress)
    }

    /// A planner for a changed world, which keeps every solved edge that the change does not touch.
    ///
    /// # Errors
    /// Where the world needs more nodes than the limit.
    pub fn updated(&self, world: World) -> Result<Self, Error> {
        Ok(self.with(updated(&self.roadmap, scene_of(&*self.roadmap.connector, world))?))
    }

    /// A cheap plan whose collision probability is within the query's bound, found within `plan.timeout`.
    ///
    /// # Errors
    /// Says why there is none.
    pub fn plan(&self, query: &Query) -> Result<Plan, Failure> {
        find_plan(&self.roadmap, query, &[])
    }

    /// The cheapest plan between two of the user's own nodes, under a bound on risk or the configured one.
    ///
    /// # Errors
    /// Says why there is none.
    pub fn plan_between(&self, from: &str, to: &str, max_risk: Option<f64>) -> Result<Plan, Failure> {
        find_plan_between(&self.roadmap, from, to, max_risk)
    }

    /// The plan of the paper's baseline, SLQG-FIRM, between two of the user's own nodes, and the seconds of it that
    /// are spent waiting at nodes for the covariance to settle.
    ///
    /// # Errors
    /// Where there is no path, or a node is not at rest.
    pub fn slqg_firm(&self, from: &str, to: &str) -> Result<(Plan, f64), Failure> {
        FirmBaseline::new(&self.roadmap, from, to)?.plan()
    }

    /// For the benchmarks: the same mean under one LQG tracker with this planner's weights, and the feedback's effort
    /// before and after.
    #[doc(hidden)]
    pub fn tracked_by_lqg(&self, plan: &Plan) -> Option<(Plan, [f64; 2])> {
        self.roadmap.connector.tracked(&self.roadmap.scene, plan)
    }

    /// The settings that it was made with.
    pub fn settings(&self) -> &Settings {
        &self.roadmap.connector.profile().settings
    }

    /// The world that it plans in.
    pub fn world(&self) -> &World {
        self.roadmap.scene.world()
    }

    /// The numbers of nodes, and of the edges that have been built.
    pub fn size(&self) -> (usize, usize) {
        self.roadmap.size()
    }

    fn with(&self, roadmap: Roadmap) -> Self {
        Self { robot: self.robot.clone(), roadmap: Arc::new(roadmap) }
    }

    /// A plan that passes the `vias` in order, without a stop where there is room.
    /// Where there is none, it is a plan to the first of them.
    #[cfg(feature = "ros")]
    pub(crate) fn plan_through(&self, query: &Query, vias: &[Vector<3>], cancel: &Cancel) -> Result<Plan, Failure> {
        find_plan(&self.roadmap.until(Deadline { at: None, cancel: Some(cancel.clone()) }), query, vias)
    }

    pub(crate) fn key(&self) -> u64 {
        key_of(&self.roadmap)
    }

    pub(crate) fn to_bytes(&self) -> Vec<u8> {
        Payload::of(&self.roadmap).encode()
    }

    pub(crate) fn restored(&self, version: u32, bytes: &[u8]) -> Result<Self, Error> {
        Ok(self.with(Payload::decode(version, bytes)?.restore(&self.roadmap)?))
    }

    /// This planner with the edges of another that has the same [`key`](Self::key).
    #[cfg(feature = "ros")]
    pub(crate) fn with_edges_of(&self, other: &Self) -> Self {
        self.with(self.roadmap.with_edges_of(&other.roadmap))
    }

    pub(crate) fn segments(&self, most: usize) -> Vec<[Vector<3>; 2]> {
        self.roadmap.segments(most)
    }
}
