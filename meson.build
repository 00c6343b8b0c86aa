project(
  'bmsd',
  'c',
  version: '0.3.0',
  license: 'MIT',
  meson_version: '>= 1.0',
  default_options: ['c_std=c11', 'warning_level=2', 'buildtype=debugoptimized'],
)

compiler = meson.get_compiler('c')

# 64-bit time keeps a 32-bit board right after 2038.
add_project_arguments('-D_GNU_SOURCE', '-D_FILE_OFFSET_BITS=64', '-D_TIME_BITS=64', language: 'c')

add_project_arguments(
  compiler.get_supported_arguments(
    '-Wconversion',
    '-Wduplicated-branches',
    '-Wduplicated-cond',
    '-Wformat=2',
    '-Wlogical-op',
    '-Wmissing-prototypes',
    '-Wpedantic',
    '-Wshadow',
    '-Wstrict-prototypes',
    '-Wundef',
    '-Wvla',
    '-Wwrite-strings',
    # Callbacks and tables of operations fix their functions' parameters.
    '-Wno-unused-parameter',
  ),
  language: 'c',
)

headers = include_directories('include')

libconfig = dependency('libconfig')
libev = compiler.find_library('ev', has_headers: 'ev.h')
libjansson = dependency('jansson')
libm = compiler.find_library('m')
libmodbus = dependency('libmodbus')
libsocketcan = dependency('libsocketcan')
libsystemd = dependency('libsystemd')
threads = dependency('threads')

io_libraries = [libconfig, libjansson, libmodbus, libsocketcan, libsystemd, threads]

subdir('include/bmsd')
subdir('src')
subdir('src/bridge')

# Declared here, so that the programs land at the top of the build directory.
bmsd = executable(
  'bmsd',
  daemon_sources,
  dependencies: [host, libev],
  install: true,
  install_dir: get_option('sbindir'),
)
executable('bmsctl', 'src/ctl/main.c', dependencies: ctl, install: true)
executable('bmsd-bridge', bridge_program_sources, dependencies: bridge, install: true)
executable('bmsd-sim', sim_program_sources, dependencies: sim, install: true)
executable('bmsd-reference', reference_sources, dependencies: core)

install_man('man/bmsctl.1', 'man/bmsd-sim.1', 'man/bmsd.conf.5', 'man/bmsd.8')
install_man('man/bmsd-bridge.1')

if get_option('tests')
  subdir('tests')
endif
