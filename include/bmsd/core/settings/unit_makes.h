/* The makes of unit. The core asks what a unit can do, and never which protocol it speaks. */
#pragma once

#include "bmsd/core/settings/settings.h"

enum unit_trait {
    TRAIT_OWN_SWITCHES = BIT(0),    /* it can cut its own cells off, and does so to guard them */
    TRAIT_OWN_ALARMS = BIT(1),      /* it reports warnings, protections and limits of its own */
    TRAIT_COARSE_READINGS = BIT(2), /* whole millivolts, no small currents, and read seldom */
    TRAIT_TAKES_ORDERS = BIT(3),    /* to balance, and to switch a string's contactor */
};

/* `address` counts the units from 1. */
bool unit_has_trait(const struct settings *settings, int address, enum unit_trait trait);

bool any_unit_has_trait(const struct settings *settings, enum unit_trait trait);
