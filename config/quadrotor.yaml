# A small quadrotor, as a double integrator in x, y and z. Its autopilot holds the attitude and a heading of zero.
# It flies under a ceiling, over a map whose obstacles reach up to that ceiling.
/**:
  ros__parameters:
    robot:
      model: quadrotor
      radius: 0.2             # m
      max_speed: 1.0          # m/s
      max_acceleration: 3.0   # m/s²
    world:
      ceiling: 3.0            # m
      # To fly with no map, give bounds and solids:
      # bounds: [0.0, 0.0, 0.0, 10.0, 10.0, 4.0]
      # spheres: [5.0, 5.0, 2.0, 1.0]
      # boxes: [2.0, 2.0, 0.0, 3.0, 8.0, 2.5]
