# A lesson from the field that takes the daemon's own code, in virtual time.
program = executable(
  'test_can_trouble',
  with_main.process('test_can_trouble.c'),
  link_args: '-Wl,--wrap=socketcan_open,--wrap=socketcan_receive,--wrap=flock',
  dependencies: virtual_daemon,
)
test('can_trouble', program, kwargs: as_cmocka)
