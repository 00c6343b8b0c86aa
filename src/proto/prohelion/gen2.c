/* The telemetry of Prohelion's D1000 Gen2, firmware 1.2. It rests on the manual alone. */
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/prohelion/bus.h"
#include "bmsd/proto/prohelion/telemetry.h"

enum {
    DEVICE_TYPE = 4472,
    CELLS_PER_NODE = 14,
    CELLS_PER_FRAME = 4,
    SENSORS_PER_NODE = 4,

    /* Bits of the state. */
    CHARGE_INIT = 0x040,
    CHARGE_CONNECT = 0x080,
    CHARGE_ENABLED = 0x100,
    CHARGE_STOPPING = 0x200,

    REASON_SELF_TEST = BIT(0),
    REASON_PRECHARGE = BIT(24),

    TOOK_TOO_LONG = BIT(0),
    ABOVE_MAXIMUM = BIT(1),
    TOO_HIGH_FOR_PRECHARGE = BIT(2),
    FLOWS_IN = BIT(3),
    NOT_FALLING = BIT(4),
    VOLTAGE_TOO_HIGH = BIT(5),
    NOT_RISING = BIT(6),
};

/* clang-format off */

static const struct fault_bits reason_bits[] = {
    {FAULT_CONTACTOR_WELDED,       BIT(2)},
    {FAULT_CONTACTOR_NOT_CLOSED,   BIT(2)},
    {FAULT_CURRENT_WHILE_OPEN,     BIT(2)},
    {FAULT_CONTACTOR_SUPPLY,       BIT(2)},
    {FAULT_STRING_VOLTAGE,         BIT(4)},
    {FAULT_LOAD_LIVE,              BIT(6)},
    {FAULT_LOAD_LOST,              BIT(6)},
    {FAULT_CRITICAL_CURRENT,       BIT(8)},
    {FAULT_CHARGE_OVER_CURRENT,    BIT(8)},
    {FAULT_DISCHARGE_OVER_CURRENT, BIT(8)},
    {FAULT_CHARGE_NOT_STOPPED,     BIT(8)},
    {FAULT_DISCHARGE_NOT_STOPPED,  BIT(8)},
    {FAULT_UNIT_COUNT,             BIT(9)},
    {FAULT_UNIT_SILENT,            BIT(9)},
    {FAULT_CELL_COUNT,             BIT(10)},
    {FAULT_CELL_MEASUREMENT,       BIT(10)},
    {FAULT_TEMPERATURE_SENSOR,     BIT(11)},
    {FAULT_SENSOR_SILENT,          BIT(12)},
    {FAULT_CURRENT_SENSOR,         BIT(12)},
    {FAULT_CURRENT_REVERSED,       BIT(12)},
    {FAULT_OUTPUTS_UNAVAILABLE,    BIT(13)},
    {FAULT_CONTROLS_SILENT,        BIT(14)},
    {FAULT_UNIT_FROZEN,            BIT(15)},
    {FAULT_UNIT_INTERNAL,          BIT(15)},
    {FAULT_CELL_OVER_VOLTAGE,      BIT(16)},
    {FAULT_CELL_UNDER_VOLTAGE,     BIT(17)},
    {FAULT_UNDER_VOLTAGE_LOCK,     BIT(17)},
    {FAULT_DEEP_SLEEP,             BIT(17)},
    {FAULT_CELL_OVER_TEMPERATURE,  BIT(18)},
    {FAULT_TOO_COLD_TO_CHARGE,     BIT(19)},
    {FAULT_TOO_COLD_TO_DISCHARGE,  BIT(19)},
    {0},
};

static const uint8_t failure_bits[FAILURE_COUNT] = {
    [FAILURE_OVER_CURRENT]        = ABOVE_MAXIMUM,
    [FAILURE_LOAD_SHORTED]        = NOT_RISING | NOT_FALLING,
    [FAILURE_LOAD_OPEN]           = VOLTAGE_TOO_HIGH,
    [FAILURE_NO_CURRENT]          = NOT_RISING,
    [FAILURE_NOT_RISING]          = NOT_RISING,
    [FAILURE_CURRENT_NOT_FALLING] = TOOK_TOO_LONG | NOT_FALLING,
    [FAILURE_LOAD_TOO_HIGH]       = TOOK_TOO_LONG | VOLTAGE_TOO_HIGH,
    [FAILURE_TOO_SLOW]            = TOOK_TOO_LONG,
    [FAILURE_WELDED]              = VOLTAGE_TOO_HIGH,
};

