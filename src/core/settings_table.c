/*
 * Every setting, once. Parsing, checking and docs/settings.md all come from this table.
 *
 * Where a row names a REC instruction, its range covers the one in table 15 of REC's manual.
 * A derived default and an `only_with` may look only at rows above their own.
 */
#include "bmsd/core/chemistry.h"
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
#define CHOICE(field, list)  FIELD(SETTING_CHOICE, field), .choices = (list)
#define SWITCH(field)        FIELD(SETTING_SWITCH, field)
#define TEXT(field)          FIELD(SETTING_TEXT, field)

#define FIXED .needs_restart = true

#define LINE(field, kind) \
    INTEGER(field, 0, 511, ""), .wire = (kind), .default_number = NOT_WIRED, FIXED
#define OUTPUT(output) LINE(outputs.lines[output], WIRE_OUTPUT)
#define INPUT(input)   LINE(outputs.inputs[input], WIRE_INPUT)

static const struct choice machines[] = {
    {"rec", MACHINE_REC, NULL},
    {0},
};

static const struct choice chemistry_names[] = {
    {"lfp", CHEMISTRY_LFP, "LiFePO4"},
    {"a123", CHEMISTRY_A123, NULL},
    {"nmc", CHEMISTRY_NMC, "NCM"},
    {"nca", CHEMISTRY_NCA, NULL},
    {"lipo", CHEMISTRY_LIPO, "Li-Po"},
    {"lipo-capacity", CHEMISTRY_LIPO_CAPACITY, NULL},
    {"lto", CHEMISTRY_LTO, NULL},
    {"ideal", CHEMISTRY_IDEAL, "Li-ideal"},
    {0},
};

static const struct choice topologies[] = {
    {"series", TOPOLOGY_SERIES, "serial"},
    {0},
};

static const struct choice unit_protocols[] = {
    {"rec", UNIT_PROTOCOL_REC, NULL},
    {0},
};

static const struct choice drivers[] = {
    {"gpio", OUTPUT_DRIVER_GPIO, NULL},
    {"canopen", OUTPUT_DRIVER_CANOPEN, NULL},
    {0},
};

static const struct choice pulls[] = {
    {"none", PULL_NONE, NULL},
    {"up", PULL_UP, NULL},
    {"down", PULL_DOWN, NULL},
    {0},
};

static bool drives_gpio(const struct settings *settings)
{
    return settings->outputs.driver == OUTPUT_DRIVER_GPIO;
}

static bool drives_canopen(const struct settings *settings)
{
    return settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;
}

static const struct setting_condition gpio = {drives_gpio, "driver = \"gpio\""};
static const struct setting_condition canopen = {drives_canopen, "driver = \"canopen\""};

