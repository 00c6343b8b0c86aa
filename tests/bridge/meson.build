foreach name : ['figures', 'history']
  program = executable(
    'test_bridge_' + name,
    with_main.process('test_bridge_' + name + '.c'),
    dependencies: [bridge, support],
  )
  test('bridge_' + name, program, kwargs: as_cmocka)
endforeach
