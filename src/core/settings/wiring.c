#include "bmsd/core/settings/wiring.h"

unsigned wired_set(const int *lines, int count)
{
    unsigned wired = 0;

    for (int index = 0; index < count; index++) {
        if (lines[index] != NOT_WIRED)
            wired |= BIT(index);
    }
    return wired;
}
