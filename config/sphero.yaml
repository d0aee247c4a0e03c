# The Sphero rig's defaults, for `params_file:=` and `--params` alike. Copy it, and fill in your toy,
# floor and camera as docs/sphero_setup.md says. docs/reference/sphero_parameters.md lists every parameter.
/**:
  ros__parameters:
    toy:
      name: ""
    floor:
      length: 6.1
      width: 3.3
    tracker:
      source: ""
      corners: ""
