# Unlike the unit tests, this one needs some of the daemon's own files.
if cmocka.found()
  test(
    'resume',
    executable(
      'test_resume',
      with_main.process('test_resume.c'),
      files('../../src/daemon/archive.c', '../../src/daemon/snapshot_charging.c'),
      link_with: support,
      dependencies: [sim, cmocka],
    ),
    protocol: 'tap',
    env: {'CMOCKA_MESSAGE_OUTPUT': 'TAP'},
    timeout: 600,
  )
endif
