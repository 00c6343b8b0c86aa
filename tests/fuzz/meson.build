fuzz_targets = static_library(
  'fuzz-targets',
  'clients.c',
  'rules.c',
  'stored.c',
  'subjects.c',
  'targets.c',
  'typed.c',
  'wires.c',
  dependencies: [sim, cmocka],
)

# test_fuzz_seeds.py runs this one.
executable('fuzz-replay', 'replay.c', link_with: fuzz_targets, dependencies: virtual_daemon)

# And scripts/fuzz this.
if compiler.get_id() == 'clang'
  executable(
    'fuzzer',
    'entry.c',
    link_with: fuzz_targets,
    link_args: '-fsanitize=fuzzer',
    dependencies: virtual_daemon,
    build_by_default: false,
  )
endif
