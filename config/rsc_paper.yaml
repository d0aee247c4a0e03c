# The paper's place fields, which do not shrink with the room.
/**:
  ros__parameters:
    network:
      place_width: 0.4
