//! `csbrm import`.

use std::path::Path;
use std::process::ExitCode;

use csbrm::Import;

use crate::args::Common;
use crate::fallible::Fallible;
use crate::inputs;
use crate::printer::Printer;

/// So many of a node's unused keys are shown to people. The JSON has all.
const KEYS_SHOWN: usize = 4;

pub(crate) fn run(common: &Common, nav2_params: &Path, out: &Path) -> Fallible<ExitCode> {
    inputs::check_output(out, common, &[&Some(nav2_params.into())])?;
    let import = csbrm::import_nav2(nav2_params, out)?;
    Printer::new(common.json).either(|| serde_json::json!(import), || summary(&import, out))?;
    Ok(ExitCode::SUCCESS)
}

fn summary(import: &Import, out: &Path) -> String {
    let mut lines = Vec::new();
    for (heading, settings) in [("Took:", &import.took), ("Assumed, so check these:", &import.assumed)] {
        lines.push(heading.to_owned());
        for setting in settings {
            lines.push(format!("  {:<44} {}", format!("{}: {}", setting.key, setting.value), setting.source));
        }
    }
    lines.push("Left:".into());
    for (node, keys) in &import.left {
        let (shown, others) = keys.split_at(keys.len().min(KEYS_SHOWN));
        let more = if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        lines.push(format!("  {node}: {}{more}", shown.join(", ")));
    }
    lines.extend(import.notes.iter().map(|note| format!("Note: {note}.")));
    lines.push(format!("Wrote {}. Start it with\n  {}", out.display(), import.command));
    lines.join("\n")
}
