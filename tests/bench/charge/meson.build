executable('bench-charge', 'main.c', dependencies: support)
