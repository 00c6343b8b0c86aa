/* The chargers' lines of `bmsctl status`. */
#pragma once

#include <jansson.h>

/* Prints nothing where there is no charger. */
void show_charger(const json_t *status);
