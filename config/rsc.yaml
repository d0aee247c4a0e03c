# The retrosplenial network's defaults, for `params_file:=` and `--params` alike. Copy it and
# change what you need; docs/reference/rsc_parameters.md lists every parameter.
/**:
  ros__parameters:
    evolution:
      method: paper
    live:
      x: 0.0
      y: 0.0
      yaw: 0.0
      scale: 1.0
