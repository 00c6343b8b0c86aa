version_parts = meson.project_version().split('.')

configure_file(
  input: 'version.h.in',
  output: 'version.h',
  configuration: {
    'version': meson.project_version(),
    'major': version_parts[0],
    'minor': version_parts[1],
  },
)
