executable(
  'bench-storage',
  'day.c',
  dependencies: keeper,
  build_by_default: false,
)
