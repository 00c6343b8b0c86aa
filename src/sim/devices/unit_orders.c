#include "bmsd/core/base/timing.h"
#include "bmsd/sim/devices/units.h"

#include <string.h>

enum {
    ORDER_LAPSES_MS = 5000,
    NAME_LENGTH = 4,
};

static bool is_named(const char *text, const char *name)
{
    return strncmp(text, name, NAME_LENGTH) == 0 && text[NAME_LENGTH] == ' ';
}

static bool is_only_noted(const char *text)
{
    static const char *const names[] = {"ERRO", "IOJA", "PRCT", "DATE", "TIME", "FUSE"};

    for (size_t index = 0; index < LENGTH_OF(names); index++) {
        if (is_named(text, names[index]))
            return true;
    }
    return false;
}

static bool take_argument(const char *text, double highest, double *argument)
{
    return text_to_number(text + NAME_LENGTH + 1, argument) && *argument >= 0 &&
           *argument <= highest;
}

const char *sim_unit_obey(struct sim_unit *unit, const struct rec_frame *request, int64_t now_ms)
{
    char text[NAME_SIZE] = "";
    double argument = 0;

    text_format(text, sizeof text, "%.*s", request->length, (const char *)request->payload);
    if (unit->ignores_orders)
        return NULL;

    if (strcmp(text, "MEAS") == 0) {
        unit->measured_ms = unit->is_frozen ? unit->measured_ms : LONG_AGO_MS;
    } else if (is_named(text, "BALV")) {
        if (!take_argument(text, UINT16_MAX, &argument))
            return "ERROR1";
        unit->bleeding = (unsigned)argument;
        unit->bleeding_until_ms = now_ms + ORDER_LAPSES_MS;
    } else if (is_named(text, "TYCO")) {
        if (!take_argument(text, 1, &argument))
            return "ERROR1";
        unit->closed_until_ms = argument != 0 ? now_ms + ORDER_LAPSES_MS : LONG_AGO_MS;
    } else if (!is_only_noted(text)) {
        return NULL;
    }
    return "SET";
}

void sim_units_act(const struct sim_units *line, struct plant *plant)
{
    for (int index = 0; index < plant->unit_count; index++) {
        const struct sim_unit *unit = &line->units[index];
        bool bleeds = !line->are_unpowered && plant->now_ms < unit->bleeding_until_ms;
        bool holds = !line->are_unpowered && plant->now_ms < unit->closed_until_ms;

        plant->bleeding[index] = bleeds ? unit->bleeding : 0;
        plant->strings[index].is_switched_out = line->have_contactors && !holds;
    }
}