/* Prohelion's contactors 1 to 5. */
static const enum contactor roles[] = {
    CONTACTOR_NEGATIVE, CONTACTOR_PRECHARGE, CONTACTOR_POSITIVE,
    CONTACTOR_CHARGE_NEGATIVE, CONTACTOR_CHARGE_POSITIVE,
};

/* clang-format on */

static double sensed(const struct core *core, enum sensed quantity, double otherwise)
{
    double value = sensor_value(&core->sensor, &core->settings, quantity, core->now_ms);

    return isnan(value) ? otherwise : value;
}

/* No fault may hold the machine in SAFE without some reason to show. */
static uint32_t reason_of(const struct core *core)
{
    uint32_t reason = fault_bits_of(reason_bits, &core->faults);

    if (switching_fault_signals(&core->faults) & SIGNAL_PRECHARGE_FAIL)
        reason |= REASON_PRECHARGE;
    return reason == 0 && core->faults.effects.opens ? REASON_SELF_TEST : reason;
}

static uint8_t precharge_failure_of(const struct core *core)
{
    const struct precharge_watch *watch = &core->precharge;
    bool was_too_high = watch->last_failure == FAILURE_CURRENT_NOT_FALLING &&
                        is_above(watch->value, core->settings.precharge.end_current_a);

    return (uint8_t)(failure_bits[watch->last_failure] | (watch->last_flowed_in ? FLOWS_IN : 0) |
                     (was_too_high ? TOO_HIGH_FOR_PRECHARGE : 0));
}

static void encode_state(const struct telemetry_source *source, uint8_t *data)
{
    const struct core *core = source->core;
    unsigned failed = core_failed_contactors(core);

    put_le(data, 2, source->state_code);
    data[2] = precharge_failure_of(core);
    for (size_t index = 0; index < LENGTH_OF(roles); index++) {
        if (failed & BIT(roles[index]))
            data[3] |= (uint8_t)BIT(index);
    }
    put_le(data + 4, 4, reason_of(core));
}

static void encode_identity(const struct telemetry_source *source, uint8_t *data)
{
    put_le(data, 4, DEVICE_TYPE);
    put_le(data + 4, 4, source->core->settings.prohelion.serial);
}

static void encode_version(const struct telemetry_source *source, uint8_t *data)
{
    data[0] = (uint8_t)source->report.version_major;
    data[1] = (uint8_t)source->report.version_minor;
}

/* Positive discharges, the opposite of Gen1. */
static void encode_current(const struct telemetry_source *source, uint8_t *data)
{
    double current_a = source->report.current_a;

    put_signed(data, 4, -1000 * sensed(source->core, SENSED_CURRENT_A, current_a));
    put_signed(data + 4, 4, -1000 * current_a);
}

/* Without a sensor, a side is known only while its pole is closed. */
static double far_side_v(const struct telemetry_source *source, enum sensed side,
                         enum contactor pole)
{
    bool is_closed = (source->core->interlock.commanded & BIT(pole)) != 0;

    return sensed(source->core, side, is_closed ? source->report.voltage_v : 0);
}

static void encode_voltages(const struct telemetry_source *source, uint8_t *data)
{
    put_signed(data, 4, 1000 * sensed(source->core, SENSED_BATTERY_V, source->report.voltage_v));
    put_signed(data + 4, 4, 1000 * far_side_v(source, SENSED_LOAD_V, CONTACTOR_POSITIVE));
}

static void encode_power(const struct telemetry_source *source, uint8_t *data)
{
    put_signed(data, 4, 1000 * far_side_v(source, SENSED_CHARGER_V, CONTACTOR_CHARGE_POSITIVE));
    put_signed(data + 4, 4, -1000 * source->report.voltage_v * source->report.current_a);
}

static void encode_soc(const struct telemetry_source *source, uint8_t *data)
{
    const struct battery_report *report = &source->report;
    const struct span *open_circuit = &source->core->pack.summary.open_circuit;

    put_unsigned(data, 2, 10 * report->soc_percent);
    put_unsigned(data + 2, 2, 10 * report->soc_percent / 100 * report->online_ah);
    put_unsigned(data + 4, 2,
                 1000 * (open_circuit->lowest.value + open_circuit->highest.value) / 2);
    put_unsigned(data + 6, 2, 10 * report->soh_percent);
}

