# From an archive the linker takes only what is missing, so a test's main() and the stand-ins win.
daemon_archive = static_library(
  'daemon',
  objects: bmsd.extract_all_objects(recursive: false),
  pic: false,
)

stand_ins = static_library('stand-ins', 'scratch.c', 'stand_ins.c', dependencies: io)

virtual_daemon = declare_dependency(
  link_whole: stand_ins,
  link_with: daemon_archive,
  dependencies: [support, libev],
)
