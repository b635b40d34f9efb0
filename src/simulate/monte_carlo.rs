//! Many closed-loop runs of one plan.
//!
//! A run has the executor's estimator and controller, but not its supervisor: a new plan on the way would hide what
//! this plan risks. It ends at its first collision, or with the plan.

use std::sync::Arc;

use rayon::prelude::*;

use super::body::{Body, TrueRobot};
use super::simulator::Environment;
use crate::Error;
use crate::belief::random::{Random, normal, stream};
use crate::belief::{Vector, square_root};
use crate::execute::{Autopilot, Pilot, Senses, Stamps, miss};
use crate::model::Robot;
use crate::roadmap::{Goal, Policy};
use crate::sensor::Reading;
use crate::settings::{CalibrationSettings, Settings};
use crate::world::Scene;

/// The runs whose paths are kept.
const TRACES: usize = 50;

/// Draws of a start that may land in an obstacle before the run counts as a collision.
const MAX_DRAWS: usize = 1000;

/// A run is cut off after twice the plan's duration and this many seconds.
const OVERTIME: f64 = 10.0;

/// What came of many simulated runs of a plan.
#[derive(Debug, Clone, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    /// How many there were.
    pub runs: usize,
    /// Those in which the robot touched an obstacle.
    pub collisions: usize,
    /// Those in which it did not, and its true pose ended within tolerance of the goal.
    pub arrived: usize,
    /// The true positions in the first 50, at each control period.
    pub traces: Vec<Vec<Vector<3>>>,
}

impl Outcome {
    /// The most runs in one simulation.
    pub const MAX_RUNS: usize = 10_000_000;
}

/// What came of one run.
pub(crate) struct Run {
    collided: bool,
    arrived: bool,
    trace: Vec<Vector<3>>,
}

/// Counts the runs on the current rayon pool. `run` takes a run's index, and whether to keep its path.
pub(crate) fn tally(runs: usize, run: &(dyn Fn(usize, bool) -> Run + Sync)) -> Result<Outcome, Error> {
    if !(1..=Outcome::MAX_RUNS).contains(&runs) {
        return Err(Error::invalid(format!("there are {runs} runs, but must be 1 to {}", Outcome::MAX_RUNS)));
    }
    let one = |index| {
        let Run { collided, arrived, trace } = run(index, index < TRACES);
        let traces = if trace.is_empty() { Vec::new() } else { vec![trace] };
        Outcome { runs: 1, collisions: collided.into(), arrived: arrived.into(), traces }
    };
    Ok((0..runs).into_par_iter().map(one).reduce(Outcome::default, |mut sum, more| {
        sum.runs += more.runs;
        sum.collisions += more.collisions;
        sum.arrived += more.arrived;
        sum.traces.extend(more.traces);
        sum
    }))
}

/// The settings of a robot that has learnt all about itself, and that takes no notice of obstacles.
fn as_planned(settings: &Settings) -> Settings {
    let (mut settings, flaws) = (settings.clone(), settings.simulation.scan_flaws());
    settings.sensors.lidar.avoid = false;
    settings.calibration = CalibrationSettings {
        time_offset: vec![flaws.time_offset],
        beam_order: vec![1f64.copysign(flaws.duration)],
        mount_error: vec![flaws.mount_error.x, flaws.mount_error.y, flaws.mount_error.yaw],
        range_scale: vec![flaws.range_scale],
        ..CalibrationSettings::default()
    };
    settings
}

/// A policy, and the robot and world to run it in.
pub(crate) struct Trial<'a, const N: usize, const U: usize> {
    pub(crate) robot: &'a Robot<N, U>,
    pub(crate) scene: &'a Arc<Scene>,
    pub(crate) policy: Arc<Policy<N, U>>,
    pub(crate) goal: Goal,
}

impl<const N: usize, const U: usize> Trial<'_, N, U> {
    /// The run of this index, which alone decides its random numbers.
    pub(crate) fn run(&self, index: usize, traced: bool) -> Run {
        let mut trace = Vec::new();
        let mut run = self.watch(index, &mut |state| trace.extend(traced.then(|| self.robot.layout.position(state))));
        run.trace = trace;
        run
    }

    /// The same run, showing `see` the true state at the start and after each control period.
    pub(crate) fn watch(&self, index: usize, see: &mut dyn FnMut(&Vector<N>)) -> Run {
        let (settings, period) = (&Arc::new(as_planned(&self.robot.settings)), self.robot.settings.execution.period());
        let mut random = stream(settings.seed, 1 + index as u64);
        let Some((estimate, truth)) = self.draw_start(&mut random) else {
            return Run { collided: true, arrived: false, trace: Vec::new() };
        };
        let mut pilot = Autopilot::under_way(self.robot, self.policy.clone(), estimate);
        pilot.set_delay(settings.simulation.command_delay);
        let mut senses = Senses::default();
        let mut body = Body::new(self.robot, truth);
        let mut environment = Environment::new(settings.clone(), self.scene.clone(), false, random);
        let deadline = 2.0 * self.policy.inputs.len() as f64 * self.policy.step + OVERTIME;
        see(&body.state);
        while !pilot.is_finished() && !environment.collided && environment.time < deadline {
            pilot.predict(environment.time);
            if settings.simulation.direct_inputs {
                body.input = Some(pilot.steer_by_input(period));
            } else {
                body.command(&pilot.steer(period));
            }
            let arrived_by = environment.time + period;
            environment.advance(&mut body, period, &mut |captured_at, reading| {
                let reading = match reading {
                    Reading::Raw(measurement) => {
                        settings.sensors.read(&measurement, self.scene).map(|(reading, _)| reading)
                    }
                    reading => Ok(reading),
                };
                // A run has no supervisor to stop for a blind sensor.
                let _ = reading.and_then(|it| {
                    senses.read(&mut pilot, settings, self.scene, Stamps { captured_at, arrived_by }, it)
                });
                senses.work(&mut pilot, settings, self.scene);
            });
            see(&body.state);
        }
        let near = miss(&body.pose(), &self.goal, &self.robot.layout, &settings.plan).is_none();
        Run { collided: environment.collided, arrived: near && !environment.collided, trace: Vec::new() }
    }

    /// An estimate and a true state from the start belief, given that the robot touches nothing there.
    fn draw_start(&self, random: &mut Random) -> Option<(Vector<N>, Vector<N>)> {
        let (spread, error) = (square_root(&self.policy.spreads[0]), square_root(&self.policy.errors[0]));
        let mut draw = || normal(random, &Vector::<N>::repeat(1.0));
        let starts = (0..MAX_DRAWS).map(|_| {
            let estimate = self.policy.states[0] + spread * draw();
            (estimate, estimate + error * draw())
        });
        starts.into_iter().find(|(_, truth)| self.scene.gap_at(&self.robot.layout.pose(truth)) > 0.0)
    }
}