static void encode_limits(const struct telemetry_source *source, uint8_t *data)
{
    put_signed(data, 4, 1000 * source->report.discharge_a);
    put_signed(data + 4, 4, 1000 * source->report.charge_a);
}

static void encode_balancing(const struct telemetry_source *source, uint8_t *data)
{
    int bleeding = 0;

    for (int index = 0; index < MAX_UNITS; index++)
        bleeding += __builtin_popcount(source->core->balancing.cells[index]);

    put_unsigned(data, 4, 1000 * source->report.voltage_v);
    put_unsigned(data + 4, 2, 1000 * source->core->settings.cell.balance_start_v);
    put_le(data + 6, 2, bleeding);
}

/* Nodes count from 0, as in their IDs, and cells and sensors from 1. */
static void put_cell(const struct settings *settings, struct located cell, uint8_t *data)
{
    put_unsigned(data, 2, 1000 * cell.value);
    data[2] = (uint8_t)board_of_cell(settings, CELLS_PER_NODE, cell.unit, cell.position);
    data[3] = (uint8_t)((cell.position - 1) % CELLS_PER_NODE + 1);
}

static void encode_cell_extremes(const struct telemetry_source *source, uint8_t *data)
{
    put_cell(&source->core->settings, source->report.cells.highest, data);
    put_cell(&source->core->settings, source->report.cells.lowest, data + 4);
}

static void put_sensor(const struct settings *settings, struct located sensor, uint8_t *data)
{
    put_signed(data, 2, 10 * sensor.value);
    data[2] = (uint8_t)board_of_cell(settings, CELLS_PER_NODE, sensor.unit, 1);
    data[3] = (uint8_t)sensor.position;
}

static void encode_temperature_extremes(const struct telemetry_source *source, uint8_t *data)
{
    put_sensor(&source->core->settings, source->report.temperatures.highest, data);
    put_sensor(&source->core->settings, source->report.temperatures.lowest, data + 4);
}

/* Counts */

static void put_census(const struct core *core, uint8_t *data,
                       int (*count_of)(const struct settings *settings, int address))
{
    int configured = 0;
    int found = 0;

    for (int address = 1; address <= core->settings.units.count; address++) {
        configured += count_of(&core->settings, address);
        if (pack_is_fresh(&core->pack, &core->settings, address, QUANTITY_CELLS, core->now_ms))
            found += count_of(&core->settings, address);
    }
    put_le(data, 2, configured);
    put_le(data + 2, 2, found);
    put_le(data + 4, 2, configured - found);
}

static int cells_of(const struct settings *settings, int address)
{
    return per_unit_value(&settings->units.cells, address);
}

static int nodes_of(const struct settings *settings, int address)
{
    return (cells_of(settings, address) + CELLS_PER_NODE - 1) / CELLS_PER_NODE;
}

static int sensors_of(const struct settings *settings, int address)
{
    return per_unit_value(&settings->units.sensors, address);
}

static void encode_node_count(const struct telemetry_source *source, uint8_t *data)
{
    put_census(source->core, data, nodes_of);
}

static void encode_cell_count(const struct telemetry_source *source, uint8_t *data)
{
    put_census(source->core, data, cells_of);
}

static void encode_sensor_count(const struct telemetry_source *source, uint8_t *data)
{
    put_census(source->core, data, sensors_of);
}

/* To the charge controller, in bmsd's own layout */

static bool has_controller(const struct settings *settings)
{
    return settings->prohelion.charge_method == CHARGE_METHOD_EVSE;
}

static enum port_phase port_phase_of(const struct core *core)
{
    int code = machine_state(&core->machine)->code;

    if (core->interlock.commanded & BIT(CONTACTOR_CHARGE_POSITIVE))
        return code == CHARGE_ENABLED ? PORT_CHARGING : PORT_STOPPING;
    if (code == CHARGE_INIT)
        return PORT_STARTING;
    if (code == CHARGE_CONNECT)
        return PORT_PRECHARGING;
    return code == CHARGE_STOPPING ? PORT_OPEN : PORT_UNUSED;
}