const struct setting settings_table[] = {
    {"machine", "The master state machine",
     CHOICE(machine, machines), .default_number = MACHINE_REC, FIXED},

    /* battery */

    {"battery.chemistry", "The kind of cell, which sets the defaults and bounds of `cell`",
     CHOICE(battery.chemistry, chemistry_names), .required = true, .rec_instruction = "CHEM"},

    {"battery.capacity_ah", "The capacity of the string",
     NUMBER(battery.capacity_ah, 1, 5000, "Ah"), .required = true, .rec_instruction = "CAPA"},

    {"battery.topology", "How the units are connected",
     CHOICE(battery.topology, topologies), .default_number = TOPOLOGY_SERIES,
     .rec_instruction = "SYST", FIXED},

    {"battery.charge_rate_c", "The highest charge current, as a multiple of the capacity",
     NUMBER(battery.charge_rate_c, 0.01, 3, "C"), .default_number = 0.6, .rec_instruction = "CHAC"},

    {"battery.discharge_rate_c", "The highest discharge current, as a multiple of the capacity",
     NUMBER(battery.discharge_rate_c, 0.01, 3, "C"), .default_number = 1.5,
     .rec_instruction = "DCHC"},

    {"battery.shunt_a", "The rated current of the shunt at unit 1",
     NUMBER(battery.shunt_a, 10, 5000, "A"), .default_number = 500},

    {"battery.critical_current_a", "Above this, either way, the contactors open at once and latch",
     NUMBER(battery.critical_current_a, 10, 10000, "A"), .derived = &default_critical_current},

    /* cell */

    {"cell.max_v", "A cell above this is error 1",
     NUMBER(cell.max_v, 2, 4.3, "V"), .derived = &default_max_v, .rec_instruction = "CMAX"},

    {"cell.max_hysteresis_v", "Error 1 clears this far below `cell.max_v`",
     NUMBER(cell.max_hysteresis_v, 0.005, 2, "V"), .derived = &default_max_hysteresis,
     .rec_instruction = "MAXH"},

    {"cell.critical_max_v", "Above this, error 1 opens the contactors at once",
     NUMBER(cell.critical_max_v, 2, 4.45, "V"), .derived = &default_critical_max_v},

    {"cell.charge_v", "The charge voltage limit, per cell",
     NUMBER(cell.charge_v, 2, 4.3, "V"), .derived = &default_charge_v, .rec_instruction = "CHAR"},

    {"cell.min_v", "A cell below this is error 2",
     NUMBER(cell.min_v, 1.5, 4, "V"), .derived = &default_min_v, .rec_instruction = "CMIN"},

    {"cell.min_hysteresis_v", "Error 2 clears this far above `cell.min_v`",
     NUMBER(cell.min_hysteresis_v, 0.005, 2, "V"), .default_number = 0.1,
     .rec_instruction = "MINH"},

    {"cell.critical_min_v", "Below this, error 2 opens the contactors at once",
     NUMBER(cell.critical_min_v, 1, 4, "V"), .derived = &default_critical_min_v},

    {"cell.empty_v", "The discharge voltage limit, per cell",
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

    /* units */

    {"units.protocol", "What the units speak",
     CHOICE(units.protocol, unit_protocols), .default_number = UNIT_PROTOCOL_REC, FIXED},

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

    {"units.gap_ms", "A pause between a reply and the next request",
     INTEGER(units.gap_ms, 0, 100, "ms"), .default_number = 0},

    {"units.timeout_s", "A unit unheard for this long is error 9",
     NUMBER(units.timeout_s, 3, 60, "s"), .derived = &default_unit_timeout},

    {"units.max_temperature_c", "A unit's board above this is error 5",
     NUMBER(units.max_temperature_c, -20, 65, "°C"), .default_number = 55,
     .rec_instruction = "TBAL"},

    {"units.temperature_hysteresis_c", "Error 5 clears this far below `units.max_temperature_c`",
     NUMBER(units.temperature_hysteresis_c, 1, 30, "°C"), .default_number = 5,
     .rec_instruction = "BMTH"},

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
     INTEGER(inverter.modules, 1, 255, ""), .derived = &default_modules},

    {"inverter.pad_frames", "Pad every `pylontech` frame to 8 bytes, as Sol-Ark asks",
     SWITCH(inverter.pad_frames)},

    /* outputs */

    {"outputs.driver", "What drives the contactors",
     CHOICE(outputs.driver, drivers), .required = true, FIXED},

    {"outputs.chip", "The GPIO chip, by name (`gpiochip0`) or by label (`pinctrl-rp1`)",
     TEXT(outputs.chip), .required = true, .only_with = &gpio, FIXED},

    {"outputs.active_low", "A low level energises a coil",
     SWITCH(outputs.active_low), .only_with = &gpio, FIXED},

    {"outputs.interface", "The relay module's bus: a SocketCAN name, or `slcan:DEVICE`",
     TEXT(outputs.can.interface), .required = true, .only_with = &canopen, FIXED},

    {"outputs.bitrate", "The speed of that CAN bus",
     INTEGER(outputs.can.bitrate, 10000, 1000000, "bit/s"), .derived = &default_outputs_bitrate,
     .only_with = &canopen, FIXED},

    {"outputs.slcan_baud", "The speed of the serial line to an SLCAN adapter",
     INTEGER(outputs.can.slcan_baud, 57600, 4000000, "baud"),
     .derived = &default_outputs_slcan_baud, .only_with = &canopen, FIXED},

    {"outputs.node", "The relay module's node ID",
     INTEGER(outputs.node, 1, 127, ""), .required = true, .only_with = &canopen, FIXED},

    {"outputs.master_node", "The node ID of bmsd's own heartbeat",
     INTEGER(outputs.master_node, 1, 127, ""), .default_number = 127, .only_with = &canopen,
     FIXED},

    {"outputs.heartbeat_timeout_s", "The module drops its outputs after this much silence",
     NUMBER(outputs.heartbeat_timeout_s, 0.3, 3, "s"), .default_number = 0.6,
     .only_with = &canopen, FIXED},

    {"outputs.negative", "The line or channel of the negative contactor, where there is one",
     OUTPUT(CONTACTOR_NEGATIVE)},

    {"outputs.precharge", "The line or channel of the precharge relay",
     OUTPUT(CONTACTOR_PRECHARGE), .required = true},

    {"outputs.positive", "The line or channel of the positive contactor",
     OUTPUT(CONTACTOR_POSITIVE), .required = true},

    {"outputs.heartbeat", "A line that toggles five times a second, for a watchdog relay",
     OUTPUT(OUTPUT_HEARTBEAT), .only_with = &gpio},

    {"outputs.negative_feedback", "The input from the negative contactor's auxiliary contact",
     INPUT(CONTACTOR_NEGATIVE)},

    {"outputs.precharge_feedback", "The input from the precharge relay's auxiliary contact",
     INPUT(CONTACTOR_PRECHARGE)},

    {"outputs.positive_feedback", "The input from the positive contactor's auxiliary contact",
     INPUT(CONTACTOR_POSITIVE)},

    {"outputs.feedback_active_low", "A low input means that the contactor is closed",
     SWITCH(outputs.feedback_active_low), FIXED},

    {"outputs.feedback_pull", "The chip's own resistor on the inputs; `none` leaves it as it is",
     CHOICE(outputs.feedback_pull, pulls), .default_number = PULL_NONE, .only_with = &gpio,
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
     NUMBER(opening.wait_s, 0.5, 20, "s"), .derived = &default_opening_wait},

    {"opening.reconnect_s", "The shortest time that the contactors stay open",
     NUMBER(opening.reconnect_s, 1, 600, "s"), .default_number = 5},

    {"opening.hold_off_s", "How long they stay open after the inverter has ignored a limit",
     NUMBER(opening.hold_off_s, 10, 86400, "s"), .default_number = 600},

    /* soc */

    {"soc.initial_percent", "Where the count starts when there is no stored state",
     NUMBER(soc.initial_percent, 1, 100, "%"), .default_number = 50},
};

/* clang-format on */

const size_t settings_count = LENGTH_OF(settings_table);

_Static_assert(LENGTH_OF(settings_table) <= MAX_SETTINGS, "raise MAX_SETTINGS");
