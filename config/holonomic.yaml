# An omnidirectional base, as a double integrator in x, y and heading.
# Its size, limits and sensors are the reference robot's. docs/configuration.md lists the other keys.
/**:
  ros__parameters:
    robot:
      model: holonomic
      radius: 0.22                # m
      max_speed: 0.5              # m/s
      max_turn_rate: 1.9          # rad/s
      max_acceleration: 2.5       # m/s²
      max_turn_acceleration: 3.2  # rad/s²