static void encode_port(const struct telemetry_source *source, uint8_t *data)
{
    const struct battery_report *report = &source->report;
    enum port_phase phase = port_phase_of(source->core);

    /* Limits are rounded down. */
    data[0] = (uint8_t)phase;
    put_unsigned(data + 1, 1, floor(report->soc_percent));
    put_unsigned(data + 2, 2, phase == PORT_CHARGING ? floor(10 * report->charge_a + 1e-6) : 0);
    put_unsigned(data + 4, 2, floor(10 * report->charge_v + 1e-6));
    put_unsigned(data + 6, 2, 10 * report->voltage_v);
}

/* Nodes */

static const struct measurement *of_node(const struct telemetry_source *source,
                                         enum quantity quantity)
{
    return pack_measurement(&source->core->pack, source->board.address, quantity);
}

static void encode_node_sum(const struct telemetry_source *source, uint8_t *data)
{
    const double *cells_v = of_node(source, QUANTITY_CELLS)->trusted + source->board.first_cell;
    double sum_v = 0;

    for (int cell = 0; cell < source->board.cells; cell++)
        sum_v += cells_v[cell];
    put_unsigned(data, 4, 1000 * sum_v);
}

static void encode_node_cells(const struct telemetry_source *source, uint8_t *data)
{
    const double *cells_v = of_node(source, QUANTITY_CELLS)->trusted + source->board.first_cell;
    int cell = (source->frame_index - 1) * CELLS_PER_FRAME;

    for (int slot = 0; slot < CELLS_PER_FRAME && cell < source->board.cells; slot++, data += 2)
        put_unsigned(data, 2, 1000 * cells_v[cell++]);
}

static int node_sensors(const struct telemetry_source *source)
{
    int before = source->board.part * SENSORS_PER_NODE;

    return (int)clamp(of_node(source, QUANTITY_TEMPERATURES)->trusted_count - before, 0,
                      SENSORS_PER_NODE);
}

static void encode_node_sensors(const struct telemetry_source *source, uint8_t *data)
{
    const double *sensors_c = of_node(source, QUANTITY_TEMPERATURES)->trusted;
    int first = source->board.part * SENSORS_PER_NODE;

    for (int slot = 0; slot < node_sensors(source); slot++, data += 2) {
        if (!isnan(sensors_c[first + slot]))
            put_signed(data, 2, 10 * sensors_c[first + slot]);
    }
}

static void encode_node_status(const struct telemetry_source *source, uint8_t *data)
{
    const struct board *board = &source->board;
    unsigned bleeding = (source->core->balancing.cells[board->address - 1] >> board->first_cell) &
                        (BIT(board->cells) - 1);

    data[0] = (uint8_t)board->cells;
    data[2] = (uint8_t)node_sensors(source);
    put_le(data + 4, 2, bleeding);
    put_le(data + 6, 2, bleeding);
}

/* clang-format off */

/* Prohelion publishes no periods, so these are bmsd's own. */
static const struct pack_frame frames[] = {
    {0x06,  100, .encode = encode_state, .follows_state = true, .has_state = true},
    {0x0C,  100, .encode = encode_limits, .follows_state = true},
    {OFFSET_TO_CONTROLLER, 100, .encode = encode_port, .follows_state = true,
     .applies = has_controller},
    {0x07,  100, .encode = encode_current},
    {0x08,  100, .encode = encode_voltages},
    {0x09,  500, .encode = encode_power},
    {0x0E,  500, .encode = encode_cell_extremes},
    {0x00, 1000, .encode = encode_identity},
    {0x01, 1000, .encode = encode_version},
    {0x0A, 1000, .encode = encode_soc},
    {0x0D, 1000, .encode = encode_balancing},
    {0x0F, 1000, .encode = encode_temperature_extremes},
    {0xF4, 1000, .encode = encode_node_count},
    {0xF5, 1000, .encode = encode_cell_count},
    {0xF6, 1000, .encode = encode_sensor_count},
};

static telemetry_encoder *const node_frames[] = {
    encode_node_sum,
    encode_node_cells, encode_node_cells, encode_node_cells, encode_node_cells,
    encode_node_sensors,
    encode_node_status,
};

/* clang-format on */

_Static_assert(LENGTH_OF(frames) <= MAX_PACK_FRAMES, "raise MAX_PACK_FRAMES");

const struct dialect gen2_dialect = {
    .frames = frames,
    .frame_count = LENGTH_OF(frames),
    .cells_per_board = CELLS_PER_NODE,
    .first_board_offset = 0x10,
    .board_stride = 8,
    .board_frames = node_frames,
    .board_frame_count = LENGTH_OF(node_frames),
};
