//! `csbrm replay` and `csbrm calibrate`.

use std::path::Path;
use std::process::ExitCode;

use csbrm::recording::{Options, Recording, calibrate, replay};
use csbrm::{Config, Plot};

use crate::args::{BagArgs, Common};
use crate::fallible::Fallible;
use crate::inputs;
use crate::printer::{Printer, progress_bar, remark};

/// The progress bar's length.
const PERCENT: usize = 100;

/// Replays the recording. Given `out`, it first fits the settings, and writes them there.
pub(crate) fn run(common: &Common, args: &BagArgs, out: Option<&Path>) -> Fallible<ExitCode> {
    for output in out.into_iter().chain(args.plot.as_deref()) {
        inputs::check_output(output, common, &[&Some(args.bag.clone())])?;
        let folder = output.canonicalize().ok().and_then(|file| Some(file.parent()?.to_owned()));
        let name = output.file_name().unwrap_or_default().to_string_lossy();
        let is_of_a_bag = name == "metadata.yaml" || name.contains(".mcap") || name.contains(".db3");
        if is_of_a_bag && folder.is_some() && folder == args.bag.canonicalize().ok() {
            return Err(
                format!("{}: is part of the recording; choose another name for the output", output.display()).into()
            );
        }
    }
    let (map, warnings) = common.map.as_ref().map(csbrm::read_map).transpose()?.unzip();
    warnings.iter().flatten().for_each(|warning| remark("warning", warning));
    let options = Options {
        config: common.config.as_ref().map(Config::read).transpose()?,
        map,
        landmarks: common.landmarks.as_ref().map(csbrm::read_landmarks).transpose()?,
        start: args.start,
        truth: args.truth.clone(),
        remaps: args.remap.clone(),
    };
    let bar = progress_bar("reading", PERCENT)?.with_finish(indicatif::ProgressFinish::AndClear);
    let report = &|share: f64| bar.set_position((share * PERCENT as f64) as u64);
    let mut recording = Recording::open(&args.bag, options, report)?;
    bar.suspend(|| recording.warnings.iter().for_each(|warning| remark("warning", warning)));
    bar.reset();
    bar.set_message(if out.is_some() { "calibrating" } else { "replaying" });
    let (mut result, replayed) = match out {
        Some(out) => {
            let calibrated = calibrate(&mut recording, report)?;
            calibrated.save(out)?;
            (calibrated.settings, calibrated.replayed)
        }
        None => (serde_json::Map::new(), replay(&recording, report)?),
    };
    bar.finish_and_clear();
    replayed.warnings.iter().for_each(|warning| remark("warning", warning));
    if let Some(path) = &args.plot {
        let score = replayed.rmse.zip(replayed.nees).map(|(rmse, nees)| format!(", RMSE {rmse:.3} m, NEES {nees:.1}"));
        let name = args.bag.file_name().unwrap_or_default().to_string_lossy();
        let title = format!("{name}: {:.0} s{}", replayed.seconds, score.unwrap_or_default());
        replayed.drawn_on(Plot::new(recording.world())).title(title).save(path)?;
    }
    if out.is_none() || args.truth.is_some() {
        result.extend(serde_json::to_value(&replayed)?.as_object().cloned().unwrap_or_default());
    }
    result.retain(|_, value| common.json || !value.is_null());
    Printer::new(common.json).description(&result.into())?;
    Ok(ExitCode::SUCCESS)
}
