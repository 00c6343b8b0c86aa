if not cmocka.found()
  subdir_done()
endif

foreach name : ['figures', 'history']
  program = executable(
    'test_bridge_' + name,
    with_main.process('test_bridge_' + name + '.c'),
    link_with: support,
    dependencies: [bridge, sim, cmocka],
  )
  test('bridge_' + name, program, protocol: 'tap', env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'}, timeout: 600)
endforeach
