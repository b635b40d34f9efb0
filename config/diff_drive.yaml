# The reference robot: a differential drive with Nav2's default size, limits and tolerances.
# Every value here is also the default. docs/configuration.md lists the other keys.
/**:
  ros__parameters:
    robot:
      model: diff_drive
      radius: 0.22                # m
      max_speed: 0.5              # m/s
      max_turn_rate: 1.9          # rad/s
      max_acceleration: 2.5       # m/s²
      max_turn_acceleration: 3.2  # rad/s²
      reverse: false              # whether it may back up to a goal nearby
      noise:                      # slip while it moves
        position: 0.02            # m/√s
        yaw: 0.02                 # rad/√s
    sensors:
      odometry:
        enabled: true
        rate: 20.0                # Hz
        velocity_sigma: 0.02      # m/s
        turn_rate_sigma: 0.03     # rad/s
      range_bearing:              # landmarks on `observations`
        enabled: true
        rate: 10.0                # Hz
        max_range: 6.0            # m
        range_sigma: 0.02         # m
        range_sigma_per_metre: 0.01
      pose_fix:                   # AMCL, GNSS or motion capture on `pose`
        enabled: false
    plan:
      max_collision_probability: 0.01
      goal_tolerance: 0.25        # m
      yaw_tolerance: 0.25         # rad
