//! `csbrm import`, and Nav2's parameter files given as a configuration.

use std::fs;
use std::process::Command;

use csbrm::{Config, Error, import_nav2, inspect};
use serde_json::{Value, json};

use crate::support::{Folder, assert_mentions, assert_refused, saved_forms};

const CART: &str = include_str!("fixtures/nav2_params.yaml");
const DISC: &str = "local_costmap: {local_costmap: {ros__parameters: {robot_radius: 0.4}}}\n";

/// Every setting, as the written file leaves it.
fn imported(nav2: impl AsRef<[u8]>) -> Result<Value, Error> {
    let folder = Folder::new();
    let out = folder.path("robot.yaml");
    let import = import_nav2(&folder.write("nav2.yaml", nav2), &out);
    assert_eq!(import.is_ok(), out.exists());
    import?;
    Ok(inspect(out)?.0["settings"].take())
}

#[track_caller]
fn assert_holds(settings: &Value, expected: Value) {
    for (key, value) in expected.as_object().unwrap() {
        assert_eq!(settings[key], *value, "{key}");
    }
}

fn with_controller(keys: &str, rest: &str) -> Value {
    imported(format!("{DISC}controller_server: {{ros__parameters: {{FollowPath: {{{keys}}}}}}}\n{rest}")).unwrap()
}

#[test]
fn a_robot_is_imported_whole() {
    let expected = json!({
        "robot.footprint": [0.35, 0.25, 0.35, -0.25, -0.3, -0.25, -0.3, 0.25],
        "robot.model": "diff_drive",
        "robot.max_speed": 0.6,
        "robot.max_turn_rate": 1.2,
        "robot.max_acceleration": 1.1,
        "robot.max_turn_acceleration": 2.0,
        "robot.height": 0.9,
        "map_frame": "floor_2",
        "odom_frame": "wheels",
        "base_frame": "cart",
        "enable_stamped_cmd_vel": true,
        "sensors.range_bearing.enabled": false,
        "sensors.lidar.enabled": true,
        "sensors.lidar.topics": ["/front/scan", "rear/scan"],
        "sensors.lidar.max_range": 18.0,
        "sensors.depth.enabled": true,
        "sensors.depth.topics": ["camera/points"],
        "plan.goal_tolerance": 0.15,
        "plan.yaw_tolerance": 0.2,
        "obstructed_goal_tolerance": 0.3,
        "speed_mask_base": 90.0,
        "publish_tf": true,
        "replace_nav2": true,
        "stop_on_missed_waypoint": true,
        "waypoint_pause": 1.5,
    });
    assert_holds(&imported(CART).unwrap(), expected);
}

#[test]
fn encodings_line_ends_and_namespaces_give_the_same_robot() {
    let expected = imported(CART).unwrap();
    for (form, bytes) in saved_forms(CART) {
        assert_eq!(imported(bytes).unwrap(), expected, "{form}");
    }
    let each_line =
        |change: &dyn Fn(&str) -> String| CART.lines().skip(1).map(|line| change(line) + "\n").collect::<String>();
    for namespace in ["/", "/**/", "/robot_1/", "$(var namespace)/", "<robot_namespace>/"] {
        let named = each_line(&|line| if line.starts_with(' ') { line.into() } else { format!("{namespace}{line}") });
        assert_eq!(imported(named).unwrap(), expected, "{namespace}");
    }
    assert_eq!(imported(format!("robot_1:\n{}", each_line(&|line| format!("  {line}")))).unwrap(), expected);
    for topic in ["$(var namespace)/rear/scan", "/$(var robot)/rear/scan", "'{{ namespace }}/rear/scan'"] {
        assert_eq!(imported(CART.replace("<robot_namespace>/rear/scan", topic)).unwrap(), expected, "{topic}");
    }
    // ROS takes the later of two values.
    assert_eq!(
        imported(CART.replace("      max_vel_theta", "      max_vel_theta: 9\n      max_vel_theta")).unwrap(),
        expected
    );
}

#[test]
fn each_controller_gives_its_own_limits() {
    let limits = |settings: Value| {
        ["speed", "turn_rate", "acceleration", "turn_acceleration"]
            .map(|key| settings[format!("robot.max_{key}")].as_f64().unwrap())
    };
    let pursuit = "nav2_regulated_pure_pursuit_controller::RegulatedPurePursuitController";
    let shim = "plugin: nav2_rotation_shim_controller::RotationShimController";
    for (keys, expected) in [
        (
            "plugin: nav2_mppi_controller::MPPIController, vx_max: 1.1, ax_max: 2, ax_min: -1".into(),
            [1.1, 1.9, 1.0, 3.5],
        ),
        (
            format!("plugin: {pursuit}, desired_linear_vel: 0.8, max_vel_x: 0.1, max_angular_accel: 1"),
            [0.8, 1.8, 2.5, 1.0],
        ),
        (format!("{shim}, primary_controller: {pursuit}, desired_linear_vel: 0.3"), [0.3, 1.8, 2.5, 3.2]),
        (format!("{shim}, primary_controller: {{plugin: {pursuit}, max_linear_vel: 0.9}}"), [0.9, 1.8, 2.5, 3.2]),
        ("plugin: nav2_graceful_controller::GracefulController, v_linear_max: 0.4".into(), [0.4, 1.0, 2.5, 3.2]),
        (
            "plugin: teb_local_planner::TebLocalPlannerROS, max_vel_x: 0.3, acc_lim_theta: 0.5".into(),
            [0.3, 1.9, 2.5, 0.5],
        ),
    ] {
        assert_eq!(limits(with_controller(&keys, "")), expected, "{keys}");
    }
    // A looser smoother does not lift the controller's default.
    let smoother = "velocity_smoother: {ros__parameters: {max_velocity: [2.0, 0.0, 1.0]}}";
    assert_eq!(limits(with_controller(&format!("plugin: {pursuit}"), smoother))[..2], [0.5, 1.0]);
}

