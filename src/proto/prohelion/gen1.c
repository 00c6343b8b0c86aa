/* The telemetry of Prohelion's first BMU. Where its manual and a capture differ, as captured. */
#include "bmsd/proto/bytes.h"
#include "bmsd/proto/prohelion/telemetry.h"

enum {
    DEVICE_ID = 0x1000,
    CELLS_PER_CMU = 8,
    CELLS_PER_FRAME = 4,
    NO_CELL = -32768,
    LARGEST_UNTRUSTED_MV = 32766,
    PRECHARGE_CODE = 3,

    SUPPLY_GOOD = 0x10,
    CMUS_POWERED = 0x80,
    SOC_INVALID = 0x200,
    EXTRA_CELL = 0x1000,
};

/* clang-format off */

static const struct fault_bits status_bits[] = {
    {FAULT_CELL_OVER_VOLTAGE,     0x001},
    {FAULT_CELL_UNDER_VOLTAGE,    0x002},
    {FAULT_UNDER_VOLTAGE_LOCK,    0x002},
    {FAULT_DEEP_SLEEP,            0x002},
    {FAULT_CELL_OVER_TEMPERATURE, 0x004},
    {FAULT_CELL_MEASUREMENT,      0x008},
    {FAULT_TEMPERATURE_SENSOR,    0x008},
    {FAULT_CURRENT_SENSOR,        0x008},
    {FAULT_CURRENT_REVERSED,      0x008},
    {FAULT_UNIT_FROZEN,           0x008},
    {FAULT_UNIT_INTERNAL,         0x008},
    {FAULT_UNIT_SILENT,           0x010},
    {FAULT_CONTROLS_SILENT,       0x020},
    {FAULT_ISOLATION,             0x100},
    {FAULT_CONTACTOR_SUPPLY,      0x400},
    {FAULT_CONTACTOR_WELDED,      0x800},
    {FAULT_CONTACTOR_NOT_CLOSED,  0x800},
    {FAULT_CURRENT_WHILE_OPEN,    0x800},
    {FAULT_LOAD_LIVE,             0x800},
    {FAULT_LOAD_LOST,             0x800},
    {0},
};

/* Prohelion's contactors 1, 2 and 3. */
static const struct {
    enum contactor role;
    uint8_t error;
    uint8_t on;
} drivers[] = {
    {CONTACTOR_NEGATIVE,  0x01, 0x04},
    {CONTACTOR_POSITIVE,  0x02, 0x08},
    {CONTACTOR_PRECHARGE, 0x20, 0x40},
};

/* clang-format on */

/* Too many cells or units has a bit of its own. Too few is a board that does not answer. */
static uint32_t count_status(const struct core *core, enum fault_id id)
{
    const struct fault_state *state = &core->faults.states[id];

    if (!state->active)
        return 0;
    return state->evidence.value > state->evidence.threshold ? EXTRA_CELL : 0x010;
}

static uint32_t status_of(const struct core *core)
{
    return fault_bits_of(status_bits, &core->faults) | count_status(core, FAULT_CELL_COUNT) |
           count_status(core, FAULT_UNIT_COUNT) |
           ((core->outputs & BIT(OUTPUT_UNIT_ENABLE)) ? CMUS_POWERED : 0U) |
           (core_soc_is_valid(core) ? 0U : SOC_INVALID);
}

static void encode_identity(const struct telemetry_source *source, uint8_t *data)
{
    put_le(data, 4, DEVICE_ID);
    put_le(data + 4, 4, source->core->settings.prohelion.serial);
}

static void encode_soc(const struct telemetry_source *source, uint8_t *data)
{
    const struct battery_report *report = &source->report;
    bool is_empty = is_below(report->cells.lowest.value, source->core->settings.cell.empty_v);
    double used_ah = source->core->account.used_ah;

    /* Prohelion's SOC is its Ah as a share of the capacity, whatever bmsd's own estimate is. */
    put_float_le(data, used_ah);
    put_float_le(data + 4, is_empty ? 0 : clamp(1 - used_ah / report->installed_ah, 0, 1));
}

static void encode_balance_soc(const struct telemetry_source *source, uint8_t *data)
{
    double balance_ah = source->core->account.balance_ah;

    put_float_le(data, balance_ah);
    put_float_le(data + 4, balance_ah / source->report.installed_ah);
}

static void encode_charger_control(const struct telemetry_source *source, uint8_t *data)
{
    const struct settings *settings = &source->core->settings;
    const struct battery_report *report = &source->report;

    put_signed(data, 2, 1000 * (settings->cell.charge_v - report->cells.highest.value));
    put_signed(data + 2, 2,
               10 * (report->temperatures.highest.value - settings->cell.max_temperature_c));
    put_signed(data + 4, 2, 1000 * (settings->cell.empty_v - report->cells.lowest.value));
    put_unsigned(data + 6, 2, report->installed_ah);
}

static void encode_state(const struct telemetry_source *source, uint8_t *data)
{
    const struct core *core = source->core;
    unsigned failed = core_failed_contactors(core);
    int code = source->state_code;

    data[0] = core->faults.states[FAULT_CONTACTOR_SUPPLY].active ? 0 : SUPPLY_GOOD;
    for (size_t index = 0; index < LENGTH_OF(drivers); index++) {
        if (core->interlock.commanded & BIT(drivers[index].role))
            data[0] |= drivers[index].on;
        if (failed & BIT(drivers[index].role))
            data[0] |= drivers[index].error;
    }

    data[1] = (uint8_t)code;
    data[6] = code != PRECHARGE_CODE;
    if (code == PRECHARGE_CODE)
        put_unsigned(data + 7, 1, (double)(core->now_ms - core->machine.entered_ms) / 10);
}

