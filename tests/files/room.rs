//! A small world on disk, and the command line run in it.

use std::process::{Command, Output};

use serde_json::Value;

use crate::support::{Folder, MAP_YAML, assert_mentions, pgm};

pub(crate) const PROGRAM: &str = env!("CARGO_BIN_EXE_csbrm");
pub(crate) const WORLD: &str = "--map map.yaml --landmarks landmarks.csv";
/// From the left of the partition to its right.
pub(crate) const ACROSS: &str = "--start -3,-1.5,0 --goal 1.5,-1.5,-1";
pub(crate) const LANDMARKS: &str = "id,x,y\na,-3.9,-2.4\nb,-3.9,2.4\nc,0,2.4\nd,3.9,2.4\ne,0.5,-2.4\n";

/// Whether a point of the room is solid. The room is 8 × 5 m round the origin. A partition at x = −1 leaves the top
/// open, and the corner beyond (2.5, −1) is walled off.
pub(crate) fn is_wall(x: f64, y: f64) -> bool {
    let near = |value: f64, wall: f64| (value - wall).abs() < 0.1;
    let closet = (near(x, 2.5) && y < -0.9) || (near(y, -1.0) && x > 2.4);
    x.abs() > 3.9 || y.abs() > 2.4 || (near(x, -1.0) && y < 0.5) || closet
}

pub(crate) fn room() -> Folder {
    let centre = |at: i32| (f64::from(at % 160) * 0.05 - 3.975, 2.475 - f64::from(at / 160) * 0.05);
    let greys: Vec<u8> = (0..160 * 100).map(centre).map(|(x, y)| if is_wall(x, y) { 0 } else { 254 }).collect();
    let folder = Folder::new();
    folder.write("map.pgm", pgm(160, &greys));
    folder.write("map.yaml", MAP_YAML.replace("-1.0, 2.5", "-4.0, -2.5"));
    folder.write("landmarks.csv", LANDMARKS);
    folder
}

impl Folder {
    /// The program, to run in this folder. Spaces separate the arguments.
    pub(crate) fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(PROGRAM);
        command.current_dir(self.path("")).args(arguments.split_whitespace());
        command
    }

    pub(crate) fn run(&self, arguments: &str) -> Run {
        self.command(arguments).output().unwrap().into()
    }

    /// Runs the program under the limits that the shell commands in `limits` set.
    pub(crate) fn run_limited(&self, limits: &str, arguments: &str) -> Run {
        let mut shell = Command::new("sh");
        shell.current_dir(self.path("")).args(["-c", &format!(r#"{limits} && exec "$0" "$@""#), PROGRAM]);
        shell.args(arguments.split_whitespace()).output().unwrap().into()
    }

    pub(crate) fn read(&self, name: &str) -> Vec<u8> {
        std::fs::read(self.path(name)).unwrap()
    }
}

#[derive(Debug)]
pub(crate) struct Run {
    /// `None` where a signal ended it.
    pub status: Option<i32>,
    pub out: String,
    pub err: String,
}

impl From<Output> for Run {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { status: output.status.code(), out: text(output.stdout), err: text(output.stderr) }
    }
}

impl Run {
    /// Every line of standard output, given that the program ended with `status`.
    #[track_caller]
    pub(crate) fn objects(&self, status: i32) -> Vec<Value> {
        assert_eq!(self.status, Some(status), "{self:?}");
        self.out.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }

    /// The one result of a run that succeeded.
    #[track_caller]
    pub(crate) fn object(&self) -> Value {
        let [object] = self.objects(0).try_into().unwrap();
        object
    }

    #[track_caller]
    pub(crate) fn assert_bad_input(&self, parts: &[&str]) {
        assert_eq!((self.status, self.out.as_str()), (Some(2), ""), "{}", self.err);
        assert_mentions(&self.err, parts);
    }
}
