# A TurtleBot3 Burger under ROS 2 Jazzy, localised by its lidar. Beside AMCL or SLAM, add `pose_from_tf: true`.
/**:
  ros__parameters:
    base_frame: base_footprint
    enable_stamped_cmd_vel: true
    publish_tf: true              # map → odom
    robot:
      radius: 0.125               # m, to the rear corners
      height: 0.2                 # m
      max_speed: 0.22             # m/s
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
        mount: [-0.032, 0.0, 0.0, 0.0]
