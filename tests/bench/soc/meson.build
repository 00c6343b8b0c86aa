executable(
  'bench-soc',
  'seasons.c',
  dependencies: support,
  build_by_default: false,
)
