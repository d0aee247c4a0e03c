# The boundary cells' defaults, for `params_file:=` and `--params` alike. Copy it and change what
# you need; docs/reference/boundary_parameters.md lists every parameter.
/**:
  ros__parameters:
    odometry:
      heading: auto
    boundary:
      spacing: 0.15
      range_noise: 0.01
    place:
      radius: 0.06
