# A car-like robot of the reference robot's size. It cannot turn on the spot, and reverses where it must.
# Its base frame is the middle of its rear axle. docs/configuration.md lists the other keys.
/**:
  ros__parameters:
    robot:
      model: ackermann
      radius: 0.22                # m, about the base frame; give a long car a `footprint` instead
      turning_radius: 0.6         # m: wheelbase / tan(largest steering angle)
      steering_time: 0.4          # s from straight ahead to full lock
      max_speed: 0.5              # m/s
      max_acceleration: 2.5       # m/s², along the way and across it
    plan:
      timeout: 3.0                # s; shunting in a tight room can take over a second to plan
