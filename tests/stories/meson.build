foreach name : [
  '48v',
  'balancing_and_strings',
  'black_start',
  'cell_watch',
  'charge_cycle',
  'chargers',
  'field_lessons',
  'gateway',
  'gen1',
  'gen2',
  'inverter_properties',
  'noisy_bus',
  'panel',
  'plant',
  'precharge',
  'rack',
  'release',
  'resume',
  'stories',
  'telling_why',
  'upgrade',
]
  program = executable('test_' + name, with_main.process('test_' + name + '.c'), dependencies: support)
  test(name, program, kwargs: as_cmocka)
endforeach
