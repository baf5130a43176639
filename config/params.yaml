# Copy this and pass it as params_file:=FILE to a launch file, or as --config FILE to a command.
# These are defaults. Every node takes a section of its name, such as radar, aoa, sounder or
# mpc_tracker; docs/ros.md leads to their settings.
/**:
  ros__parameters:
    map_frame_id: map
    stale_after_s: 2.0

/**/doppler:
  ros__parameters:
    magnitude_only: false
    window_m: 0.4

/**/tracker:
  ros__parameters:
    # start_m: [1.0, 2.5]
    particles: 8000
    motion_threshold_db: 6.0
    hold_s: 20.0

/**/visualiser:
  ros__parameters:
    history: 600
    update_hz: 5.0
