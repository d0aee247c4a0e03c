# The Sphero paper's ternary tree in its 6.1 x 3.3 m room. It gives no sizes for the maze.
start: {at: [-2.7, 0]}
walls:
  - {name: room, points: [[-3.05, -1.65], [3.05, -1.65], [3.05, 1.65], [-3.05, 1.65]], closed: true, height: 0.6}
  - {name: goals_1_2, points: [[1.6, 1.283], [3.05, 1.283]], height: 0.18}
  - {name: goals_2_3, points: [[1.6, 0.917], [3.05, 0.917]], height: 0.18}
  - {name: goals_3_4, points: [[-1.2, 0.55], [3.05, 0.55]], height: 0.18}
  - {name: goals_4_5, points: [[1.6, 0.183], [3.05, 0.183]], height: 0.18}
  - {name: goals_5_6, points: [[1.6, -0.183], [3.05, -0.183]], height: 0.18}
  - {name: goals_6_7, points: [[-1.2, -0.55], [3.05, -0.55]], height: 0.18}
  - {name: goals_7_8, points: [[1.6, -0.917], [3.05, -0.917]], height: 0.18}
  - {name: goals_8_9, points: [[1.6, -1.283], [3.05, -1.283]], height: 0.18}
