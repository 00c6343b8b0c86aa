foreach name : [
  'inverter_captures',
  'inverter_frames',
  'inverter_other_frames',
  'inverter_schedule',
  'modbus_maps',
  'modbus_poller',
  'prohelion_frames',
  'rec_frame',
  'rec_latency',
  'rec_poller',
  'relay_master',
  'service_port',
  'slcan',
  'unit_drivers',
]
  program = executable('test_' + name, with_main.process('test_' + name + '.c'), dependencies: support)
  test(name, program, kwargs: as_cmocka)
endforeach
