//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, value_parser};
use csbrm::{Goal, Pose, Solver};

/// Plans paths for a robot that is unsure where it is, on a covariance-steering belief roadmap.
#[derive(Parser)]
#[command(version, after_help = "Exit status: 0 on success, 1 where there is no plan, 2 for bad input.")]
pub(crate) struct Cli {
    #[command(subcommand)]
    pub command: Command,
    #[command(flatten)]
    pub common: Common,
}

#[derive(Args, Clone)]
#[command(next_help_heading = "Options of every command")]
pub(crate) struct Common {
    /// The robot, as a ROS parameter file [default: the reference robot]
    #[arg(long, global = true, value_name = "FILE")]
    pub config: Option<PathBuf>,
    /// The map's YAML file, in map_server's format
    #[arg(long, global = true, value_name = "FILE")]
    pub map: Option<PathBuf>,
    /// The landmarks, as YAML or CSV
    #[arg(long, global = true, value_name = "FILE")]
    pub landmarks: Option<PathBuf>,
    /// Print one JSON object per result
    #[arg(long, global = true)]
    pub json: bool,
    /// The seed of all random numbers [default: the configuration's]
    #[arg(long, global = true, value_name = "N")]
    pub seed: Option<u64>,
    /// Threads to use; 0 for one per core
    #[arg(long, global = true, value_name = "N", default_value_t = 0, value_parser = value_parser!(u16).range(..=1024))]
    pub threads: u16,
}

#[derive(Subcommand)]
pub(crate) enum Command {
    /// Solve every edge of the roadmap, and store it
    Build {
        /// Where to store the roadmap
        #[arg(long, value_name = "FILE")]
        out: Option<PathBuf>,
        #[command(flatten)]
        roadmap: RoadmapArgs,
    },
    /// Plan from a start to a goal
    Plan(PlanArgs),
    /// Plan, then drive the plan many times with noise
    Simulate {
        #[command(flatten)]
        plan: PlanArgs,
        /// Runs per plan
        #[arg(long, value_name = "N", default_value_t = 100, value_parser = value_parser!(u32).range(1..=1_000_000))]
        runs: u32,
    },
    /// Show what a map, roadmap, landmark or configuration file holds
    Inspect {
        /// The file
        file: PathBuf,
        /// Colour the map by how well the configured robot can tell its pose
        #[arg(long, requires = "plot")]
        localizability: bool,
        /// Draw the map to a .svg or .png file
        #[arg(long, value_name = "FILE", value_parser = picture)]
        plot: Option<PathBuf>,
    },
    /// Write a parameter file for the robot that a Nav2 parameter file describes
    Import {
        /// Nav2's parameter file, such as nav2_params.yaml
        nav2_params: PathBuf,
        /// Where to write csbrm's
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
    /// Run the filter over a rosbag2 recording, and score it against the truth
    Replay(BagArgs),
    /// Fit the noise settings to a rosbag2 recording
    Calibrate {
        #[command(flatten)]
        bag: BagArgs,
        /// Where to write the configuration, with the fitted settings in it
        #[arg(long, value_name = "FILE")]
        out: PathBuf,
    },
}

#[derive(Args)]
pub(crate) struct BagArgs {
    /// A rosbag2 folder, or one MCAP or SQLite file of it
    pub bag: PathBuf,
    /// The topic of the true pose, or /tf for the base frame's pose in the map
    #[arg(long, value_name = "TOPIC")]
    pub truth: Option<String>,
    /// The first pose [default: `initialpose`, else the first true pose, else what the sensors find]
    #[arg(long, value_name = "X,Y,YAW", allow_hyphen_values = true, value_parser = start)]
    pub start: Option<Pose>,
    /// The topic that stands for one of the node's inputs, as in odom:=/wheel/odometry
    #[arg(long, value_name = "NAME:=TOPIC", value_parser = remap)]
    pub remap: Vec<(String, String)>,
    /// Draw the filter's path to a .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = picture)]
    pub plot: Option<PathBuf>,
}

#[derive(Args, Default)]
pub(crate) struct RoadmapArgs {
    /// Your own belief nodes and, optionally, edges, as JSON
    #[arg(long, value_name = "FILE")]
    pub nodes: Option<PathBuf>,
    /// How to steer the covariance [default: the configuration's]
    #[arg(long, value_name = "dual|sdp")]
    pub solver: Option<Solver>,
    /// Draw the result to a .svg or .png file
    #[arg(long, value_name = "FILE", value_parser = picture)]
    pub plot: Option<PathBuf>,
}

#[derive(Args)]
pub(crate) struct PlanArgs {
    /// The start, in metres and radians; X,Y,Z,YAW for a robot that flies
    #[arg(long, value_name = "X,Y,YAW", allow_hyphen_values = true, value_parser = start)]
    #[arg(required_unless_present_any = ["queries", "start_node"])]
    pub start: Option<Pose>,
    /// The goal, likewise; X,Y for any heading
    #[arg(long, value_name = "X,Y,YAW", allow_hyphen_values = true, value_parser = goal)]
    #[arg(required_unless_present_any = ["queries", "start_node"])]
    pub goal: Option<Goal>,
    /// A JSON list of starts and goals, answered in order
    #[arg(long, value_name = "FILE", conflicts_with_all = ["start", "goal"])]
    pub queries: Option<PathBuf>,
    /// Start at one of your own nodes
    #[arg(long, value_name = "ID", requires_all = ["nodes", "goal_node"])]
    #[arg(conflicts_with_all = ["start", "goal", "queries"])]
    pub start_node: Option<String>,
    /// End at one of your own nodes
    #[arg(long, value_name = "ID", requires = "start_node", conflicts_with_all = ["start", "goal", "queries"])]
    pub goal_node: Option<String>,
    /// A roadmap from `csbrm build`; without one, only the edges that the query needs are solved
    #[arg(long = "roadmap", value_name = "FILE")]
    pub stored: Option<PathBuf>,
    /// The highest collision probability to accept [default: the configuration's]
    #[arg(long, value_name = "P", allow_negative_numbers = true, value_parser = probability)]
    pub max_risk: Option<f64>,
    #[command(flatten)]
    pub roadmap: RoadmapArgs,
}

fn coordinates(text: &str) -> Result<Vec<f64>, String> {
    let number = |part: &str| {
        let number = part.trim().replace('−', "-").parse().ok().filter(|number: &f64| number.is_finite());
        number.ok_or_else(|| format!("`{part}` is not a finite number"))
    };
    text.trim().trim_start_matches(['[', '(']).trim_end_matches([']', ')']).split(',').map(number).collect()
}

fn start(text: &str) -> Result<Pose, String> {
    Pose::from_coordinates(&coordinates(text)?).ok_or_else(|| "expected X,Y,YAW or X,Y,Z,YAW".into())
}

fn goal(text: &str) -> Result<Goal, String> {
    Goal::from_coordinates(&coordinates(text)?).ok_or_else(|| "expected X,Y or X,Y,YAW or X,Y,Z,YAW".into())
}

fn remap(text: &str) -> Result<(String, String), &'static str> {
    text.split_once(":=").map(|(name, topic)| (name.into(), topic.into())).ok_or("expected NAME:=TOPIC")
}

fn probability(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|&p| p > 0.0 && p <= 1.0).ok_or("expected a probability above 0 and up to 1, such as 0.01")
}

fn picture(text: &str) -> Result<PathBuf, &'static str> {
    let drawable = [".svg", ".png"].iter().any(|ending| text.to_lowercase().ends_with(ending));
    drawable.then(|| text.into()).ok_or("the name must end in .svg or .png")
}
