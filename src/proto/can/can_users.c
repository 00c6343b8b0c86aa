#include "bmsd/proto/can/can_users.h"

#include "bmsd/proto/prohelion/bus.h"
#include "bmsd/proto/relay/canopen.h"
#include "bmsd/proto/sensors/ivt_s.h"

#include <string.h>

void can_claim(struct can_claims *claims, struct can_claim claim)
{
    if (claims->count < MAX_CAN_CLAIMS)
        claims->list[claims->count++] = claim;
}

void can_claim_id(struct can_claims *claims, uint32_t id, const char *what, const char *key)
{
    can_claim(claims, (struct can_claim){.first_id = id, .last_id = id, .what = what, .key = key});
}

static bool module_is_used(const struct settings *settings)
{
    return settings->outputs.driver == OUTPUT_DRIVER_CANOPEN;
}

static void module_claim_ids(const struct settings *settings, struct can_claims *claims)
{
    static const uint32_t used[] = {CANOPEN_EMERGENCY, CANOPEN_INPUTS,      CANOPEN_OUTPUTS,
                                    CANOPEN_SDO_REPLY, CANOPEN_SDO_REQUEST, CANOPEN_HEARTBEAT};
    static const uint32_t further_rpdos[] = {0x300, 0x400, 0x500};
    const char *what = "the relay module";
    uint32_t node = (uint32_t)settings->outputs.node;

    can_claim_id(claims, CANOPEN_NMT, what, NULL);
    can_claim_id(claims, CANOPEN_HEARTBEAT + (uint32_t)settings->outputs.master_node,
                 "bmsd's CANopen heartbeat", "outputs.master_node");

    for (size_t index = 0; index < LENGTH_OF(used); index++)
        can_claim_id(claims, used[index] + node, what, "outputs.node");

    for (size_t index = 0; index < LENGTH_OF(further_rpdos); index++) {
        uint32_t id = further_rpdos[index] + node;

        can_claim(claims, (struct can_claim){id, id, false, true, what, "outputs.node"});
    }
}

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a member's name cannot have them */
#define USER_GROUP(name) #name, #name "_bus", offsetof(struct settings, name.can)

const struct can_user_row can_users[CAN_USER_COUNT] = {
    [CAN_USER_INVERTER] = {USER_GROUP(inverter), inverter_is_used, inverter_claim_ids},
    [CAN_USER_OUTPUTS] = {USER_GROUP(outputs), module_is_used, module_claim_ids},
    [CAN_USER_CHARGER] = {USER_GROUP(charger), charger_is_used, charger_claim_ids},
    [CAN_USER_PROHELION] = {USER_GROUP(prohelion), prohelion_is_used, prohelion_claim_ids},
    [CAN_USER_SENSOR] = {USER_GROUP(sensor), ivt_is_used, ivt_claim_ids},
};

const struct can_settings *can_user_settings(const struct settings *settings, enum can_user user)
{
    const struct can_user_row *row = &can_users[user];

    return row->is_used(settings) ? (const void *)((const char *)settings + row->offset) : NULL;
}

enum can_user can_user_bus(const struct settings *settings, enum can_user user)
{
    const struct can_settings *own = can_user_settings(settings, user);

    for (enum can_user first = 0; own != NULL && first <= user; first++) {
        const struct can_settings *other = can_user_settings(settings, first);

        if (other != NULL && strcmp(other->interface, own->interface) == 0)
            return first;
    }
    return CAN_USER_COUNT;
}
