/* The group `bridge`. src/core/settings/rows/bridge.def says what each field means. */
#pragma once

#include "bmsd/core/settings/groups/common.h"

enum {
    BRIDGE_NAME_SIZE = 64 + 1,
    BRIDGE_ID_SIZE = 32 + 1,
    ADDRESS_SIZE = 64,
    TOPIC_PREFIX_SIZE = 64 + 1,
};

struct http_settings {
    char listen[ADDRESS_SIZE];
    char host_name[PATH_SIZE];
    char token_file[PATH_SIZE];
};

struct mqtt_settings {
    char host[PATH_SIZE];
    bool tls;
    int port;
    char ca_file[PATH_SIZE];
    char user[PATH_SIZE];
    char password_file[PATH_SIZE];
    char prefix[TOPIC_PREFIX_SIZE];
    char discovery_prefix[TOPIC_PREFIX_SIZE];
    int interval_s;
    bool writable;
};

struct sunspec_settings {
    char listen[ADDRESS_SIZE];
    bool discharge_positive;
    bool writable;
};

struct bridge_settings {
    char name[BRIDGE_NAME_SIZE];
    char id[BRIDGE_ID_SIZE];
    bool clear_latches;
    int history_save_s;
    struct http_settings http;
    struct mqtt_settings mqtt;
    struct sunspec_settings sunspec;
};
