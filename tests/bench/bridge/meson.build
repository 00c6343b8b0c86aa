executable('history_year', 'history_year.c', dependencies: bridge)
