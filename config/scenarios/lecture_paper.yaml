description: "The loop as Lai et al. measured it: line of sight, a half-circle view, pooled sweeps."
kind: mpc
# The paper gives the room's size, the heights, the arrays' views and the eight acquisitions. The
# places are our own, and `range_db` leaves about five tracks, as the paper found.
room: {size_m: [10, 19, 3]}
tx_position_m: [1.0, 3.0, 2.5]
tx_yaw_deg: 0
waypoints: [[3, 4], [8, 4], [8, 15.5], [3, 15.5]]
step_m: 0.4
line_of_sight: true
tx_view_deg: 180
rx_lowest_deg: -15
acquisitions: 8
bounces: 1
range_db: 30
blockage: 0.02
angle_error_deg: 2
gain_error_db: 1.5
delay_error_ns: 0.1
