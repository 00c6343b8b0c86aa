wrapped = [
  'close',
  'fsync',
  'link',
  'mkdir',
  'openat64',
  'renameat',
  'state_store_claim',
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
