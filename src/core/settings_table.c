/*
 * Every setting, once. Parsing, checking and docs/settings.md all come from this table.
 *
 * Where a row names a REC instruction, its range covers the one in table 15 of REC's manual.
 * A derived default and an `only_with` may look only at rows above their own.
 */
#include "bmsd/core/settings_choices.h"
#include "bmsd/core/settings_defaults.h"

/* clang-format off */

#define FIELD(kind, field)                              \
    .type = (kind),                                     \
    .offset = offsetof(struct settings, field),         \
    .size = sizeof(((struct settings *)NULL)->field)

#define RANGE(lowest, highest, symbol) .minimum = (lowest), .maximum = (highest), .unit = (symbol)

#define NUMBER(field, ...)   FIELD(SETTING_NUMBER, field), RANGE(__VA_ARGS__)
#define INTEGER(field, ...)  FIELD(SETTING_INTEGER, field), RANGE(__VA_ARGS__)
#define PER_UNIT(field, ...) FIELD(SETTING_PER_UNIT, field), RANGE(__VA_ARGS__)
#define CHOICE(field, list)  FIELD(SETTING_CHOICE, field), .choices = (list), .unit = ""
#define SWITCH(field)        FIELD(SETTING_SWITCH, field), .unit = ""
#define TEXT(field)          FIELD(SETTING_TEXT, field), .unit = ""

#define FIXED .needs_restart = true
#define FILE_ONLY .only_in_file = true

#define LINE(field, kind) \
    INTEGER(field, 0, 511, ""), .wire = (kind), .default_number = NOT_WIRED, FIXED
#define FOLLOWS(derivation) .derived = &(derivation), .follows_changes = true
#define OUTPUT(output) LINE(outputs.lines[output], WIRE_OUTPUT)
#define INPUT(input)   LINE(outputs.inputs[input], WIRE_INPUT)

#define TASK(group, id, rec_prefix, default_task)                                           \
    {group ".follows", "What the output follows; `temperature` is the hottest sensor's",    \
     CHOICE(tasks[id].follows, task_quantity_names), .derived = (default_task)},            \
    {group ".on_when", "On which side of the threshold it is on",                           \
     CHOICE(tasks[id].on_when, task_side_names), .default_number = TASK_ABOVE},             \
    {group ".threshold", "Where it switches on, in V, °C, A or %",                          \
     NUMBER(tasks[id].threshold, -10000, 10000, ""), .rec_instruction = rec_prefix "L"},    \
    {group ".hysteresis", "How far back it switches off again",                             \
     NUMBER(tasks[id].hysteresis, 0, 10000, ""), .rec_instruction = rec_prefix "H"},        \
    {group ".off_on_errors", "The errors that switch it off, such as `[1, 4, 7]`",          \
     FIELD(SETTING_ERRORS, tasks[id].off_on_errors), RANGE(1, 19, "")}

