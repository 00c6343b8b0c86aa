support = declare_dependency(
  link_with: static_library(
    'support',
    'bench.c',
    'frames.c',
    'season.c',
    'season_cells.c',
    'story.c',
    'support.c',
    'sweep.c',
    'trial.c',
    'trial_cells.c',
    'trial_inverter.c',
    dependencies: [sim, cmocka],
  ),
  dependencies: [sim, cmocka],
)

with_main = generator(
  find_program('list-tests'),
  arguments: ['@INPUT@', '@OUTPUT@'],
  output: '@BASENAME@_main.c',
)

as_cmocka = {
  'protocol': 'tap',
  'env': {'CMOCKA_MESSAGE_OUTPUT': 'TAP'},
  'workdir': meson.project_source_root(),
  'timeout': 600,
}
