#include "bmsd/core/settings/unit_makes.h"

#define UNIT_MAKE(id, word, ...) {.name = word, __VA_ARGS__},
const struct unit_make unit_makes[] = {
#include "bmsd/core/settings/unit_makes.def"
};
#undef UNIT_MAKE

const size_t unit_make_count = LENGTH_OF(unit_makes);

#define UNIT_MAKE(id, ...) ROW_##id,
enum {
#include "bmsd/core/settings/unit_makes.def"
};
#undef UNIT_MAKE

#define UNIT_MAKE(id, name, ...) {name, ROW_##id, NULL},
const struct choice unit_protocol_names[] = {
#include "bmsd/core/settings/unit_makes.def"
    {0},
};

struct bus_settings settings_bus(const struct settings *settings)
{
    struct bus_settings bus = {
        .make = unit_make_of(settings, 1),
        .baud = settings->units.baud,
        .gap_ms = settings->units.gap_ms,
        .first_unit = 1,
        .count = settings->units.count,
    };

    for (int unit = 1; unit <= bus.count; unit++)
        bus.addresses[unit - 1] = unit_wire_address(settings, unit);
    return bus;
}

const struct unit_make *unit_make_of(const struct settings *settings, int unit)
{
    return &unit_makes[settings->units.protocol];
}

int unit_wire_address(const struct settings *settings, int unit)
{
    const struct per_unit *addresses = &settings->units.addresses;

    return per_unit_value(addresses, unit) + (addresses->count == 1 ? unit - 1 : 0);
}

double unit_current_range_a(const struct settings *settings, int unit)
{
    const struct unit_make *make = unit_make_of(settings, unit);

    return make->current_range_a + make->shunt_steps * settings->units.shunt_coefficient;
}

bool unit_has_trait(const struct settings *settings, int address, enum unit_trait trait)
{
    return (unit_make_of(settings, address)->traits & trait) != 0;
}

bool any_unit_has_trait(const struct settings *settings, enum unit_trait trait)
{
    return unit_has_trait(settings, 1, trait);
}

static bool has_large_boards(const struct settings *settings)
{
    return unit_make_of(settings, 1)->large_board_a != 0;
}

const struct setting_condition with_large_boards = {has_large_boards, MAKES_WITH_LARGE_BOARDS};
