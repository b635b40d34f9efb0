# The planner beside a running Nav2: AMCL or SLAM gives the pose, and Nav2's servers keep their names.
# docs/behavior-trees.md explains it. Add your robot's size and limits, and the localiser's accuracy
# under `sensors.pose_fix`.
/**:
  ros__parameters:
    pose_from_tf: true
    compute_path_to_pose_action: csbrm/compute_path_to_pose
    navigate_to_pose_action: csbrm/navigate_to_pose
    sensors:
      lidar:                      # for what the map lacks
        enabled: true
