cmocka = dependency('cmocka', required: false)
if not cmocka.found()
  subdir_done()
endif

support = static_library(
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
)

with_main = generator(
  find_program('list-tests'),
  arguments: ['@INPUT@', '@OUTPUT@'],
  output: '@BASENAME@_main.c',
)

foreach name : [
  '48v',
  'balancing_and_strings',
  'black_start',
  'cell_watch',
  'charge_control',
  'charge_cycle',
  'chargers',
  'field_lessons',
  'gen1',
  'gen2',
  'inverter_captures',
  'inverter_frames',
  'inverter_other_frames',
  'inverter_properties',
  'inverter_schedule',
  'limits_and_soc',
  'modbus_maps',
  'modbus_poller',
  'noisy_bus',
  'panel',
  'precharge',
  'prohelion_frames',
  'rack',
  'rare_cases',
  'readings',
  'rec_frame',
  'rec_poller',
  'relay_master',
  'seasons',
  'sequence',
  'service_port',
  'settings',
  'slcan',
  'soc_model',
  'state',
  'stories',
  'table_27',
  'thresholds',
]
  program = executable(
    'test_' + name,
    with_main.process('test_' + name + '.c'),
    link_with: support,
    dependencies: [sim, cmocka],
  )
  test(name, program, protocol: 'tap', env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, timeout: 600)
endforeach
