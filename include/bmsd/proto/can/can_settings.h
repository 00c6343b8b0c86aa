/* The part of checking the settings that needs to know the CAN protocols. */
#pragma once

#include "bmsd/core/settings/settings.h"

/* Call it once settings_complete() has found no error. */
void can_settings_check(const struct settings *settings, struct findings *findings);
