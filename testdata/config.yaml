box/clean:
  credentials:
    client_credentials: {client_id: "12345", client_secret: "0123456789", enterprise_id: "81000123"}
  storage: file_storage
  stream_type: admin_logs
  start_at: "2026-09-01T00:00:00Z"
  end_at: "2026-10-01T18:00:00+09:00"
  event_types: [LOGIN, FAILED_LOGIN]
  as_user: "77"
  body_format: map
  on_permanent_error: drop_invalid
  endpoint: https://box.example.com

box/as_typed:
  credentials:
    client_credentials:
      client_id: 12345
      client_secret: ${env:TEST_SECRET}
      enterprise_id: 81000123
      user_id:
  storage: file_storage
  stream_type: " Admin_Logs"
  start_at: 2026-09-01
  end_at: 2026-10-01 09:00:00
  event_types: "login , Failed_Login,"
  as_user: ${env:TEST_USER}
  body_format: MAP
  on_permanent_error: "Drop_Invalid "
  endpoint: https://box.example.com/2.0/
