#include "bmsd/proto/service/rec_registers.h"

#include "bmsd/core/settings/chemistry.h"
#include "bmsd/core/settings/settings_choices.h"
#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/proto/equipment/charger.h"
#include "bmsd/proto/equipment/inverter.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

/* The task word. Its layout is a user's report of REC's word, for another model. */
#define TASK_ABOVE_BIT BIT(30)
#define TASK_IS_ON_BIT BIT(28)
#define TASK_RESERVED_BITS 0x20F80000U
#define TASK_QUANTITY_SHIFT 24U
#define TASK_QUANTITY_MASK 0xFU
#define TASK_ERROR_BITS 0x7FFFFU

/* Table 18: 29-bit IDs. */
#define CANS_EXTENDED_BIT BIT(7)

struct source {
    const struct core *core;
    const struct settings *stored;
    enum task_id task;
};

/* An instruction whose number is not simply the value of its key. */
struct translation {
    const char *name;
    double (*read)(const struct source *source);
    bool (*write)(const char *key, uint32_t number, struct changes *changes);
    const char *key; /* or a task's group */
    enum task_id task;
};

void changes_add(struct changes *changes, const char *key, const char *format, ...)
{
    va_list arguments;

    if (changes->count == MAX_CHANGES)
        return;

    struct change *change = &changes->list[changes->count++];

    text_format(change->key, sizeof change->key, "%s", key);
    va_start(arguments, format);
    vsnprintf(change->value, sizeof change->value, format, arguments);
    va_end(arguments);
}

static double read_chemistry(const struct source *source)
{
    return chemistries[source->stored->battery.chemistry].rec_number;
}

static bool write_chemistry(const char *key, uint32_t number, struct changes *changes)
{
    for (int id = 0; id < CHEMISTRY_COUNT && changes->count == 0; id++) {
        if ((uint32_t)chemistries[id].rec_number == number)
            changes_add(changes, key, "%s", choice_name(chemistry_names, id));
    }
    return changes->count > 0;
}

static double read_topology(const struct source *source)
{
    return source->stored->battery.topology == TOPOLOGY_PARALLEL;
}

static bool write_topology(const char *key, uint32_t number, struct changes *changes)
{
    changes_add(changes, key, "%s", number == 1 ? "parallel" : "series");
    return number <= 1;
}

/* To a REC master a charger is one more protocol, which comes with REC's own frames. */
static double read_protocol(const struct source *source)
{
    const struct settings *stored = source->stored;
    const struct can_protocol *inverter = inverter_protocol_find(stored->inverter.protocol);
    const struct can_protocol *charger = charger_protocols[stored->charger.protocol];

    if (charger != NULL && charger->rec_number != NO_REC_NUMBER && !inverter_charges(stored))
        return charger->rec_number;
    return inverter != NULL ? (double)inverter->rec_number : NAN;
}

static const struct can_protocol *inverter_numbered(uint32_t number)
{
    const struct can_protocol *const *protocol = inverter_protocols;

    while (*protocol != NULL && (int64_t)(*protocol)->rec_number != number)
        protocol++;
    return *protocol;
}

static const struct can_protocol *charger_numbered(uint32_t number)
{
    for (size_t id = CHARGER_NONE + 1; id < CHARGER_ID_COUNT; id++) {
        if ((int64_t)charger_protocols[id]->rec_number == number)
            return charger_protocols[id];
    }
    return NULL;
}

/* Choosing an inverter puts the charger back as the file has it. REC's frames alone mean none. */
static bool write_protocol(const char *key, uint32_t number, struct changes *changes)
{
    const struct can_protocol *charger = charger_numbered(number);
    const struct can_protocol *inverter =
        charger != NULL ? &rec_protocol : inverter_numbered(number);
    const char *no_charger = inverter == &rec_protocol ? "none" : "";

    if (inverter == NULL)
        return false;

    changes_add(changes, key, "%s", inverter->name);
    changes_add(changes, "charger.protocol", "%s", charger != NULL ? charger->name : no_charger);
    return true;
}

/* Table 18. */
static const int can_bitrates[] = {100000, 125000, 250000, 500000, 1000000};

/* RSBR 0 is no rate. */
static const int service_bauds[] = {-1, 56000, 115200};

