subdir('unit')
subdir('bridge')
subdir('resume')
if cmocka.found()
  subdir('safety')
endif

subdir('bench/bridge')
subdir('bench/charge')
subdir('bench/soc')
subdir('bench/timing')
