//! Fits the noise settings to a recording, without knowing where the robot truly was.
//!
//! - The white noise of the odometry and of a lidar's ranges shows in second differences, which smooth motion and
//!   straight walls cancel.
//! - With a lidar, the slip and the scanner's calibration are what the filter learns from its scan matches.
//! - With landmarks or pose fixes, the slip and the sensor's sigmas are those under which the innovations are
//!   likeliest. Only readings several seconds apart count, so the part of their error that repeats is counted too.
//! - An error that never changes, as of the survey or the mount, moves the estimate and leaves no innovation. Usual
//!   sizes of those are added. Given the truth, all the sigmas are then scaled to make the belief honest against it.

use std::collections::HashMap;
use std::path::Path;

use rayon::prelude::*;
use serde_json::{Map, Value};

use super::Report;
use super::interpreter::BagEvent;
use super::player::Recording;
use super::replay::{Replayed, replay};
use super::topics::Input;
use crate::execute::FixStatistics;
use crate::{Config, Error, Measurement, Settings};

/// The seconds between two readings of one source that the likelihood uses.
const THINNING: f64 = 5.0;
/// The factor by which each round of the search tries each setting up and down.
const ROUNDS: [f64; 9] = [2.0, 2.0, 2.0, 2.0, 1.6, 1.6, 1.4, 1.25, 1.15];
/// The deviance of a reading that a lost filter could not score, beyond the mean.
const LOST: f64 = 10.0;
/// Fewer readings than this settle nothing.
const MIN_READINGS: u64 = 20;
/// Scan matches show only the slip within a moment, so they lower no variance by more than this.
const LEAST_SLIP: f64 = 0.25;
/// The range of a fitted setting.
const RANGE: [f64; 2] = [1e-3, 1.0];
/// How many events the filters of one round take in at a time, each on its own thread.
const BATCH: usize = 2048;

