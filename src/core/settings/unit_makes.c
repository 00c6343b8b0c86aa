#include "bmsd/core/settings/unit_makes.h"

static unsigned traits_of(const struct settings *settings)
{
    if (settings->units.protocol == UNIT_PROTOCOL_REC)
        return TRAIT_TAKES_ORDERS;
    return TRAIT_OWN_SWITCHES | TRAIT_OWN_ALARMS | TRAIT_COARSE_READINGS;
}

bool unit_has_trait(const struct settings *settings, int address, enum unit_trait trait)
{
    return (traits_of(settings) & trait) != 0;
}

bool any_unit_has_trait(const struct settings *settings, enum unit_trait trait)
{
    return (traits_of(settings) & trait) != 0;
}
