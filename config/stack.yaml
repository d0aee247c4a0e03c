# The stack's defaults, for `params_file:=` and `--params` alike. Copy it and change what you need;
# docs/reference/stack_parameters.md lists every parameter.
/**:
  ros__parameters:
    cues:
      field_of_view: 1.04
    places:
      spacing: 0.3
    driving:
      speed: 0.25
      radius: 0.18
