shared_module('probe', 'probe.c', name_prefix: '')
