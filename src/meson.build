# Each layer may use only those declared above it.

subdir('core')
subdir('proto')

controller_sources = files(
  'controller/boot_record.c',
  'controller/boot_saver.c',
  'controller/can_link.c',
  'controller/commands.c',
  'controller/controller.c',
  'controller/devices.c',
  'controller/equipment_link.c',
  'controller/event_log.c',
  'controller/event_saver.c',
  'controller/journal.c',
  'controller/output_link.c',
  'controller/prohelion_link.c',
  'controller/recorder.c',
  'controller/reload.c',
  'controller/saver.c',
  'controller/sensor_link.c',
  'controller/service_port.c',
  'controller/state_learning.c',
  'controller/state_record.c',
  'controller/step.c',
  'controller/tuning.c',
  'controller/unit_link.c',
)
controller = declare_dependency(
  link_with: static_library('controller', controller_sources, dependencies: proto),
  dependencies: proto,
)

io_sources = files(
  'io/clock.c',
  'io/config/config.c',
  'io/config/config_frames.c',
  'io/config/config_lint.c',
  'io/control_client.c',
  'io/csv.c',
  'io/csv_export.c',
  'io/devices/adc.c',
  'io/devices/gpio.c',
  'io/devices/gpio_record.c',
  'io/devices/modbus_line.c',
  'io/devices/serial.c',
  'io/devices/slcan_port.c',
  'io/devices/socketcan.c',
  'io/files.c',
  'io/json_fields.c',
  'io/json_text.c',
  'io/log.c',
  'io/process.c',
  'io/text_file.c',
  'io/thread.c',
  'io/unix_socket.c',
)
io = declare_dependency(
  link_with: static_library('io', io_sources, dependencies: [controller, io_libraries]),
  dependencies: [controller, io_libraries],
)

host_sources = files(
  'host/api/commands.c',
  'host/api/commands_remote.c',
  'host/api/commands_settings.c',
  'host/api/core_json.c',
  'host/api/equipment_json.c',
  'host/api/machine_json.c',
  'host/api/rack_json.c',
  'host/api/settings_json.c',
  'host/api/soc_json.c',
  'host/api/status_json.c',
  'host/event_json.c',
  'host/snapshot/json_archive.c',
  'host/snapshot/snapshot.c',
)
host = declare_dependency(
  link_with: static_library('host', host_sources, dependencies: io),
  dependencies: io,
)

ctl_sources = files(
  'ctl/arguments.c',
  'ctl/commands.c',
  'ctl/dbc.c',
  'ctl/dbc_command.c',
  'ctl/doctor.c',
  'ctl/doctor_access.c',
  'ctl/doctor_can.c',
  'ctl/doctor_gpio.c',
  'ctl/doctor_modules.c',
  'ctl/doctor_probe.c',
  'ctl/doctor_units.c',
  'ctl/reload.c',
  'ctl/run.c',
  'ctl/show_cells.c',
  'ctl/show_charger.c',
  'ctl/show_events.c',
  'ctl/show_rack.c',
  'ctl/show_settings.c',
  'ctl/show_status.c',
  'ctl/show_text.c',
)
ctl = declare_dependency(
  link_with: static_library('ctl', ctl_sources, dependencies: io),
  dependencies: io,
)

sim_sources = files(
  'sim/action_parse.c',
  'sim/actions.c',
  'sim/actions/physics.c',
  'sim/card.c',
  'sim/devices/can_queue.c',
  'sim/devices/charger.c',
  'sim/devices/inverter.c',
  'sim/devices/listener.c',
  'sim/devices/modbus_master.c',
  'sim/devices/module_guard.c',
  'sim/devices/modules.c',
  'sim/devices/modules_wire.c',
  'sim/devices/relay_module.c',
  'sim/devices/sensor.c',
  'sim/devices/unit_orders.c',
  'sim/devices/units.c',
  'sim/devices/vehicle.c',
  'sim/estimate.c',
  'sim/plant/ocv.c',
  'sim/plant/plant.c',
  'sim/plant/plant_cells.c',
  'sim/plant/plant_heat.c',
  'sim/plant/plant_strings.c',
  'sim/random.c',
  'sim/rig.c',
  'sim/rig_effects.c',
  'sim/rig_process.c',
  'sim/scenario.c',
  'sim/world.c',
)
sim = declare_dependency(
  link_with: static_library('sim', sim_sources, dependencies: [host, ctl]),
  dependencies: [host, ctl],
)

sim_program_sources = files(
  'sim/live/endpoint.c',
  'sim/live/gpio_sim.c',
  'sim/live/live.c',
  'sim/live/live_adc.c',
  'sim/main.c',
)

daemon_sources = files(
  'daemon/api/control_server.c',
  'daemon/daemon.c',
  'daemon/devices/can_bus.c',
  'daemon/devices/devices.c',
  'daemon/devices/gpio_lines.c',
  'daemon/devices/port.c',
  'daemon/devices/serial_ports.c',
  'daemon/effects.c',
  'daemon/hand_over.c',
  'daemon/main.c',
  'daemon/service.c',
  'daemon/store/boot_store.c',
  'daemon/store/event_store.c',
  'daemon/store/state_store.c',
  'daemon/worker.c',
)

reference_sources = files(
  'reference/describe.c',
  'reference/faults_page.c',
  'reference/machines_page.c',
  'reference/main.c',
  'reference/man_page.c',
  'reference/settings_page.c',
)
