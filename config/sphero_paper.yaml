# The paper's braking law and target zone, with open-loop speed and no waiting for the rat.
/**:
  ros__parameters:
    follower:
      law: paper
      target_zone: 0.4
      wait_distance: 0.0