/* CMUs count from 1, and their cells from 0. */
static void put_cell_place(const struct settings *settings, struct located cell, uint8_t *data)
{
    data[0] = (uint8_t)(1 + board_of_cell(settings, CELLS_PER_CMU, cell.unit, cell.position));
    data[1] = (uint8_t)((cell.position - 1) % CELLS_PER_CMU);
}

static void encode_cell_extremes(const struct telemetry_source *source, uint8_t *data)
{
    const struct span *cells = &source->report.cells;

    put_unsigned(data, 2, 1000 * cells->lowest.value);
    put_unsigned(data + 2, 2, 1000 * cells->highest.value);
    put_cell_place(&source->core->settings, cells->lowest, data + 4);
    put_cell_place(&source->core->settings, cells->highest, data + 6);
}

/* Signed, as in the CMUs' frames, although Prohelion declares these two unsigned. */
static void encode_temperature_extremes(const struct telemetry_source *source, uint8_t *data)
{
    const struct settings *settings = &source->core->settings;
    const struct span *sensors = &source->report.temperatures;

    put_signed(data, 2, 10 * sensors->lowest.value);
    put_signed(data + 2, 2, 10 * sensors->highest.value);
    data[4] = (uint8_t)(1 + board_of_cell(settings, CELLS_PER_CMU, sensors->lowest.unit, 1));
    data[6] = (uint8_t)(1 + board_of_cell(settings, CELLS_PER_CMU, sensors->highest.unit, 1));
}

static void encode_pack(const struct telemetry_source *source, uint8_t *data)
{
    put_unsigned(data, 4, 1000 * source->report.voltage_v);
    put_signed(data + 4, 4, 1000 * source->report.current_a);
}

static void encode_status(const struct telemetry_source *source, uint8_t *data)
{
    const struct settings *settings = &source->core->settings;

    put_unsigned(data, 2, 1000 * settings->cell.charge_v);
    put_unsigned(data + 2, 2,
                 1000 * (settings->cell.charge_v - settings->prohelion.balance_hysteresis_v));
    data[4] = (uint8_t)status_of(source->core);
    data[5] = (uint8_t)boards_count(settings, CELLS_PER_CMU);
    put_unsigned(data + 6, 2, 100 * source->report.version_major + source->report.version_minor);
}

/* bmsd has no tachometers and does not measure its supply. A BMU without fans sends 0 too. */
static void encode_fans(const struct telemetry_source *source, uint8_t *data)
{
    put_le(data, 4, 0);
}

static void encode_extended_status(const struct telemetry_source *source, uint8_t *data)
{
    put_le(data, 4, status_of(source->core));
}

/* CMUs */

/* A CMU has one sensor at its cells: the unit's hottest, or the battery's where it has none. */
static void encode_cmu(const struct telemetry_source *source, uint8_t *data)
{
    const struct pack *pack = &source->core->pack;
    int address = source->board.address;
    struct located hottest = pack_measurement(pack, address, QUANTITY_TEMPERATURES)->span.highest;
    struct located board = pack_measurement(pack, address, QUANTITY_UNIT_TEMPERATURE)->span.highest;
    double cell_c = hottest.unit != 0 ? hottest.value : source->report.temperatures.highest.value;

    put_le(data, 4, source->board_index + 1);
    put_signed(data + 4, 2, 10 * (board.unit != 0 ? board.value : cell_c));
    put_signed(data + 6, 2, 10 * cell_c);
}

/* A reading that is not to be trusted goes out as its negative. */
static double cell_mv(double read_v)
{
    if (read_v >= LOWEST_PLAUSIBLE_CELL_V && read_v <= HIGHEST_PLAUSIBLE_CELL_V)
        return 1000 * read_v;
    return -clamp(1000 * read_v, 1, LARGEST_UNTRUSTED_MV);
}

static void encode_cells(const struct telemetry_source *source, uint8_t *data)
{
    const struct board *board = &source->board;
    const double *read_v =
        pack_measurement(&source->core->pack, board->address, QUANTITY_CELLS)->read;

    for (int slot = 0; slot < CELLS_PER_FRAME; slot++, data += 2) {
        int cell = (source->frame_index - 1) * CELLS_PER_FRAME + slot;

        put_signed(data, 2,
                   cell < board->cells ? cell_mv(read_v[board->first_cell + cell]) : NO_CELL);
    }
}

/* clang-format off */

static const struct pack_frame frames[] = {
    {0xF7, 1000, .encode = encode_state, .follows_state = true, .has_state = true},
    {0xFD, 1000, .encode = encode_extended_status, .follows_state = true},
    {0xFA,  100, .encode = encode_pack},
    {0xF6,  100, .encode = encode_charger_control},
    {0xF8,  100, .encode = encode_cell_extremes},
    {0x00, 1000, .encode = encode_identity},
    {0xF4, 1000, .encode = encode_soc},
    {0xF5, 1000, .encode = encode_balance_soc},
    {0xF9, 1000, .encode = encode_temperature_extremes},
    {0xFB, 1000, .encode = encode_status},
    {0xFC, 1000, .encode = encode_fans},
};

/* clang-format on */

static telemetry_encoder *const cmu_frames[] = {encode_cmu, encode_cells, encode_cells};

const struct dialect gen1_dialect = {
    .frames = frames,
    .frame_count = LENGTH_OF(frames),
    .cells_per_board = CELLS_PER_CMU,
    .first_board_offset = 0x01,
    .board_stride = 3,
    .board_frames = cmu_frames,
    .board_frame_count = LENGTH_OF(cmu_frames),
};
