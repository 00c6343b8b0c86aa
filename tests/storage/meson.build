wrapped = [
  'close',
  'flock',
  'fsync',
  'link',
  'mkdir',
  'openat64',
  'renameat',
  'unlink',
  'unlinkat',
  'write',
]

keeper = declare_dependency(
  link_whole: static_library(
    'keeper',
    'disk.c',
    'disk_model.c',
    'keeper.c',
    dependencies: [io, cmocka],
  ),
  link_args: '-Wl,--wrap=' + ',--wrap='.join(wrapped),
  dependencies: virtual_daemon,
)

foreach name : ['power_cuts', 'wear']
  program = executable('test_' + name, with_main.process('test_' + name + '.c'), dependencies: keeper)
  test(name, program, kwargs: as_cmocka)
endforeach

program = executable('test_state', with_main.process('test_state.c'), dependencies: virtual_daemon)
test('state', program, kwargs: as_cmocka)
