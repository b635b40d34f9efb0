# The paper's 2-D experiment: a point with no limits, which sees every landmark from everywhere.
/**:
  ros__parameters:
    robot:
      model: double_integrator
      radius: 0.0
      step: 0.2
      cruise_speed: 4.0           # sets the steps of an edge
      max_speed: 1000000.0        # a million means no limit
      max_acceleration: 1000000.0
      noise:                      # 0.1 per step
        position: 0.22360679774997896
        velocity: 0.22360679774997896
    sensors:                      # each reports once per step
      odometry: {enabled: true, rate: 5.0, velocity_sigma: 0.2}
      landmark_fix: {enabled: true, rate: 5.0, sigma: 0.01, sigma_per_metre: 0.1}
      range_bearing: {enabled: false}
    cost:
      time: 0.0
      collision: 1000.0
      miss: 0.0
      effort: 0.4
      feedback: 2.0
      position: 4.0
      velocity: 4.0
      lookahead: 0.0
    roadmap:
      spacing: 5.0
      risk_runs: 20000
    plan:
      max_collision_probability: 1.0   # the paper weighs risk, and does not bound it
      goal_tolerance: 1.5              # the spread at a node is about 0.4 m
    execution:
      rate: 5.0
    simulation:
      direct_inputs: true
