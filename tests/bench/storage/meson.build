executable(
  'bench-storage',
  'day.c',
  link_args: '-Wl,--wrap=core_step',
  dependencies: keeper,
  build_by_default: false,
)
