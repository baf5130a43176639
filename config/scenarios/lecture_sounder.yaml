description: The loop of the lecture room from TX1, as impulse responses.
kind: mpc
# The paper gives the room's size and the heights. The places in it are our own.
room: {size_m: [10, 19, 3]}
tx_position_m: [1.0, 3.0, 2.5]
tx_yaw_deg: 0
waypoints: [[3, 4], [8, 4], [8, 15.5], [3, 15.5]]
step_m: 0.4
output: impulse_responses
step_s: 2  # time for SAGE to keep up
blockage: 0.1
