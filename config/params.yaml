# Copy this and pass it as params_file:=FILE to a launch file, or as --config FILE to a command.
# The values are the defaults, and those in comments are examples. docs/ros.md leads to every
# setting. Relative paths count from where the command is run.
/**:
  ros__parameters:
    map_frame_id: map
    stale_after_s: 2.0

/**/capture:
  ros__parameters:
    # radios: ["rx1=esp32:/dev/ttyUSB0", "rx2=nexmon:5500"]
    # macs: ["00:21:6a:3f:17:5a"]
    address: "127.0.0.1"
    baud: 921600

/**/doppler:
  ros__parameters:
    magnitude_only: false
    window_m: 0.4

/**/radar:
  ros__parameters:
    # source: ["tcp://127.0.0.1:5555"]
    # sample_rate_hz: 2.0e+7
    # gain_db: [30.0]
    window_s: 0.3
    step_s: 0.1
    max_doppler_hz: 100.0

/**/tracker:
  ros__parameters:
    # start_m: [1.0, 2.5]
    particles: 8000
    motion_threshold_db: 6.0
    hold_s: 20.0
    robot_frame_id: base_link
    obstacle_radius_m: 0.3

/**/visualiser:
  ros__parameters:
    history: 600
    update_hz: 5.0

/**/aoa:
  ros__parameters:
    # carrier_hz: 5.54e+9
    # antenna_offset_m: [0.0, 0.16]
    # antenna_frame_id: wifi_antenna
    # reference_bearing_deg: [30.0]
    clock_offset_s: 0.0
    side: unknown
    max_sources: 6

/**/sounder:
  ros__parameters:
    # arrays: sounder.yaml
    # tx_position_m: [1.0, 3.0, 2.5]
    # rx_offset_m: [0.0, 0.0, 1.6]
    most_paths: 200
    range_db: 45.0

/**/mpc_tracker:
  ros__parameters:
    # room: room.yaml
    power: auto
    coast_steps: 20
    shortest_track: 7
