subdir('bench/bridge')
subdir('bench/endurance')
subdir('bench/timing')

cmocka = dependency('cmocka', required: false)
if not cmocka.found()
  subdir_done()
endif

subdir('support')
subdir('unit')
subdir('stories')
subdir('bridge')
subdir('safety')
subdir('virtual')
subdir('fuzz')
subdir('lessons')
subdir('storage')

subdir('bench/campaign')
subdir('bench/charge')
subdir('bench/soc')
subdir('bench/storage')
