/*
 * Every setting, once. Parsing, checking and docs/settings.md all come from this table.
 *
 * Where a row names a REC instruction, its range covers the one in table 15 of REC's manual.
 * A derived default and an `only_with` may look only at rows above their own.
 */
#include "bmsd/core/settings/settings_bridge.h"
#include "bmsd/core/settings/settings_choices.h"
#include "bmsd/core/settings/settings_defaults.h"
#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/core/settings/settings_machines.h"
#include "bmsd/core/settings/settings_soc.h"
#include "bmsd/core/settings/settings_units.h"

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

#include "rows/battery.def"
#include "rows/units.def"
#include "rows/inverter.def"
#include "rows/charger.def"
#include "rows/outputs.def"
#include "rows/prohelion.def"
#include "rows/precharge.def"
#include "rows/switching.def"
#include "rows/soc.def"
#include "rows/extras.def"
#include "rows/bridge.def"
};

/* clang-format on */

const size_t settings_count = LENGTH_OF(settings_table);

_Static_assert(LENGTH_OF(settings_table) <= MAX_SETTINGS, "raise MAX_SETTINGS");
