foreach name : [
  '48v',
  'balancing_and_strings',
  'black_start',
  'cell_watch',
  'charge_cycle',
  'chargers',
  'currents',
  'field_lessons',
  'gateway',
  'gen1',
  'gen2',
  'inverter_properties',
  'lifetimes',
  'noisy_bus',
  'panel',
  'plant',
  'precharge',
  'rack',
  'recovery',
  'release',
  'resume',
  'stories',
  'strings_and_racks',
  'telling_why',
  'upgrade',
  'vendor_rules',
]
  program = executable('test_' + name, with_main.process('test_' + name + '.c'), dependencies: support)
  test(name, program, kwargs: as_cmocka)
endforeach

foreach name : ['crashed_twin', 'reloaded_twin']
  sources = [with_main.process('test_' + name + '.c'), 'twins.c']
  test(name, executable('test_' + name, sources, dependencies: support), kwargs: as_cmocka)
endforeach

program = executable(
  'test_boot_file',
  with_main.process('test_boot_file.c'),
  c_args: '-DSTORED="@0@"'.format(meson.project_source_root() / 'tests/system/stored'),
  dependencies: support,
)
test('boot_file', program, kwargs: as_cmocka)
