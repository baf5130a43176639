description: The room of the walk for 30 s, with nobody in it.
kind: csi
duration_s: 30

site:
  carrier_hz: 5.32e+9
  area: {x: [0, 6], y: [0, 5]}
  transmitter: {position: [3, 0]}
  receivers:
    - {name: rx1, position: [0, 1]}
    - {name: rx2, position: [6, 0.5]}
    - {name: rx3, position: [5.5, 5]}
