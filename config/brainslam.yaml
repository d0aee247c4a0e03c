# BrainSLAM's defaults, for `params_file:=` and `--params` alike. Copy it and change what you need;
# docs/reference/brainslam_parameters.md lists every parameter.
/**:
  ros__parameters:
    slam:
      correction: position
    view_cells:
      radius: 0.058
    pose_cells:
      cells: 61
      spacing: 0.05
