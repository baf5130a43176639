description: The loop of the lecture room, by a robot that knows neither its pose nor the time.
kind: mpc
room: {size_m: [10, 19, 3]}
tx_position_m: [1.0, 3.0, 2.5]
waypoints: [[3, 4], [8, 4], [8, 15.5], [3, 15.5]]
step_m: 0.4
known_pose: false
clock_offset_ns: 40
blockage: 0.1
angle_error_deg: 2
gain_error_db: 1.5
delay_error_ns: 0.1

settings:
  mpc_tracker: {locate: true}
