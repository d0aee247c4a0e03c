# VPCE as published. Add `--features resnet50` for its CNN.
/**:
  ros__parameters:
    features:
      name: multimodal
      published: true
    cells:
      count: 100
      active: 0.0
