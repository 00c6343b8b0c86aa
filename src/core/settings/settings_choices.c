/* The names and the conditions that rows of the settings table refer to. */
#include "bmsd/core/settings/settings_choices.h"

#include "bmsd/core/settings/chemistry.h"

/* clang-format off */

const struct choice chemistry_names[] = {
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

const struct choice topology_names[] = {
    {"series", TOPOLOGY_SERIES, "serial"},
    {"parallel", TOPOLOGY_PARALLEL, NULL},
    {0},
};

const struct choice driver_names[] = {
    {"gpio", OUTPUT_DRIVER_GPIO, NULL},
    {"canopen", OUTPUT_DRIVER_CANOPEN, NULL},
    {"none", OUTPUT_DRIVER_NONE, NULL},
    {0},
};

const struct choice pull_names[] = {
    {"none", PULL_NONE, NULL},
    {"up", PULL_UP, NULL},
    {"down", PULL_DOWN, NULL},
    {0},
};

const struct choice task_quantity_names[] = {
    {"nothing", TASK_NOTHING, NULL},
    {"voltage", TASK_VOLTAGE, NULL},
    {"temperature", TASK_TEMPERATURE, NULL},
    {"current", TASK_CURRENT, NULL},
    {"soc", TASK_SOC, NULL},
    {"lowest_cell", TASK_LOWEST_CELL, NULL},
    {"highest_cell", TASK_HIGHEST_CELL, NULL},
    {"charge_enable", TASK_CHARGE_ENABLE, NULL},
    {"discharge_enable", TASK_DISCHARGE_ENABLE, NULL},
    {0},
};

const struct choice task_side_names[] = {
    {"above", TASK_ABOVE, NULL},
    {"below", TASK_BELOW, NULL},
    {0},
};

/* clang-format on */

static bool is_parallel(const struct settings *settings)
{
    return settings->battery.topology == TOPOLOGY_PARALLEL;
}

static bool drives_gpio(const struct settings *settings)
{
    return settings->outputs.driver == OUTPUT_DRIVER_GPIO;
}

static bool drives_canopen(const struct settings *settings)
{
    return settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;
}

const struct setting_condition with_parallel = {is_parallel, "topology = \"parallel\""};
const struct setting_condition with_gpio = {drives_gpio, "driver = \"gpio\""};
const struct setting_condition with_canopen = {drives_canopen, "driver = \"canopen\""};
