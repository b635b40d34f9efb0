# A made-up office of 16 × 10 m: six rooms on a hall, doors 1.2 m wide, and a locked cupboard at (13, -1).
image: map.png
resolution: 0.05
origin: [-2.5, -2.5, 0.0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