#[test]
fn the_model_follows_the_controller() {
    let mppi =
        |keys: &str, rest| with_controller(&format!("plugin: nav2_mppi_controller::MPPIController, {keys}"), rest);
    let car = || json!({"robot.model": "ackermann", "robot.turning_radius": 0.9});
    assert_holds(&mppi("motion_model: Ackermann, AckermannConstraints.min_turning_r: 0.9", ""), car());
    assert_holds(&mppi("motion_model: car, car: {plugin: mppi::AckermannMotionModel, min_turning_r: 0.9}", ""), car());
    let hybrid = "planner_server: {ros__parameters: {GridBased.minimum_turning_radius: 0.9}}";
    assert_holds(
        &with_controller("plugin: RegulatedPurePursuitController, use_rotate_to_heading: false", hybrid),
        car(),
    );
    assert_holds(
        &mppi("motion_model: Omni, vy_max: 0.3", ""),
        json!({"robot.model": "holonomic", "robot.max_speed": 0.3}),
    );
    let no_sideways = "velocity_smoother: {ros__parameters: {max_velocity: [0.5, 0.0, 1.0]}}";
    assert_holds(&mppi("motion_model: Omni", no_sideways), json!({"robot.model": "diff_drive", "robot.radius": 0.4}));
    let amcl = "amcl: {ros__parameters: {robot_model_type: nav2_amcl::DifferentialMotionModel}}";
    assert_holds(&mppi("motion_model: Omni", amcl), json!({"robot.model": "diff_drive"}));
    assert_holds(&mppi("vx_min: -0.5", ""), json!({"robot.reverse": true}));
    assert_holds(&mppi("vx_min: -0.1", ""), json!({"robot.reverse": false}));
}

#[test]
fn what_cannot_be_imported_is_named() {
    for (old, new, parts) in [
        ("max_vel_x: 0.7", "max_vel_x: $(var speed)", &["Drive.max_vel_x", "$(var speed)", "launch file"][..]),
        ("robot_base_frame: cart", "robot_base_frame: $(var prefix)cart", &["robot_base_frame", "launch file"]),
        ("max_vel_x: 0.7", "max_vel_x: 0,7", &["Drive.max_vel_x", "decimal point"]),
        ("max_vel_x: 0.7", "max_vel_x: 0.001", &["robot.max_speed", "Drive.max_vel_x"]),
        (", [-0.3, -0.25], [-0.3, 0.25]", "", &["robot.footprint", "local_costmap: footprint"]),
        ("      robot_radius", "    robot_radius", &["`robot_radius`", "indentation"]),
        ("      robot_radius", "\trobot_radius", &["line 47", "a tab"]),
        ("front rear camera", "front, rear", &["observation_sources", "`front,`"]),
        ("amcl:", "a/amcl: {ros__parameters: {}}\nb/amcl:", &["two namespaces", "`a`", "`b`"]),
    ] {
        assert_refused(imported(CART.replace(old, new)), parts);
    }
    assert_refused(imported("amcl: {ros__parameters: {}}"), &["no outline"]);
    assert_refused(imported(DISC), &["no top speed"]);
    assert_refused(imported("robot: {radius: 0.3}"), &["no Nav2 parameter file"]);
}

#[test]
fn a_nav2_file_is_never_read_as_a_configuration() {
    let folder = Folder::new();
    let wildcard = |keys: &str| format!("/**: {{ros__parameters: {{{keys}}}}}\n");
    for text in [CART.into(), wildcard("use_sim_time: true") + DISC, wildcard("autostart: true") + DISC + DISC] {
        let path = folder.write("nav2.yaml", text);
        assert_refused(Config::read(&path), &["Nav2 parameter file", "csbrm import", "nav2.yaml' --out"]);
        assert_refused(inspect(&path), &["csbrm import"]);
    }
    // One file may serve both.
    for own in [wildcard("robot.radius: 0.3"), "planner: {ros__parameters: {robot.radius: 0.3}}\n".into()] {
        assert_eq!(Config::read(folder.write("both.yaml", own + DISC)).unwrap().settings.robot.radius, 0.3);
    }
}

#[test]
fn the_command_says_what_it_took_assumed_and_left_and_keeps_its_input() {
    let folder = Folder::new();
    let nav2 = folder.write("nav2.yaml", CART);
    let import =
        |out| Command::new(env!("CARGO_BIN_EXE_csbrm")).arg("import").arg(&nav2).arg("--out").arg(out).output();
    let text = String::from_utf8(import(folder.path("robot.yaml")).unwrap().stdout).unwrap();
    let (took, rest) = text.split_once("Assumed").unwrap();
    let (assumed, left) = rest.split_once("Left").unwrap();
    assert_mentions(took, &["robot.max_speed: 0.6", "velocity_smoother: max_velocity"]);
    assert_mentions(assumed, &["sensors.lidar.rate"]);
    assert_mentions(left, &["Drive.sim_time", "unlisted.old.topic", "outlines differ", "-r odom:=/odometry/filtered"]);

    assert_eq!(import(nav2.clone()).unwrap().status.code(), Some(2));
    assert_eq!(fs::read_to_string(&nav2).unwrap(), CART);
}
