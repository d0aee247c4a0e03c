# The emulated rig with a simulated rat, on patrol.
/**:
  ros__parameters:
    simulation:
      rat: true
    follower:
      laps: 0
