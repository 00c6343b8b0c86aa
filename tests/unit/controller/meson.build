foreach name : [
  'state',
]
  program = executable('test_' + name, with_main.process('test_' + name + '.c'), dependencies: support)
  test(name, program, kwargs: as_cmocka)
endforeach
