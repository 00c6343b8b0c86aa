# The check takes some hundred million steps, so it has a core of its own without the sanitizers.
# test_safety.py links this library behind altered copies of single files.
safety_library = static_library(
  'safety',
  'fault_cases.c',
  'main.c',
  'recovery.c',
  'rules.c',
  'search.c',
  'stimuli.c',
  'subjects.c',
  'timers.c',
  core_sources,
  c_args: ['-O2', '-fno-sanitize=all'],
  include_directories: headers,
)

executable('safety-check', link_with: safety_library, dependencies: libm)
