# For tests whose results must not change when a loaded computer holds the source up.
/**:
  ros__parameters:
    stale_after_s: 600.0
