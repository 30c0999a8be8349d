lines:
  west.points: [-20, 20, -20, -20]
  east.points: [20, 20, 20, -20]
zones:
  middle.polygon: [-10, -20, 10, -20, 10, 20, -10, 20]
counting.margin: 1.0
