# The reference robot with wheel odometry and a planar lidar, and no landmarks. It needs no AMCL.
# docs/lidar.md explains it, and docs/configuration.md lists the other keys.
/**:
  ros__parameters:
    publish_tf: true              # map → odom
    sensors:
      range_bearing:
        enabled: false
      lidar:                      # scans on `scan`
        enabled: true
        rate: 10.0                # Hz
        max_range: 12.0           # m
        field_of_view: 6.2832     # rad
        range_sigma: 0.02         # m
