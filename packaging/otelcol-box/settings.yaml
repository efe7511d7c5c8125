# Your changes to the example that otelcol-box.conf names. A key here replaces the example's, and the others stay.
# An upgrade keeps this file. After a change, run: sudo systemctl reload otelcol-box
#
# A key with nothing under it erases all that the example has there. So keep a setting under each key, or remove the key.
#
# For example, these lines send four hours again:

#receivers:
#  box:
#    stream_type: admin_logs_streaming # keep this line, so that `box:` is never empty
#    reread:
#      - {from: 2026-09-01T03:00:00Z, to: 2026-09-01T07:00:00Z}
