# Lessons from the field that take the daemon's own code, in virtual time.
wraps = {
  'can_trouble': ['-Wl,--wrap=socketcan_open,--wrap=socketcan_receive'],
  'telling_why': [],
  'upgrade': [],
}

foreach name, link_args : wraps
  program = executable(
    'test_' + name,
    with_main.process('test_' + name + '.c'),
    link_args: link_args,
    dependencies: virtual_daemon,
  )
  test(name, program, kwargs: as_cmocka)
endforeach
