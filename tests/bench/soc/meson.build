if cmocka.found()
  executable(
    'bench-soc',
    'seasons.c',
    link_with: support,
    dependencies: [sim, cmocka],
    build_by_default: false,
  )
endif
