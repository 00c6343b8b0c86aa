shared_module('probe', 'probe.c', name_prefix: '')
executable('sleeper', 'sleeper.c')
