# Each layer may use only those declared above it.

core_library = static_library(
  'core',
  files(
    'core/basics.c',
    'core/charge_brake.c',
    'core/chemistry.c',
    'core/conditions_cells.c',
    'core/conditions_readings.c',
    'core/conditions_system.c',
    'core/contactors.c',
    'core/core.c',
    'core/events.c',
    'core/fault_table.c',
    'core/fault_text.c',
    'core/faults.c',
    'core/findings.c',
    'core/interlock.c',
    'core/limits.c',
    'core/machine.c',
    'core/pack.c',
    'core/settings.c',
    'core/settings_check.c',
    'core/settings_defaults.c',
    'core/settings_figures.c',
    'core/settings_table.c',
    'core/soc.c',
    'core/text.c',
    'core/timing.c',
    'core/wiring.c',
    'core/machines/rec.c',
  ),
  include_directories: headers,
)
core = declare_dependency(link_with: core_library, include_directories: headers, dependencies: libm)

proto_library = static_library(
  'proto',
  files(
    'proto/battery_report.c',
    'proto/bytes.c',
    'proto/can_settings.c',
    'proto/canopen.c',
    'proto/inverter.c',
    'proto/inverter_schedule.c',
    'proto/rec_frame.c',
    'proto/rec_poller.c',
    'proto/rec_query.c',
    'proto/rec_schedule.c',
    'proto/relay_master.c',
    'proto/relay_setup.c',
    'proto/slcan.c',
    'proto/state_record.c',
    'proto/inverters/low_voltage.c',
    'proto/inverters/pylontech.c',
    'proto/inverters/sma.c',
    'proto/inverters/victron.c',
  ),
  dependencies: core,
)
proto = declare_dependency(link_with: proto_library, dependencies: core)

io_dependencies = [proto, libconfig, libjansson, libsocketcan, libsystemd, threads]
io_library = static_library(
  'io',
  files(
    'io/clock.c',
    'io/config.c',
    'io/config_lint.c',
    'io/files.c',
    'io/gpio.c',
    'io/gpio_record.c',
    'io/json_text.c',
    'io/log.c',
    'io/process.c',
    'io/serial.c',
    'io/slcan_port.c',
    'io/socketcan.c',
    'io/state_store.c',
    'io/text_file.c',
    'io/thread.c',
    'io/unix_socket.c',
  ),
  dependencies: io_dependencies,
)
io = declare_dependency(link_with: io_library, dependencies: io_dependencies)

sim_library = static_library(
  'sim',
  files(
    'sim/action_parse.c',
    'sim/actions.c',
    'sim/can_queue.c',
    'sim/inverter.c',
    'sim/ocv.c',
    'sim/plant.c',
    'sim/random.c',
    'sim/relay_module.c',
    'sim/rig.c',
    'sim/scenario.c',
    'sim/units.c',
    'sim/world.c',
  ),
  dependencies: io,
)
sim = declare_dependency(link_with: sim_library, dependencies: io)

sim_program_sources = files(
  'sim/endpoint.c',
  'sim/gpio_sim.c',
  'sim/live.c',
  'sim/main.c',
)

daemon_sources = files(
  'daemon/archive.c',
  'daemon/can_bus.c',
  'daemon/commands.c',
  'daemon/control_server.c',
  'daemon/daemon.c',
  'daemon/event_log.c',
  'daemon/inverter_link.c',
  'daemon/main.c',
  'daemon/outputs_canopen.c',
  'daemon/outputs_gpio.c',
  'daemon/port.c',
  'daemon/reload.c',
  'daemon/saver.c',
  'daemon/service.c',
  'daemon/snapshot.c',
  'daemon/snapshot_core.c',
  'daemon/status_json.c',
  'daemon/unit_bus.c',
  'daemon/worker.c',
)

ctl_sources = files(
  'ctl/client.c',
  'ctl/commands.c',
  'ctl/doctor.c',
  'ctl/doctor_access.c',
  'ctl/doctor_can.c',
  'ctl/doctor_gpio.c',
  'ctl/doctor_units.c',
  'ctl/fields.c',
  'ctl/main.c',
  'ctl/reload.c',
  'ctl/run.c',
  'ctl/show_cells.c',
  'ctl/show_events.c',
  'ctl/show_status.c',
)

reference_sources = files(
  'reference/describe.c',
  'reference/faults_page.c',
  'reference/main.c',
  'reference/man_page.c',
  'reference/settings_page.c',
)
