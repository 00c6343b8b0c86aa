/* What the group `bridge` means. bmsd checks it, and holds bmsd-bridge to it. */
#pragma once

#include "bmsd/core/settings/settings.h"

extern const struct setting_condition with_broker;
extern const struct setting_condition with_broker_user;
extern const struct setting_condition with_tls;
extern const struct setting_condition with_sunspec;
extern const struct derived_default default_mqtt_port;

struct listen_address {
    char host[ADDRESS_SIZE]; /* numeric, and without brackets */
    int port;                /* 0: any free one */
};

/* Reads "127.0.0.1:8080", "[::1]:8080" or "localhost:8080". */
bool listen_address_parse(const char *text, struct listen_address *address) MUST_CHECK;

/* Whether an address or a prefix is "none". */
bool is_none(const char *text);

/* Whether the owner has opened any way to change things from the network. */
bool bridge_is_writable(const struct bridge_settings *bridge);

void settings_check_bridge(const struct settings *settings, struct findings *findings);
