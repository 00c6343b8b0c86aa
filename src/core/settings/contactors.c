#include "bmsd/core/settings/contactors.h"

const char *contactor_name(enum contactor contactor)
{
    static const char *const names[CONTACTOR_COUNT] = {
        [CONTACTOR_NEGATIVE] = "negative",
        [CONTACTOR_PRECHARGE] = "precharge",
        [CONTACTOR_POSITIVE] = "positive",
        [CONTACTOR_CHARGE] = "charge",
        [CONTACTOR_DISCHARGE] = "discharge",
        [CONTACTOR_CHARGE_NEGATIVE] = "charge_negative",
        [CONTACTOR_CHARGE_POSITIVE] = "charge_positive",
    };

    return contactor < CONTACTOR_COUNT ? names[contactor] : "unknown";
}

bool contactors_include(unsigned set, unsigned path)
{
    return (set & path) == path;
}

bool contactors_are_connected(unsigned set)
{
    return (set & POLES) != 0 && (set & BIT(CONTACTOR_PRECHARGE)) == 0;
}

unsigned feedback_wrongly_closed(struct feedback feedback, unsigned commanded)
{
    return feedback.known & feedback.closed & ~commanded;
}

unsigned feedback_wrongly_open(struct feedback feedback, unsigned commanded)
{
    return feedback.known & ~feedback.closed & commanded;
}
