if cmocka.found()
  executable('bench-charge', 'main.c', link_with: support, dependencies: [sim, cmocka])
endif
