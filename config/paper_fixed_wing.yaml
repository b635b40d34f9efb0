# The paper's aircraft, among four spheres and three landmarks. The paper gives its noise and its sensor, but not its
# world, speeds or weights. Try it from 10,50,25,0 to 110,50,25,0, which the gap between the spheres lies between.
/**:
  ros__parameters:
    robot:
      model: fixed_wing
      radius: 0.5
      step: 0.2
      min_speed: 4.0              # m/s
      max_speed: 12.0             # m/s
      max_climb: 0.7              # rad
      max_bank: 1.2               # rad
      noise:                      # 0.1 per step
        position: 0.22360679774997896
        yaw: 0.22360679774997896
    sensors:
      landmark_fix: {enabled: true, rate: 5.0, sigma: 0.01, sigma_per_metre: 0.05}
      odometry: {enabled: false}
      range_bearing: {enabled: false}
    world:
      bounds: [0.0, 0.0, 0.0, 120.0, 100.0, 50.0]
      spheres: [60.0, 42.0, 17.0, 9.0,  60.0, 58.0, 17.0, 9.0,  60.0, 42.0, 33.0, 9.0,  60.0, 58.0, 33.0, 9.0]
      landmarks: [25.0, 45.0, 20.0,  60.0, 25.0, 25.0,  100.0, 55.0, 30.0]
    cost:
      time: 0.0
      collision: 1000.0
      miss: 0.0
      effort: 10.0
      feedback: 3.0             # gains mild enough that the bank seldom saturates
      position: 0.05
      yaw: 0.5
    roadmap:
      spacing: 16.0
    plan:
      max_collision_probability: 1.0   # the paper weighs risk, and does not bound it
      goal_tolerance: 5.0
      yaw_tolerance: 1.0
    execution:
      rate: 5.0
      tube_margin: 2.0
      max_position_sigma: 10.0
    simulation:
      direct_inputs: true
