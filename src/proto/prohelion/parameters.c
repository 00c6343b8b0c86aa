#include "bmsd/proto/prohelion/parameters.h"

#include "bmsd/proto/bytes.h"
#include "bmsd/proto/prohelion/bus.h"
#include "bmsd/proto/prohelion/telemetry.h"

#include <string.h>
#include <strings.h>

#define SOC_KEY "counters.soc_percent"

enum {
    COMMAND_WRITE = 0x00,
    COMMAND_READ = 0x01,
    COMMAND_SOC_RESET = 0x98,
};

/* Those that are no plain multiple of a setting. */
enum {
    ID_BITRATE = 0x33,
    ID_PARALLEL_NODES = 0x36,
    ID_MODES = 0x3B,
    ID_CURRENT_SCALE = 0x45,
    ID_NODES = 0x48,
    ID_NODE_0_CELLS = 0x49,
    ID_NODE_0_SENSORS = 0x4A,
    ID_NODE_1_CELLS = 0x4B,
    ID_NODE_1_SENSORS = 0x4C,
    ID_SOC = 0x4E,
    ID_SAVE = 0xFF,
};

enum {
    MODE_STANDALONE = 0x01,
    MODE_VICTRON = 0x04,
    CELLS_PER_NODE = 8,
    NOMINAL_SCALE = 10000,
};

static const int bitrates[] = {50000, 100000, 125000, 250000, 500000, 1000000};

static const struct setting *setting_for(int id)
{
    for (size_t row = 0; row < settings_count; row++) {
        if (settings_table[row].parameter.id == id && settings_table[row].parameter.scale != 0)
            return &settings_table[row];
    }
    return NULL;
}

static bool is_signed(const struct setting *setting)
{
    return setting != NULL && setting->minimum < 0;
}

static bool speaks_victron(const struct settings *settings)
{
    return strcasecmp(settings->inverter.protocol, "victron") == 0;
}

/* Reading */

static double bitrate_code(int bitrate)
{
    for (size_t code = 0; code < LENGTH_OF(bitrates); code++) {
        if (bitrates[code] == bitrate)
            return (double)code;
    }
    return NAN;
}

static double node_sensors(const struct settings *settings, int node)
{
    struct board board = board_at(settings, CELLS_PER_NODE, node);

    return board.cells > 0 && board.part == 0
               ? per_unit_value(&settings->units.sensors, board.address)
               : 0;
}

/* In the parameter's own steps. NaN where there is none. */
static double value_of(const struct core *core, const struct settings *stored, int id)
{
    const struct setting *setting = setting_for(id);

    switch (id) {
    case ID_BITRATE:
        return bitrate_code(stored->prohelion.can.bitrate);
    case ID_MODES:
        return (stored->prohelion.standalone ? MODE_STANDALONE : 0) +
               (speaks_victron(stored) ? MODE_VICTRON : 0);
    case ID_CURRENT_SCALE:
        return NOMINAL_SCALE;
    case ID_PARALLEL_NODES:
        return settings_strings(stored);
    case ID_NODES:
        return boards_count(stored, CELLS_PER_NODE);
    case ID_NODE_0_CELLS:
    case ID_NODE_1_CELLS:
        return board_at(stored, CELLS_PER_NODE, id == ID_NODE_1_CELLS).cells;
    case ID_NODE_0_SENSORS:
    case ID_NODE_1_SENSORS:
        return node_sensors(stored, id == ID_NODE_1_SENSORS);
    case ID_SOC:
        return soc_percent(&core->soc) / stored->prohelion.soc_step_percent;
    default:
        return setting != NULL ? setting_number(stored, setting) * setting->parameter.scale : NAN;
    }
}

/* Writing */

static enum parameter_outcome refuse(struct parameter_result *result, int id, const char *why)
{
    problem_set(&result->problem, "parameter 0x%02X %s", (unsigned)id, why);
    return PARAMETER_REFUSED;
}

static enum parameter_outcome write_modes(const struct settings *stored, uint32_t modes,
                                          struct parameter_result *result)
{
    bool wants_victron = (modes & MODE_VICTRON) != 0;

    if (modes & ~(uint32_t)(MODE_STANDALONE | MODE_VICTRON))
        return refuse(result, ID_MODES, "has only the modes 1, standalone, and 4, Victron");

    changes_add(&result->changes, "prohelion.standalone", "%s",
                (modes & MODE_STANDALONE) ? "true" : "false");
    if (wants_victron != speaks_victron(stored))
        changes_add(&result->changes, "inverter.protocol", "%s",
                    wants_victron ? "victron" : "none");
    return PARAMETER_CHANGES;
}

static enum parameter_outcome write_value(const struct settings *stored, int id, uint32_t raw,
                                          struct parameter_result *result)
{
    const struct setting *setting = setting_for(id);
    double steps = is_signed(setting) ? (int16_t)raw : (double)raw;

    if (id == ID_MODES)
        return write_modes(stored, raw, result);

    if (setting != NULL)
        changes_add(&result->changes, setting->key, "%.10g", steps / setting->parameter.scale);
    else if (id == ID_SOC)
        changes_add(&result->changes, SOC_KEY, "%.10g", steps * stored->prohelion.soc_step_percent);
    else if (id == ID_BITRATE && raw < LENGTH_OF(bitrates))
        changes_add(&result->changes, "prohelion.bitrate", "%d", bitrates[raw]);
    else
        return refuse(result, id, id == ID_BITRATE ? "takes 0 to 5" : "follows the group `units`");
    return PARAMETER_CHANGES;
}

enum parameter_outcome parameters_take(const struct core *core, const struct settings *stored,
                                       const struct can_message *message,
                                       struct parameter_result *result)
{
    uint32_t config_id = (uint32_t)core->settings.prohelion.base_id + OFFSET_48V_CONFIG;
    uint32_t raw = get_le(message->data, 2);
    int command = message->data[6];
    int id = message->data[7];

    if (core->settings.machine != MACHINE_48V || message->extended || message->id != config_id ||
        message->length != CAN_DATA_SIZE)
        return PARAMETER_NOTHING;

    result->changes.count = 0;
    if (command == COMMAND_SOC_RESET) {
        changes_add(&result->changes, SOC_KEY, "%.10g", raw / 10.0);
        return PARAMETER_CHANGES;
    }
    if (command != COMMAND_READ && command != COMMAND_WRITE)
        return refuse(result, id, "has the commands 0, write, and 1, read");
    if (id == ID_SAVE && command == COMMAND_WRITE)
        return PARAMETER_SAVE;

    double value = value_of(core, stored, id);

    if (isnan(value))
        return refuse(result, id, "has no value in bmsd");

    result->reply = *message;
    (is_signed(setting_for(id)) ? put_signed : put_unsigned)(result->reply.data, 2, value);
    if (command == COMMAND_READ)
        return PARAMETER_REPLY;

    /* A tool that writes back all it has read must not store a value that was cut to 16 bits. */
    if (id != ID_SOC && memcmp(result->reply.data, message->data, 2) == 0)
        return PARAMETER_NOTHING;
    return write_value(stored, id, raw, result);
}
