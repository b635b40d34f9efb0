//! Makes and holds the executor. It keeps what comes before there is one, and hands that over.

use super::context::{Context, Used};
use super::controls::Controls;
use crate::{Belief, Error, Executor, Failure, FailureKind, Grid, Measurement, Planner, Vector};

/// The status names a disabled sensor for this many seconds after it was last fused.
const NOTICE_TIME: f64 = 10.0;

#[derive(Default)]
pub(super) struct ExecutorHost {
    /// There is one from the first snapshot on.
    executor: Option<Executor>,
    early: EarlyInputs,
    controls: Controls,
    fused_though_disabled: Option<DisabledSensor>,
}

/// What came before there was a filter to take it.
#[derive(Default)]
struct EarlyInputs {
    odometry: Option<EarlyOdometry>,
    pose: Option<Belief>,
    /// What that pose stated, if it was a fix.
    fix_variances: Option<Vector<4>>,
}

struct EarlyOdometry {
    captured_at: f64,
    measurement: Measurement,
}

struct DisabledSensor {
    name: &'static str,
    fused_at: f64,
}

impl ExecutorHost {
    /// Gives the executor a new snapshot, and makes the executor for the first. It keeps its belief and the operator's
    /// controls, even where the robot's model has changed.
    pub(super) fn set_planner(&mut self, planner: &Planner, context: &mut Context) {
        let early = std::mem::take(&mut self.early);
        let (known, now) = (self.belief().or(early.pose), context.now());
        let executor = self.executor.get_or_insert_with(|| planner.executor());
        executor.set_planner(planner);
        if let Some(variances) = early.fix_variances {
            executor.expect_fixes(variances);
        }
        if let Some(odometry) = early.odometry.filter(|_| !planner.settings().mapless) {
            context.drops.accept("odom", executor.measure(odometry.captured_at, odometry.measurement));
        }
        if let Some(belief) = known.filter(|_| executor.belief().is_none()) {
            context.drops.accept("initialpose", executor.initialise(now, &belief));
        }
        context.drops.accept("pause", self.controls.apply_to(executor));
    }

    pub(super) fn executor(&self) -> Option<&Executor> {
        self.executor.as_ref()
    }

    pub(super) fn executor_mut(&mut self) -> Option<&mut Executor> {
        self.executor.as_mut()
    }

    pub(super) fn require_executor(&mut self) -> Result<&mut Executor, Failure> {
        self.executor.as_mut().ok_or_else(|| Failure::new(FailureKind::NotReady, "there is no roadmap yet"))
    }

    pub(super) fn belief(&self) -> Option<Belief> {
        self.executor.as_ref()?.belief()
    }

    /// Whether the filter has a pose, or one waits for it.
    pub(super) fn has_pose(&self) -> bool {
        self.belief().is_some() || self.early.pose.is_some()
    }

    pub(super) fn hindrance(&self) -> Option<String> {
        self.executor.as_ref()?.hindrance()
    }

    pub(super) fn stop(&mut self) {
        self.executor.iter_mut().for_each(Executor::stop);
    }

    pub(super) fn initialise(&mut self, now: f64, belief: Belief) -> Result<(), Error> {
        match &mut self.executor {
            Some(executor) => executor.initialise(now, &belief)?,
            None => self.early.pose = Some(belief),
        }
        Ok(())
    }

    pub(super) fn expect_fixes(&mut self, variances: Vector<4>) {
        match &mut self.executor {
            Some(executor) => executor.expect_fixes(variances),
            None => self.early.fix_variances = Some(variances),
        }
    }

    /// Until there is a filter, measurements are no fault, and only the last odometry is of use.
    pub(super) fn measure(&mut self, stamp: f64, measurement: Measurement, context: &Context) -> Used {
        if !self.admits(&measurement, context) {
            return Ok(());
        }
        let captured_at = context.clock.own_time(stamp);
        match (&mut self.executor, &measurement) {
            (Some(executor), _) => executor.receive(captured_at, measurement)?,
            (None, Measurement::Odometry { .. }) => {
                self.early.odometry = Some(EarlyOdometry { captured_at, measurement });
            }
            (None, _) => {}
        }
        Ok(())
    }

    /// Whether a measurement is to be fused. One of a disabled sensor is noted for the status.
    pub(super) fn admits(&mut self, measurement: &Measurement, context: &Context) -> bool {
        let reader = context.config.settings.sensors.reader(measurement);
        let Some((_, name)) = reader.filter(|(sensor, _)| !sensor.is_enabled()) else { return true };
        let is_fused = context.config.node.fuse_disabled_sensors;
        self.fused_though_disabled = is_fused.then(|| DisabledSensor { name, fused_at: context.now() });
        is_fused
    }

    /// What the status adds while a disabled sensor is being fused.
    pub(super) fn disabled_notice(&self, now: f64) -> Option<String> {
        let sensor = self.fused_though_disabled.as_ref().filter(|it| (now - it.fused_at).abs() < NOTICE_TIME)?.name;
        Some(format!("`sensors.{sensor}` is disabled but still fused; `fuse_disabled_sensors: false` keeps it out"))
    }

    pub(super) fn is_paused(&self) -> bool {
        self.controls.is_paused
    }

    /// A pause that the executor refuses is not kept.
    pub(super) fn set_paused(&mut self, is_paused: bool) -> Result<(), Error> {
        self.controls.is_paused = is_paused;
        let outcome = self.apply_controls();
        self.controls.is_paused &= outcome.is_ok();
        outcome
    }

    #[cfg(feature = "nav2")]
    pub(super) fn set_speed_limit(&mut self, limit: Option<f64>) {
        self.controls.speed_limit = limit;
        let _ = self.apply_controls();
    }

    pub(super) fn set_speed_zones(&mut self, zones: Grid) {
        self.controls.speed_zones = Some(zones);
        let _ = self.apply_controls();
    }

    fn apply_controls(&mut self) -> Result<(), Error> {
        self.executor.as_mut().map_or(Ok(()), |executor| self.controls.apply_to(executor))
    }
}
