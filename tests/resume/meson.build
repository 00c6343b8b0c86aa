# Unlike the unit tests, this one needs some of the daemon's own files.
test(
  'resume',
  executable(
    'test_resume',
    with_main.process('test_resume.c'),
    files('../../src/host/snapshot/archive.c', '../../src/host/snapshot/snapshot_charging.c'),
    dependencies: support,
  ),
  kwargs: as_cmocka,
)
