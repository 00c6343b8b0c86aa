/*
 * The groups of the configuration that use a CAN bus. Those that name the same interface share it.
 * A new one is a member here and a row in can_users.c.
 */
#pragma once

#include "bmsd/core/settings/settings.h"

/* A snapshot names a bus after its first user, so new members go at the end. */
enum can_user {
    CAN_USER_INVERTER,
    CAN_USER_OUTPUTS,
    CAN_USER_CHARGER,
    CAN_USER_PROHELION,
    CAN_USER_SENSOR,
    CAN_USER_COUNT,
};

enum {
    MAX_CAN_CLAIMS = 64
};

/* A run of IDs that one user sends or listens to. */
struct can_claim {
    uint32_t first_id;
    uint32_t last_id;
    bool extended;
    bool is_spare;    /* a device listens to it, though bmsd has no use for it */
    const char *what; /* such as "the relay module" */
    const char *key;  /* the setting that moves it, or NULL */
};

struct can_claims {
    int count;
    struct can_claim list[MAX_CAN_CLAIMS];
};

void can_claim(struct can_claims *claims, struct can_claim claim);

/* One 11-bit ID. */
void can_claim_id(struct can_claims *claims, uint32_t id, const char *what, const char *key);

struct can_user_row {
    const char *group;
    const char *port_name;
    size_t offset; /* of its `struct can_settings` */
    bool (*is_used)(const struct settings *settings);
    void (*claim)(const struct settings *settings, struct can_claims *claims);
};

extern const struct can_user_row can_users[CAN_USER_COUNT];

/* NULL where the configuration has no such user. */
const struct can_settings *can_user_settings(const struct settings *settings, enum can_user user);

/* The first user of that user's bus, which stands for the bus; CAN_USER_COUNT if it has none. */
enum can_user can_user_bus(const struct settings *settings, enum can_user user);

/* The rows' functions, each beside its protocol. */
bool inverter_is_used(const struct settings *settings);
void inverter_claim_ids(const struct settings *settings, struct can_claims *claims);
void inverter_check_settings(const struct settings *settings, struct findings *findings);
bool charger_is_used(const struct settings *settings);
void charger_claim_ids(const struct settings *settings, struct can_claims *claims);
void charger_check_settings(const struct settings *settings, struct findings *findings);
