# A TurtleBot3 Waffle or Waffle Pi under ROS 2 Jazzy, localised by its lidar. Beside AMCL or SLAM, add `pose_from_tf: true`.
/**:
  ros__parameters:
    base_frame: base_footprint
    enable_stamped_cmd_vel: true
    publish_tf: true              # map → odom
    robot:
      footprint: "[[0.07, 0.155], [-0.2, 0.155], [-0.2, -0.155], [0.07, -0.155]]"   # its wheels are near its front
      height: 0.15                # m
      max_speed: 0.26             # m/s
      max_turn_rate: 1.0          # rad/s
      max_acceleration: 2.5       # m/s²
      max_turn_acceleration: 3.2  # rad/s²
    sensors:
      range_bearing:
        enabled: false
      lidar:                      # its driver stamps a sweep's end, and lists the beams backwards. The node learns both
        enabled: true
        rate: 5.0                 # Hz
        max_range: 3.5            # m, of the LDS-01. The later scanners reach further
        mount: [-0.064, 0.0, 0.13, 0.0]
