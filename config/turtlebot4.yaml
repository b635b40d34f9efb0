# A TurtleBot 4 under ROS 2 Jazzy, localised by its lidar. Beside AMCL or SLAM, add `pose_from_tf: true`.
/**:
  ros__parameters:
    enable_stamped_cmd_vel: true
    publish_tf: true              # map → odom
    robot:
      radius: 0.175               # m. It is round
      height: 0.36                # m. A Lite has 0.2
      max_speed: 0.306            # m/s, in the base's default safety mode
      max_turn_rate: 1.0          # rad/s
      max_acceleration: 0.9       # m/s²
      max_turn_acceleration: 3.2  # rad/s²
    sensors:
      range_bearing:
        enabled: false
      lidar:                      # its driver stamps a sweep's end, and lists the beams backwards. The node learns both
        enabled: true
        rate: 5.0                 # Hz, the least that its scanner gives
        max_range: 12.0           # m
        mount: [-0.04, 0.0, 0.0, 1.5708]
