description: "A stress test: the 33 m loop of the lecture room from TX1, as MPCs that come and go."
kind: mpc
# The paper gives the room's size and the heights. The places in it are our own.
room: {size_m: [10, 19, 3]}
tx_position_m: [1.0, 3.0, 2.5]
tx_yaw_deg: 0
waypoints: [[3, 4], [8, 4], [8, 15.5], [3, 15.5]]
step_m: 0.4
output: mpcs  # or impulse_responses, to which the three errors below do not apply
blockage: 0.1
angle_error_deg: 2
gain_error_db: 1.5
delay_error_ns: 0.1
