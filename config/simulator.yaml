# The built-in simulator's defaults; docs/reference/simulator_parameters.md lists every parameter.
/**:
  ros__parameters:
    robot:
      step: 0.1
    camera:
      width: 320
      height: 240