static double code_of(int rate, const int *rates, size_t count)
{
    for (size_t code = 0; code < count; code++) {
        if (rates[code] == rate)
            return (double)code;
    }
    return NAN;
}

static bool write_rate(const char *key, uint32_t code, const int *rates, size_t count,
                       struct changes *changes)
{
    if (code >= count || rates[code] < 0)
        return false;
    changes_add(changes, key, "%d", rates[code]);
    return true;
}

static double read_bitrate(const struct source *source)
{
    const struct inverter_settings *inverter = &source->stored->inverter;

    return code_of(inverter->can.bitrate, can_bitrates, LENGTH_OF(can_bitrates)) +
           (inverter->extended_ids ? CANS_EXTENDED_BIT : 0);
}

static bool write_bitrate(const char *key, uint32_t number, struct changes *changes)
{
    if (!write_rate(key, number & ~CANS_EXTENDED_BIT, can_bitrates, LENGTH_OF(can_bitrates),
                    changes))
        return false;
    changes_add(changes, "inverter.extended_ids", "%s",
                (number & CANS_EXTENDED_BIT) != 0 ? "true" : "false");
    return true;
}

static double read_baud(const struct source *source)
{
    return code_of(source->stored->service_port.baud, service_bauds, LENGTH_OF(service_bauds));
}

static bool write_baud(const char *key, uint32_t number, struct changes *changes)
{
    return write_rate(key, number, service_bauds, LENGTH_OF(service_bauds), changes);
}

static double read_task(const struct source *source)
{
    const struct task_settings *task = &source->stored->tasks[source->task];

    return TASK_RESERVED_BITS | (task->on_when == TASK_ABOVE ? TASK_ABOVE_BIT : 0) |
           (source->core->tasks[source->task].is_on ? TASK_IS_ON_BIT : 0) |
           (unsigned)task->follows << TASK_QUANTITY_SHIFT | task->off_on_errors;
}

static void add_in_group(struct changes *changes, const char *group, const char *name,
                         const char *value)
{
    char key[KEY_SIZE];

    text_format(key, sizeof key, "%s.%s", group, name);
    changes_add(changes, key, "%s", value);
}

static bool write_task(const char *group, uint32_t word, struct changes *changes)
{
    const char *quantity =
        choice_name(task_quantity_names, (int)(word >> TASK_QUANTITY_SHIFT & TASK_QUANTITY_MASK));
    char errors[VALUE_SIZE];

    if (quantity == NULL)
        return false;

    format_rec_errors(word & TASK_ERROR_BITS, errors, sizeof errors);
    add_in_group(changes, group, "follows", quantity);
    add_in_group(changes, group, "on_when", (word & TASK_ABOVE_BIT) != 0 ? "above" : "below");
    add_in_group(changes, group, "off_on_errors", errors);
    return true;
}

/* clang-format off */
static const struct translation translations[] = {
    {"CHEM", read_chemistry, write_chemistry, "battery.chemistry", 0},
    {"SYST", read_topology,  write_topology,  "battery.topology",  0},
    {"CHRG", read_protocol,  write_protocol,  "inverter.protocol", 0},
    {"CANS", read_bitrate,   write_bitrate,   "inverter.bitrate",  0},
    {"RSBR", read_baud,      write_baud,      "service_port.baud", 0},
    {"RE1T", read_task,      write_task,      "relay1",            TASK_RELAY1},
    {"OP1T", read_task,      write_task,      "opto1",             TASK_OPTO1},
};

/* Misprints in the manual, and the two names that read a live value but write a threshold. */
static const char *const aliases[][2] = {
    {"MIN", "MINH"}, {"BALV", "BVOL"}, {"RE1V", "RE1L"}, {"OP1V", "OP1L"},
};
/* clang-format on */

static const struct translation *find_translation(const char *name)
{
    for (size_t row = 0; row < LENGTH_OF(translations); row++) {
        if (strcasecmp(translations[row].name, name) == 0)
            return &translations[row];
    }
    return NULL;
}

static bool is_named(const char *instruction, const char *name)
{
    for (size_t row = 0; row < LENGTH_OF(aliases); row++) {
        if (strcasecmp(aliases[row][0], name) == 0)
            name = aliases[row][1];
    }
    return instruction != NULL && strcasecmp(instruction, name) == 0;
}

