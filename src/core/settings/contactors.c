#include "bmsd/core/settings/contactors.h"

#include "bmsd/core/settings/wiring.h"

const char *contactor_name(enum contactor contactor)
{
    return contactor < CONTACTOR_COUNT ? output_names[contactor] : "unknown";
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
