if cmocka.found()
  executable(
    'bench-charge',
    'main.c',
    link_with: support,
    dependencies: [sim, cmocka],
    build_by_default: false,
  )
endif
