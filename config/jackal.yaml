# A Clearpath Jackal with a 270° lidar and no map, as in the BARN Challenge. Goals are in the odometry frame.
# docs/obstacles.md explains it, and docs/configuration.md lists the other keys.
/**:
  ros__parameters:
    mapless: true
    robot:
      footprint: "[[0.254, 0.215], [-0.254, 0.215], [-0.254, -0.215], [0.254, -0.215]]"
      max_speed: 2.0              # m/s
      max_turn_rate: 1.57         # rad/s
      max_acceleration: 4.0       # m/s²
      max_turn_acceleration: 6.0  # rad/s²
    sensors:
      range_bearing:
        enabled: false
      lidar:
        enabled: true
        rate: 20.0                # Hz
        max_range: 10.0           # m
        field_of_view: 4.712      # rad
        mount: [0.055, 0.0, 0.0, 0.0]
