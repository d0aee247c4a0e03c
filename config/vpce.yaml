# VPCE's defaults, for `params_file:=` and `--params` alike. Copy it and change what you need;
# docs/reference/vpce_parameters.md lists every parameter.
/**:
  ros__parameters:
    activity:
      threshold: 0.0
      winners: 0
    recognition:
      strictness: 0.0
    explorer:
      actions: 1000
      clearance: 0.22
    driving:
      radius: 0.18
