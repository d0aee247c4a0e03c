# Six rooms on 95 m^2, with furniture. Doors are 0.9 m wide; arena/add shuts one by its name.
start: {at: [0, 0]}
walls:
  - {name: outer, points: [[-5, -4], [6, -4], [6, 1], [7, 1], [7, 4.4], [-5, 4.4]], closed: true, height: 1, thickness: 0.12}
  - {name: hall_north_1, points: [[-5, 1], [-3.9, 1]], height: 1, thickness: 0.12}
  - {name: hall_north_2, points: [[-3, 1], [0.6, 1]], height: 1, thickness: 0.12}
  - {name: hall_north_3, points: [[1.5, 1], [4.2, 1]], height: 1, thickness: 0.12}
  - {name: hall_north_4, points: [[5.1, 1], [6, 1]], height: 1, thickness: 0.12}
  - {name: hall_south_1, points: [[-5, -0.8], [-2.4, -0.8]], height: 1, thickness: 0.12}
  - {name: hall_south_2, points: [[-1.5, -0.8], [3, -0.8]], height: 1, thickness: 0.12}
  - {name: hall_south_3, points: [[3.9, -0.8], [6, -0.8]], height: 1, thickness: 0.12}
  - {name: study_east_1, points: [[-1.2, 1], [-1.2, 3]], height: 1, thickness: 0.12}
  - {name: study_east_2, points: [[-1.2, 3.9], [-1.2, 4.4]], height: 1, thickness: 0.12}
  - {name: bedroom_west, points: [[3.2, 1], [3.2, 4.4]], height: 1, thickness: 0.12}
  - {name: kitchen_west_1, points: [[1.4, -0.8], [1.4, -2.4]], height: 1, thickness: 0.12}
  - {name: kitchen_west_2, points: [[1.4, -3.3], [1.4, -4]], height: 1, thickness: 0.12}
  - {name: desk, points: [[-4.9, 2.6], [-4.25, 2.6], [-4.25, 4], [-4.9, 4]], closed: true, colour: peru}
  - {name: shelf, points: [[-2.7, 1.1], [-1.5, 1.1], [-1.5, 1.45], [-2.7, 1.45]], closed: true, colour: sienna}
  - {name: chest, points: [[0.6, 2.5], [1.7, 2.5], [1.7, 3.1], [0.6, 3.1]], closed: true, colour: green}
  - {name: bed, points: [[4.9, 2.5], [6.9, 2.5], [6.9, 3.6], [4.9, 3.6]], closed: true, colour: blue}
  - {name: sofa, points: [[-3.95, -3.2], [-3.25, -3.2], [-3.25, -1.8], [-3.95, -1.8]], closed: true, colour: red}
  - {name: counter, points: [[3.2, -3.9], [5.9, -3.9], [5.9, -3.35], [3.2, -3.35]], closed: true, colour: khaki}
  - {name: study_door, points: [[-3.9, 1], [-3, 1]], height: 1, present: false}
  - {name: playroom_door, points: [[0.6, 1], [1.5, 1]], height: 1, present: false}
  - {name: bedroom_door, points: [[4.2, 1], [5.1, 1]], height: 1, present: false}
  - {name: lounge_door, points: [[-2.4, -0.8], [-1.5, -0.8]], height: 1, present: false}
  - {name: kitchen_door, points: [[3, -0.8], [3.9, -0.8]], height: 1, present: false}
landmarks:
  - {at: [-0.9, -2.2], radius: 0.03, height: 0.7, colour: sienna}
  - {at: [0.1, -2.2], radius: 0.03, height: 0.7, colour: sienna}
  - {at: [-0.9, -2.9], radius: 0.03, height: 0.7, colour: sienna}
  - {at: [0.1, -2.9], radius: 0.03, height: 0.7, colour: sienna}
  - {at: [4.7, -2], radius: 0.2, height: 0.6, colour: teal}
