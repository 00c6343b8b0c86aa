bridge_dependencies = [
  io,
  dependency('libmicrohttpd'),
  dependency('libmodbus'),
  dependency('libmosquitto'),
  dependency('sqlite3'),
]

web_files = custom_target(
  input: files(
    'web/api.js',
    'web/app.js',
    'web/axes.js',
    'web/base.css',
    'web/cells.css',
    'web/cells.js',
    'web/chart.js',
    'web/dom.js',
    'web/events.js',
    'web/format.js',
    'web/history.js',
    'web/icon.svg',
    'web/index.html',
    'web/notices.js',
    'web/overview.js',
    'web/quantities.js',
    'web/settings.js',
    'web/unlock.js',
    'web/views.css',
  ),
  output: 'web_files.c',
  command: [find_program('embed'), '@INPUT@'],
  capture: true,
)

bridge_library = static_library(
  'bridge',
  files(
    'configure.c',
    'figures.c',
    'history/history.c',
    'history/history_store.c',
    'http/api.c',
    'http/api_history.c',
    'http/http_access.c',
    'http/http_reply.c',
    'http/http_server.c',
    'http/metrics.c',
    'link.c',
    'listener.c',
    'mqtt/discovery.c',
    'mqtt/mqtt.c',
    'mqtt/mqtt_commands.c',
    'mqtt/mqtt_publish.c',
    'sample.c',
    'seats.c',
    'stopping.c',
    'sunspec/sunspec_map.c',
    'sunspec/sunspec_points.c',
    'sunspec/sunspec_server.c',
    'sunspec/sunspec_state.c',
    'trouble.c',
  ),
  web_files,
  dependencies: bridge_dependencies,
)
bridge = declare_dependency(link_with: bridge_library, dependencies: bridge_dependencies)

bridge_program_sources = files('main.c')