/* A setting or a counter that an instruction stands for directly. */
struct plain_register {
    const char *key; /* NULL for none */
    const struct setting *setting;
    const struct counter *counter;
    double scale; /* REC has shares where bmsd has per cent */
    bool is_whole;
};

static struct plain_register find_plain(const char *name)
{
    struct plain_register found = {0};
    const char *unit = "";

    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (is_named(setting->rec_instruction, name)) {
            found = (struct plain_register){.key = setting->key, .setting = setting};
            found.is_whole = setting->type == SETTING_INTEGER || is_named("PRCT", name);
            unit = setting->unit;
        }
    }
    for (size_t row = 0; row < counter_count; row++) {
        const struct counter *counter = &counters[row];

        if (is_named(counter->rec_instruction, name)) {
            found = (struct plain_register){.key = counter->key, .counter = counter};
            found.is_whole = counter->is_whole;
            unit = counter->unit;
        }
    }
    found.scale = strcmp(unit, "%") == 0 ? 100 : 1;
    return found;
}

bool rec_register_read(const char *name, const struct core *core, const struct settings *stored,
                       struct register_value *value)
{
    const struct translation *translation = find_translation(name);
    struct plain_register plain = find_plain(name);

    *value = (struct register_value){NAN, translation != NULL || plain.is_whole};

    if (translation != NULL)
        value->number = translation->read(&(struct source){core, stored, translation->task});
    else if (strcasecmp(name, "RE1V") == 0)
        value->number = core->tasks[TASK_RELAY1].value;
    else if (strcasecmp(name, "OP1V") == 0)
        value->number = core->tasks[TASK_OPTO1].value;
    else if (plain.setting != NULL)
        value->number = setting_number(stored, plain.setting) / plain.scale;
    else if (plain.counter != NULL)
        value->number = plain.counter->get(core) / plain.scale;
    return translation != NULL || plain.key != NULL;
}

/* These keys go higher for vehicles, but their instructions keep the ranges of REC's manual. */
static bool check_rec_maximum(const char *name, double number, struct problem *problem)
{
    static const struct {
        const char *name;
        double maximum;
    } maxima[] = {{"CHAC", 3}, {"DCHC", 3}, {"CCMX", 700}, {"DCMX", 1000}};

    for (size_t index = 0; index < LENGTH_OF(maxima); index++) {
        if (strcasecmp(name, maxima[index].name) == 0 && is_above(number, maxima[index].maximum))
            return problem_set(problem, "%s can be at most %g; set %s by name for more", name,
                               maxima[index].maximum, find_plain(name).key);
    }
    return true;
}

bool rec_register_write(const char *name, const char *text, struct changes *changes,
                        struct problem *problem)
{
    const struct translation *translation = find_translation(name);
    struct plain_register plain = find_plain(name);
    double number = 0;

    *changes = (struct changes){0};
    if (translation == NULL && plain.key == NULL)
        return problem_set(problem, "%.8s is no instruction that can be written", name);
    if (!text_to_number(text, &number))
        return problem_set(
            problem, "%s cannot be \"%.40s\"; use a number, with a point for decimals", name, text);

    if (translation == NULL) {
        changes_add(changes, plain.key, "%.10g", number * plain.scale);
        return check_rec_maximum(name, number, problem);
    }

    if (number != floor(clamp(number, 0, UINT32_MAX)) ||
        !translation->write(translation->key, (uint32_t)number, changes))
        return problem_set(problem, "%s has no code %s in this version; set %s by name instead",
                           name, text, translation->key);
    return true;
}

bool rec_register_keys(const char *name, struct changes *changes)
{
    const struct translation *translation = find_translation(name);
    const char *key = find_plain(name).key;

    /* Code 0 names every key of these three. */
    if (translation != NULL &&
        (translation->write == write_task || translation->write == write_protocol ||
         translation->write == write_bitrate))
        translation->write(translation->key, 0, changes);
    else if (key != NULL)
        changes_add(changes, key, "%s", "");

    for (int index = 0; index < changes->count; index++)
        changes->list[index].value[0] = '\0';
    return changes->count > 0;
}