/// A setting's name, and its accessor.
type Parameter = (&'static str, fn(&mut Settings) -> &mut f64);

const SLIP: [Parameter; 2] = [
    ("robot.noise.position", |all| &mut all.robot.noise.position),
    ("robot.noise.yaw", |all| &mut all.robot.noise.yaw),
];
const WHITE: [Parameter; 3] = [
    ("sensors.odometry.velocity_sigma", |all| &mut all.sensors.odometry.velocity_sigma),
    ("sensors.odometry.turn_rate_sigma", |all| &mut all.sensors.odometry.turn_rate_sigma),
    ("sensors.lidar.range_sigma", |all| &mut all.sensors.lidar.range_sigma),
];
/// The least of each. Smoothed odometry looks free of noise, and a map is never as sharp as a good lidar.
const LEAST_WHITE: [f64; 3] = [0.02, 0.03, 0.02];
const SIGHTINGS: [Parameter; 3] = [
    ("sensors.range_bearing.range_sigma", |all| &mut all.sensors.range_bearing.range_sigma),
    ("sensors.range_bearing.range_sigma_per_metre", |all| &mut all.sensors.range_bearing.range_sigma_per_metre),
    ("sensors.range_bearing.bearing_sigma", |all| &mut all.sensors.range_bearing.bearing_sigma),
];
const FIXES: [Parameter; 2] = [
    ("sensors.pose_fix.position_sigma", |all| &mut all.sensors.pose_fix.position_sigma),
    ("sensors.pose_fix.yaw_sigma", |all| &mut all.sensors.pose_fix.yaw_sigma),
];

/// The errors that innovations do not show, by the end of the setting's name.
const UNSEEN: [(&str, f64); 5] = [
    (".range_sigma", 0.02),
    ("_per_metre", 0.01),
    (".bearing_sigma", 0.02),
    (".position_sigma", 0.02),
    (".yaw_sigma", 0.01),
];

/// What a calibration found.
pub struct Calibrated {
    /// The fitted settings, by their dotted names.
    pub settings: Map<String, Value>,
    /// The recording, replayed with them.
    pub replayed: Replayed,
    config: Config,
}

impl Calibrated {
    /// Writes the given configuration with the fitted settings in it, whole or not at all.
    pub fn save(&self, path: &Path) -> Result<(), Error> {
        self.config.write(path)
    }
}

/// Fits the settings, and leaves the recording with them.
pub fn calibrate(recording: &mut Recording, report: Report) -> Result<Calibrated, Error> {
    let mut settings = recording.config.settings.clone();
    let mut parameters = fit_white_noise(recording, &mut settings, &|share| report(0.05 * share))?;
    let report_fit = |share| report(0.05 + 0.75 * share);
    parameters.extend(SLIP);
    if recording.has(Input::Scan) {
        fit_to_scans(recording, &mut settings, &report_fit)?;
    } else {
        let mut free = SLIP.to_vec();
        free.extend(SIGHTINGS.iter().filter(|_| settings.sensors.range_bearing.enabled));
        free.extend(
            FIXES.iter().filter(|parameter| settings.sensors.pose_fix.enabled && *parameter.1(&mut settings) > 0.0),
        );
        fit_likelihood(recording, &mut settings, &free, &report_fit)?;
        for (name, parameter) in free.into_iter().skip(SLIP.len()) {
            let unseen = UNSEEN.iter().find(|unseen| name.ends_with(unseen.0)).map_or(0.0, |unseen| unseen.1);
            *parameter(&mut settings) = parameter(&mut settings).hypot(unseen);
            parameters.push((name, parameter));
        }
    }
    if recording.has(Input::Truth) {
        recording.config.settings = settings.clone();
        let scale = replay(recording, &|_| ())?.overconfidence.sqrt();
        parameters.iter().for_each(|(_, parameter)| *parameter(&mut settings) *= scale);
    }
    let mut fitted = Map::from_iter(settings.calibration.parameters());
    for (name, parameter) in parameters {
        let value = parameter(&mut settings);
        *value = format!("{:.2e}", value.clamp(RANGE[0], RANGE[1])).parse().unwrap_or(*value);
        fitted.insert(name.into(), (*value).into());
    }
    recording.config.settings = settings;
    let replayed = replay(recording, &|share| report(0.8 + 0.2 * share))?;
    Ok(Calibrated { settings: fitted, replayed, config: recording.config.clone() })
}

/// Counts of second differences by their size, in eighths of an octave from a micrometre up.
struct Differences([u64; 200]);

impl Differences {
    fn add(&mut self, [first, middle, last]: [f64; 3]) {
        let size = (first - 2.0 * middle + last).abs();
        if size.is_finite() {
            self.0[((8.0 * (size * 1e6).log2()) as usize).min(self.0.len() - 1)] += 1;
        }
    }

    /// The standard deviation of the white noise that has their median. Corners and jerks do not move that.
    fn sigma(&self) -> Option<f64> {
        let (total, mut sum) = (self.0.iter().sum::<u64>(), 0);
        let median = self.0.iter().position(|count| {
            sum += count;
            2 * sum >= total
        });
        median
            .filter(|_| total >= MIN_READINGS)
            .map(|bin| 1e-6 * ((bin as f64 + 0.5) / 8.0).exp2() / (0.6745 * 6f64.sqrt()))
    }
}

fn fit_white_noise(recording: &Recording, settings: &mut Settings, report: Report) -> Result<Vec<Parameter>, Error> {
    let (mut differences, mut twists) = ([(); 3].map(|()| Differences([0; 200])), [crate::Twist::default(); 3]);
    recording.play(report, &mut |_, event| {
        match event {
            BagEvent::Measured(Measurement::Odometry { twist, .. }) => {
                twists = [twists[1], twists[2], *twist];
                if twists.iter().all(|twist| twist.vector().amax() > 0.0) {
                    differences[0].add(twists.map(|twist| twist.x));
                    differences[1].add(twists.map(|twist| twist.yaw));
                }
            }
            BagEvent::Measured(Measurement::Scan(scan)) => {
                let triples = scan.ranges.windows(3).map(|ranges| [0, 1, 2].map(|beam| f64::from(ranges[beam])));
                let is_return = |range: &f64| (scan.range_min..scan.range_max).contains(range);
                triples.filter(|ranges| ranges.iter().all(is_return)).for_each(|ranges| differences[2].add(ranges));
            }
            _ => {}
        }
        Ok(())
    })?;
    let fitted = (0..WHITE.len()).filter_map(|index| {
        *WHITE[index].1(settings) = differences[index].sigma()?.clamp(LEAST_WHITE[index], RANGE[1]);
        Some(WHITE[index])
    });
    Ok(fitted.collect())
}

fn too_little(recording: &Recording) -> Error {
    recording.refuse("has too few measurements of a localised robot to fit anything: record a few minutes of driving, or give --start X,Y,YAW")
}

fn fit_to_scans(recording: &Recording, settings: &mut Settings, report: Report) -> Result<(), Error> {
    let (mut executor, mut sums, mut count, mut is_moving) = (recording.executor(settings)?, [0.0; 2], 0, false);
    recording.play(report, &mut |time, event| {
        let before = executor.record().corrections;
        event.tell(&mut executor, time)?;
        if let BagEvent::Measured(Measurement::Odometry { twist, .. }) = event {
            is_moving = twist.vector().amax() > 2.0 * settings.sensors.odometry.turn_rate_sigma;
        }
        let FixStatistics { corrections, slip, .. } = executor.record();
        if is_moving && corrections > before {
            (sums, count) = ([sums[0] + slip[0], sums[1] + slip[1]], count + 1);
        }
        Ok(())
    })?;
    if count < MIN_READINGS {
        return Err(too_little(recording));
    }
    for ((_, parameter), sum) in SLIP.into_iter().zip(sums) {
        *parameter(settings) *= (sum / count as f64).max(LEAST_SLIP).sqrt();
    }
    let (learnt, fixed) = (executor.calibration(), &mut settings.calibration);
    // A recording is played with one scanner and no commands, so it tells nothing of other scanners or of the base.
    if fixed.scanners == learnt.scanners && settings.sensors.lidar.topics.len() <= 1 {
        (fixed.beam_order, fixed.range_scale) = (learnt.beam_order, learnt.range_scale);
        if executor.has_settled_scanners() {
            (fixed.time_offset, fixed.mount_error) = (learnt.time_offset, learnt.mount_error);
        }
    }
    Ok(())
}

/// Each round reads the recording once, for a filter with each setting turned up and one with it turned down. Every
/// setting then moves to the lowest point of the parabola through its three deviances.
fn fit_likelihood(
    recording: &Recording,
    settings: &mut Settings,
    parameters: &[Parameter],
    report: Report,
) -> Result<(), Error> {
    let turned = |settings: &Settings, (_, parameter): &Parameter, factor: f64| {
        let mut settings = settings.clone();
        *parameter(&mut settings) = (*parameter(&mut settings) * factor).clamp(RANGE[0], RANGE[1]);
        settings
    };
    for (round, factor) in ROUNDS.into_iter().enumerate() {
        let trials = parameters
            .iter()
            .flat_map(|parameter| [factor, factor.recip()].map(|factor| turned(settings, parameter, factor)));
        let trials = Vec::from_iter(trials.chain([settings.clone()]));
        let deviances = deviances(recording, &trials, &|share| report((round as f64 + share) / ROUNDS.len() as f64))?;
        for (parameter, pair) in parameters.iter().zip(deviances.chunks(2)) {
            let (slope, bend) = (0.5 * (pair[0] - pair[1]), pair[0] + pair[1] - 2.0 * deviances[trials.len() - 1]);
            // Settings that stand in for each other all move at once, so none goes the whole way.
            let steps = (-0.7 * slope / bend.max(1e-9)).clamp(-1.0, 1.0);
            *settings = turned(settings, parameter, factor.powf(steps));
        }
    }
    Ok(())
}

/// The deviance of the thinned readings under each of the settings.
fn deviances(recording: &Recording, trials: &[Settings], report: Report) -> Result<Vec<f64>, Error> {
    let mut executors = trials.iter().map(|settings| recording.executor(settings)).collect::<Result<Vec<_>, _>>()?;
    let (mut used_at, mut batch) = (HashMap::<Option<String>, f64>::new(), Vec::new());
    let mut flush = |batch: &mut Vec<(f64, BagEvent)>| {
        // The final replay reports what is passed over.
        executors
            .par_iter_mut()
            .for_each(|executor| batch.iter().for_each(|(time, event)| drop(event.tell(executor, *time))));
        batch.clear();
    };
    let (mut guide, mut is_placed) = (recording.executor(&trials[trials.len() - 1])?, false);
    recording.play(report, &mut |time, event| {
        // Thinned readings seldom give a first pose, so a filter that has them all does.
        if !is_placed {
            drop(event.tell(&mut guide, time));
            is_placed = guide.belief().inspect(|belief| batch.push((time, BagEvent::FirstPose(*belief)))).is_some();
            return Ok(());
        }
        // A detector may give ever new ids, which must not fill the memory.
        used_at.retain(|_, last| (time - *last).abs() < THINNING);
        let mut is_due = |source: Option<String>| {
            let is_due = !used_at.contains_key(&source);
            used_at.extend(is_due.then_some((source, time)));
            is_due
        };
        let mut event = event.clone();
        match &mut event {
            BagEvent::Measured(Measurement::Landmarks { observations, .. }) => {
                observations.retain(|seen| is_due(Some(seen.id.clone())));
            }
            BagEvent::Measured(Measurement::Pose(_)) if !is_due(None) => return Ok(()),
            BagEvent::Truth(_) => return Ok(()),
            _ => {}
        }
        batch.push((time, event));
        if batch.len() >= BATCH {
            flush(&mut batch);
        }
        Ok(())
    })?;
    flush(&mut batch);
    let records = Vec::from_iter(executors.iter().map(|executor| executor.record()));
    let best = records.iter().max_by_key(|record| record.scored).filter(|best| best.scored >= MIN_READINGS);
    let best = best.ok_or_else(|| too_little(recording))?;
    let per_lost = best.deviance / best.scored as f64 + LOST;
    Ok(records.iter().map(|record| record.deviance + per_lost * (best.scored - record.scored) as f64).collect())
}
