/*
 * bmsd-bridge: everything on an IP network. Each part has threads of its own, and reads the status
 * that `link` keeps, so none can hold up another, and no reader on the network reaches bmsd.
 */
#pragma once

#include "bmsd/bridge/history/history.h"
#include "bmsd/bridge/link.h"
#include "bmsd/core/settings/groups/bridge.h"

enum {
    SECRET_SIZE = 256
};

struct bridge {
    struct bridge_settings settings; /* with the name and the ID filled in */
    char token[SECRET_SIZE];         /* empty: nothing can change over HTTP */
    char mqtt_password[SECRET_SIZE];

    struct link link;
    struct history history;
    struct trouble mqtt_trouble;
};

/* Reads the configuration and the secrets that it names. Mistakes go to standard error. */
bool bridge_configure(struct bridge *bridge, const char *config_path,
                      const char *socket_path) MUST_CHECK;
