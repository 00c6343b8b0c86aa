foreach name : [
  'charge_control',
  'fault_scopes',
  'limits_and_soc',
  'rare_cases',
  'readings',
  'seasons',
  'sequence',
  'settings',
  'soc_model',
  'table_27',
  'thresholds',
  'wake',
]
  program = executable('test_' + name, with_main.process('test_' + name + '.c'), dependencies: support)
  test(name, program, kwargs: as_cmocka)
endforeach