const struct setting settings_table[] = {
    {"machine", "The master state machine",
     CHOICE(machine, machine_names), .default_number = MACHINE_REC, FIXED},

    /* battery */

    {"battery.chemistry", "The kind of cell, which sets the defaults and bounds of `cell`",
     CHOICE(battery.chemistry, chemistry_names), .required = true, .rec_instruction = "CHEM"},

    {"battery.chemistry_locked", "Another chemistry, chosen at run time, is error 13",
     SWITCH(battery.chemistry_locked), FILE_ONLY},

    {"battery.capacity_ah", "The capacity of one string",
     NUMBER(battery.capacity_ah, 1, 5000, "Ah"), .required = true, .rec_instruction = "CAPA"},

    {"battery.topology", "The units make one string, or each is a string of its own",
     CHOICE(battery.topology, topology_names), .default_number = TOPOLOGY_SERIES,
     .rec_instruction = "SYST", FIXED},

    {"battery.charge_rate_c", "The highest charge current, as a multiple of the capacity",
     NUMBER(battery.charge_rate_c, 0.01, 3, "C"), .default_number = 0.6, .rec_instruction = "CHAC"},

    {"battery.discharge_rate_c", "The highest discharge current, as a multiple of the capacity",
     NUMBER(battery.discharge_rate_c, 0.01, 3, "C"), .default_number = 1.5,
     .rec_instruction = "DCHC"},

    {"battery.max_charge_a", "A cap on the charge current of the whole battery",
     NUMBER(battery.max_charge_a, 0, 700, "A"), .default_number = 700, .rec_instruction = "CCMX"},

    {"battery.max_discharge_a", "A cap on the discharge current of the whole battery",
     NUMBER(battery.max_discharge_a, 0, 1000, "A"), .default_number = 1000,
     .rec_instruction = "DCMX"},

    {"battery.cycle_life", "The cycles after which 80 % of the capacity is left",
     INTEGER(battery.cycle_life, 100, 100000, ""), FOLLOWS(default_cycle_life)},

    {"battery.current_offset_a", "Added to what each shunt reads",
     NUMBER(battery.current_offset_a, -2, 2, "A"), .rec_instruction = "IOFF"},

    {"battery.shunt_a", "The rated current of the shunt, of which each string has one",
     NUMBER(battery.shunt_a, 10, 5000, "A"), .default_number = 500, FILE_ONLY},

    {"battery.critical_current_a", "Above this, either way, the contactors open at once and latch",
     NUMBER(battery.critical_current_a, 10, 10000, "A"), .derived = &default_critical_current,
     FILE_ONLY},

    /* cell */

    {"cell.max_v", "A cell above this is error 1",
     NUMBER(cell.max_v, 2, 4.3, "V"), .derived = &default_max_v, .rec_instruction = "CMAX"},

    {"cell.max_hysteresis_v", "Error 1 clears this far below `cell.max_v`",
     NUMBER(cell.max_hysteresis_v, 0.005, 2, "V"), FOLLOWS(default_max_hysteresis),
     .rec_instruction = "MAXH"},

    {"cell.critical_max_v", "Above this, error 1 opens the contactors at once",
     NUMBER(cell.critical_max_v, 2, 4.45, "V"), .derived = &default_critical_max_v, FILE_ONLY},

    {"cell.charge_v", "The end of charge, and the charge voltage limit for each cell",
     NUMBER(cell.charge_v, 2, 4.3, "V"), .derived = &default_charge_v, .rec_instruction = "CHAR"},

    {"cell.charge_hysteresis_v", "A full charge is allowed again this far below `cell.charge_v`",
     NUMBER(cell.charge_hysteresis_v, 0.005, 2, "V"), .derived = &default_charge_hysteresis,
     .rec_instruction = "CHIS"},

    {"cell.full_spread_v", "A charge ends when the lowest cell is this close to `cell.charge_v`",
     NUMBER(cell.full_spread_v, 0.001, 0.03, "V"), .default_number = 0.01,
     .rec_instruction = "UBDI"},

    {"cell.float_share", "Float is this share of that hysteresis lower; 0 stops charging instead",
     NUMBER(cell.float_share, 0, 1, ""), .default_number = 0.5, .rec_instruction = "CFVC"},

    {"cell.balance_start_v", "While charging, balancing starts when a cell is above this",
     NUMBER(cell.balance_start_v, 1.9, 4.3, "V"), .derived = &default_balance_start,
     .rec_instruction = "BMIN"},

    {"cell.balance_end_v", "A cell above this is balanced at any current",
     NUMBER(cell.balance_end_v, 2, 4.3, "V"), .derived = &default_balance_end,
     .rec_instruction = "BVOL"},

    {"cell.min_v", "A cell below this is error 2",
     NUMBER(cell.min_v, 1.5, 4, "V"), .derived = &default_min_v, .rec_instruction = "CMIN"},

    {"cell.min_hysteresis_v", "Error 2 clears this far above `cell.min_v`",
     NUMBER(cell.min_hysteresis_v, 0.005, 2, "V"), .default_number = 0.1,
     .rec_instruction = "MINH"},

    {"cell.critical_min_v", "Below this, error 2 opens the contactors at once",
     NUMBER(cell.critical_min_v, 1, 4, "V"), .derived = &default_critical_min_v, FILE_ONLY},

    {"cell.under_voltage_lock", "A cell below 0.8 x `cell.min_v` is error 20, which latches",
     SWITCH(cell.under_voltage_lock), .default_number = true, FILE_ONLY},

    {"cell.empty_v", "Where discharging ends; also the discharge voltage limit for each cell",
     NUMBER(cell.empty_v, 1.5, 4.2, "V"), .derived = &default_empty_v, .rec_instruction = "CLOW"},

    {"cell.max_difference_v", "Cells further apart than this are error 3",
     NUMBER(cell.max_difference_v, 0.005, 1, "V"), .default_number = 0.25,
     .rec_instruction = "RAZL"},

    {"cell.max_temperature_c", "A sensor above this is error 4",
     NUMBER(cell.max_temperature_c, -20, 65, "°C"), .default_number = 55,
     .rec_instruction = "TMAX"},

    {"cell.min_charge_temperature_c", "A sensor below this is error 7, which stops charging",
     NUMBER(cell.min_charge_temperature_c, -30, 65, "°C"),
     .derived = &default_min_charge_temperature, .rec_instruction = "TMIN"},

    {"cell.derate_margin_c", "This close to either temperature, currents fall to 30 %; 0 for never",
     NUMBER(cell.derate_margin_c, 0, 20, "°C"), .default_number = 5},

    /* units */

    {"units.protocol", "What the units speak",
     CHOICE(units.protocol, unit_protocol_names), .default_number = UNIT_PROTOCOL_REC, FIXED},

    {"units.device", "The serial port; a name under /dev/serial/by-id/ survives replugging",
     TEXT(units.device), .required = true, FIXED},

    {"units.baud", "The speed of the RS-485 bus; REC's \"56k\" is 56000",
     INTEGER(units.baud, 2400, 1000000, "baud"), .default_number = 115200, FIXED},

    {"units.count", "The number of units, which have the addresses from 1 up",
     INTEGER(units.count, 1, MAX_UNITS, ""), .default_number = 1, .rec_instruction = "NOSU",
     FIXED},

    {"units.cells", "The cells on each unit: one number, or a list such as `[16, 14]`",
     PER_UNIT(units.cells, MIN_CELLS_PER_UNIT, MAX_CELLS_PER_UNIT, ""), .required = true, FIXED},

    {"units.sensors", "The fewest temperature sensors on each unit: one number, or a list",
     PER_UNIT(units.sensors, 0, MAX_SENSORS_PER_UNIT, ""), .default_number = 1},

    {"units.kernel_rs485", "Have the kernel switch the transceiver with RTS, for a plain UART",
     SWITCH(units.kernel_rs485), FIXED},

    {"units.control", "Send the instructions in [units.md](units.md), which are bmsd's own",
     SWITCH(units.control), FIXED},

    {"units.shunt_coefficient", "Amperes for each bit; passed on to the units once it is set",
     NUMBER(units.shunt_coefficient, 0.0005, 0.5, ""), .derived = &default_shunt_coefficient,
     .rec_instruction = "IOJA"},

    {"units.gap_ms", "A pause between a reply and the next request",
     INTEGER(units.gap_ms, 0, 100, "ms"), .default_number = 0, FILE_ONLY},

    {"units.timeout_s", "A unit unheard for this long is error 9",
     NUMBER(units.timeout_s, 3, 60, "s"), FOLLOWS(default_unit_timeout), FILE_ONLY},

    {"units.max_temperature_c", "A unit's board above this is error 5",
     NUMBER(units.max_temperature_c, -20, 65, "°C"), .default_number = 55,
     .rec_instruction = "TBAL"},

    {"units.temperature_hysteresis_c", "Error 5 clears this far below `units.max_temperature_c`",
     NUMBER(units.temperature_hysteresis_c, 1, 30, "°C"), .default_number = 5,
     .rec_instruction = "BMTH"},

    /* strings */

    {"strings.contactors", "Each unit switches a contactor in its own string",
     SWITCH(strings.contactors), .derived = &default_string_contactors, .only_with = &with_parallel,
     FIXED},

    {"strings.drop_faulty", "Open only a faulty string's contactor, and let the rest carry on",
     SWITCH(strings.drop_faulty), .only_with = &with_parallel, FIXED},

    {"strings.max_difference_v", "Strings further apart than this are error 19",
     NUMBER(strings.max_difference_v, 0.05, 5, "V"), .derived = &default_string_difference,
     .only_with = &with_parallel},

    /* inverter */

    {"inverter.protocol", "What the inverter speaks, from [inverters.md](inverters.md), or `none`",
     TEXT(inverter.protocol), .required = true, .rec_instruction = "CHRG", FIXED},

    {"inverter.interface", "A SocketCAN name, or `slcan:DEVICE`; needed with any protocol",
     TEXT(inverter.can.interface), FIXED},

    {"inverter.bitrate", "The speed of that CAN bus",
     INTEGER(inverter.can.bitrate, 10000, 1000000, "bit/s"), .default_number = DEFAULT_BITRATE,
     .rec_instruction = "CANS", FIXED},

    {"inverter.slcan_baud", "The speed of the serial line to an SLCAN adapter",
     INTEGER(inverter.can.slcan_baud, 57600, 4000000, "baud"),
     .default_number = DEFAULT_SLCAN_BAUD, FIXED},

    {"inverter.count", "The number of inverters",
     INTEGER(inverter.count, 1, 6, ""), .default_number = 1, .rec_instruction = "SISN"},

    {"inverter.max_charge_a", "The highest charge current of one inverter",
     NUMBER(inverter.max_charge_a, 5, 345, "A"), .default_number = 100, .rec_instruction = "MAXC"},

    {"inverter.max_discharge_a", "The highest discharge current of one inverter",
     NUMBER(inverter.max_discharge_a, 5, 345, "A"), .default_number = 150,
     .rec_instruction = "MAXD"},

    {"inverter.name", "The maker's name that the inverter sees, in place of the protocol's own",
     TEXT(inverter.name)},

    {"inverter.serial", "The serial number that a Victron GX shows",
     TEXT(inverter.serial), .default_text = "bmsd"},

    {"inverter.modules", "The number of modules that `pylontech` reports",
     INTEGER(inverter.modules, 1, 255, ""), FOLLOWS(default_modules)},

    {"inverter.pad_frames", "Pad every `pylontech` frame to 8 bytes, as Sol-Ark asks",
     SWITCH(inverter.pad_frames)},

    /* outputs */

    {"outputs.driver", "What drives the contactors",
     CHOICE(outputs.driver, driver_names), .required = true, FIXED},

    {"outputs.chip", "The GPIO chip, by name (`gpiochip0`) or by label (`pinctrl-rp1`)",
     TEXT(outputs.chip), .required = true, .only_with = &with_gpio, FIXED},

    {"outputs.active_low", "A low level energises a coil",
     SWITCH(outputs.active_low), .only_with = &with_gpio, FIXED},

    {"outputs.panel_active_low", "A low level switches the other outputs on",
     SWITCH(outputs.panel_active_low), .derived = &default_panel_active_low,
     .only_with = &with_gpio,
     FIXED},

    {"outputs.interface", "The relay module's bus: a SocketCAN name, or `slcan:DEVICE`",
     TEXT(outputs.can.interface), .required = true, .only_with = &with_canopen, FIXED},

    {"outputs.bitrate", "The speed of that CAN bus",
     INTEGER(outputs.can.bitrate, 10000, 1000000, "bit/s"), FOLLOWS(default_outputs_bitrate),
     .only_with = &with_canopen, FIXED},

    {"outputs.slcan_baud", "The speed of the serial line to an SLCAN adapter",
     INTEGER(outputs.can.slcan_baud, 57600, 4000000, "baud"),
     .derived = &default_outputs_slcan_baud, .only_with = &with_canopen, FIXED},

    {"outputs.node", "The relay module's node ID",
     INTEGER(outputs.node, 1, 127, ""), .required = true, .only_with = &with_canopen, FIXED},

    {"outputs.master_node", "The node ID of bmsd's own heartbeat",
     INTEGER(outputs.master_node, 1, 127, ""), .default_number = 127, .only_with = &with_canopen,
     FIXED},

    {"outputs.heartbeat_timeout_s", "The module drops its outputs after this much silence",
     NUMBER(outputs.heartbeat_timeout_s, 0.3, 3, "s"), .default_number = 0.6,
     .only_with = &with_canopen, FIXED},

    {"outputs.negative", "The line or channel of the negative contactor, where there is one",
     OUTPUT(CONTACTOR_NEGATIVE)},

    {"outputs.precharge", "The line or channel of the precharge relay",
     OUTPUT(CONTACTOR_PRECHARGE), .required = true},

    {"outputs.positive", "The line or channel of the positive contactor",
     OUTPUT(CONTACTOR_POSITIVE), .required = true},

    {"outputs.heartbeat", "A line that toggles five times a second, for a watchdog relay",
     OUTPUT(OUTPUT_HEARTBEAT), .only_with = &with_gpio},

    {"outputs.power_led", "The green LED",
     OUTPUT(OUTPUT_POWER_LED)},

    {"outputs.error_led", "The red LED",
     OUTPUT(OUTPUT_ERROR_LED)},

    {"outputs.buzzer", "Sounds with the red LED, until it is acknowledged",
     OUTPUT(OUTPUT_BUZZER)},

    {"outputs.unit_enable", "Switches the units on",
     OUTPUT(OUTPUT_UNIT_ENABLE)},

    {"outputs.warning", "On from `opening.warning_s` before an opening, until connected again",
     OUTPUT(OUTPUT_WARNING)},

    {"outputs.relay1", "The output of the group `relay1`",
     OUTPUT(OUTPUT_RELAY1)},

    {"outputs.opto1", "The output of the group `opto1`",
     OUTPUT(OUTPUT_OPTO1)},

    {"outputs.button", "The input from the acknowledge and forced-connect button",
     INPUT(INPUT_BUTTON)},

    {"outputs.remote_off", "An input that keeps the contactors open while it is active",
     INPUT(INPUT_REMOTE_OFF)},

    {"outputs.negative_feedback", "The input from the negative contactor's auxiliary contact",
     INPUT(CONTACTOR_NEGATIVE)},

    {"outputs.precharge_feedback", "The input from the precharge relay's auxiliary contact",
     INPUT(CONTACTOR_PRECHARGE)},

    {"outputs.positive_feedback", "The input from the positive contactor's auxiliary contact",
     INPUT(CONTACTOR_POSITIVE)},

    {"outputs.feedback_active_low", "A low input means that the contactor is closed",
     SWITCH(outputs.feedback_active_low), FIXED},

    {"outputs.switches_active_low", "A low input means that the button or the remote is active",
     SWITCH(outputs.switches_active_low), .derived = &default_switches_active_low, FIXED},

    {"outputs.feedback_pull", "The chip's own resistor on the inputs; `none` leaves it as it is",
     CHOICE(outputs.feedback_pull, pull_names), .default_number = PULL_NONE,
     .only_with = &with_gpio,
     FIXED},

    {"outputs.feedback_time_s", "How long a contactor may take to follow its command",
     NUMBER(outputs.feedback_time_s, 0.2, 3, "s"), .default_number = 0.5},

    /* precharge */

    {"precharge.time_s", "How long the load charges through the resistor",
     NUMBER(precharge.time_s, 1, 16, "s"), .default_number = 4, .rec_instruction = "PRCT"},

    {"precharge.cool_s", "How long the resistor rests between two tries",
     NUMBER(precharge.cool_s, 1, 600, "s"), .default_number = 10},

    /* opening */

    {"opening.wait_s", "The longest that an orderly opening waits for the current to fall",
     NUMBER(opening.wait_s, 0.5, 20, "s"), FOLLOWS(default_opening_wait)},

    {"opening.warning_s", "The shortest that it waits, after `outputs.warning` has come on",
     NUMBER(opening.warning_s, 0, 10, "s"), .derived = &default_warning},

    {"opening.reconnect_s", "The shortest time that the contactors stay open",
     NUMBER(opening.reconnect_s, 1, 600, "s"), .default_number = 5},

    {"opening.hold_off_s", "How long they stay open after error 19, or an ignored limit",
     NUMBER(opening.hold_off_s, 10, 86400, "s"), .default_number = 600},

    /* recovery */

    {"recovery.retry_s", "During error 2, force a connection this often; 0 for never",
     NUMBER(recovery.retry_s, 0, 86400, "s"), .default_number = 0},

    {"recovery.hold_s", "How long such a try stays connected while no charge flows",
     NUMBER(recovery.hold_s, 10, 55, "s"), .default_number = 10},

    /* soc */

    {"soc.initial_percent", "Where the count starts when there is no stored state",
     NUMBER(soc.initial_percent, 1, 100, "%"), .default_number = 50, FILE_ONLY},

    {"soc.full_hysteresis_percent", "A full charge is allowed again this far below 100 %",
     NUMBER(soc.full_hysteresis_percent, 0.5, 99, "%"), .default_number = 5,
     .rec_instruction = "SOCH"},

    TASK("relay1", TASK_RELAY1, "RE1", &default_relay1_task),
    TASK("opto1", TASK_OPTO1, "OP1", NULL),

    /* service_port */

    {"service_port.device", "A second serial port, on which bmsd answers as a REC master",
     TEXT(service_port.device), FIXED},

    {"service_port.baud", "Its speed; REC's are 56000 and 115200",
     INTEGER(service_port.baud, 2400, 1000000, "baud"), .default_number = 115200,
     .rec_instruction = "RSBR", FIXED},

    {"service_port.writable", "Whether its clients may change anything",
     SWITCH(service_port.writable), .default_number = true, FILE_ONLY},
};

/* clang-format on */

const size_t settings_count = LENGTH_OF(settings_table);

_Static_assert(LENGTH_OF(settings_table) <= MAX_SETTINGS, "raise MAX_SETTINGS");
