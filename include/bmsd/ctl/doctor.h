/* `bmsctl doctor`: checks an installation. It never requests a GPIO line or switches a relay. */
#pragma once

#include "bmsd/core/settings/settings.h"

#include <jansson.h>

struct doctor {
    struct settings settings;
    json_t *status; /* of the running daemon, whose devices are then left alone; or NULL */
    json_t *checks;
    bool prints; /* each check as it is made */
    int failures;
};

/* Returns {"checks": [...], "healthy": ...}, for the caller to release. */
json_t *doctor_examine(const char *config_path, const char *socket_path, bool prints);

/* For the examinations below. `remedy` may be NULL. */
void doctor_pass(struct doctor *doctor, const char *subject, const char *format, ...)
    PRINTF_LIKE(3);
void doctor_warn(struct doctor *doctor, const char *subject, const char *remedy, const char *format,
                 ...) PRINTF_LIKE(4);
void doctor_fail(struct doctor *doctor, const char *subject, const char *remedy, const char *format,
                 ...) PRINTF_LIKE(4);

/* doctor_access.c. Returns whether the path exists. `mode` is as for access(). */
bool examine_access(struct doctor *doctor, const char *path, int mode);

void examine_units(struct doctor *doctor);
void examine_buses(struct doctor *doctor);
void examine_gpio(struct doctor *doctor);
