#include "bmsd/proto/can/can_settings.h"

#include "bmsd/proto/can/can_users.h"
#include "bmsd/proto/can/slcan.h"
#include "bmsd/proto/equipment/inverter.h"
#include "bmsd/proto/prohelion/bus.h"

#include <string.h>

enum {
    LONGEST_INTERFACE_NAME = 15
};

/* The table's own copy of the key, which outlives a finding. */
static const char *key_of(enum can_user user, const char *leaf)
{
    char key[KEY_SIZE];

    text_format(key, sizeof key, "%s.%s", can_users[user].group, leaf);
    return setting_find(key)->key;
}

static void check_bus(const struct settings *settings, enum can_user user,
                      struct findings *findings)
{
    const struct can_settings *bus = can_user_settings(settings, user);
    const char *device = slcan_device(bus->interface);
    const char *key = key_of(user, "interface");
    char commands[SLCAN_LINE_SIZE];

    if (bus->interface[0] == '\0') {
        findings_error(findings, key, NULL, "%s is missing; add the %s's bus, such as \"can0\"",
                       key, can_users[user].group);
    } else if (device == NULL) {
        if (strlen(bus->interface) > LONGEST_INTERFACE_NAME ||
            strpbrk(bus->interface, "/: ") != NULL)
            findings_error(findings, key, NULL,
                           "%s is no network interface; use a name such as \"can0\", or "
                           "\"slcan:/dev/ttyACM0\" for a serial adapter",
                           key);
    } else if (device[0] == '\0' || strcmp(device, settings->units.device) == 0 ||
               strcmp(device, settings->service_port.device) == 0) {
        findings_error(findings, key, NULL, "%s needs a serial port of its own after \"slcan:\"",
                       key);
    } else if (!slcan_open_commands(bus->bitrate, commands)) {
        findings_error(
            findings, key_of(user, "bitrate"), NULL,
            "an SLCAN adapter cannot run at %d bit/s; use a standard rate such as 250000 "
            "or 500000",
            bus->bitrate);
    }
}

static void check_speeds(const struct settings *settings, enum can_user first, enum can_user user,
                         struct findings *findings)
{
    const struct can_settings *theirs = can_user_settings(settings, first);
    const struct can_settings *own = can_user_settings(settings, user);
    const char *bitrate_key = key_of(user, "bitrate");
    const char *baud_key = key_of(user, "slcan_baud");

    if (own->bitrate != theirs->bitrate)
        findings_error(findings, bitrate_key, NULL,
                       "%s is %d, but the group %s has that bus at %d; make them equal",
                       bitrate_key, own->bitrate, can_users[first].group, theirs->bitrate);
    if (own->slcan_baud != theirs->slcan_baud)
        findings_error(findings, baud_key, NULL,
                       "%s is %d, but the group %s has that adapter at %d; make them equal",
                       baud_key, own->slcan_baud, can_users[first].group, theirs->slcan_baud);

    if (first == CAN_USER_INVERTER &&
        inverter_protocol_find(settings->inverter.protocol)->wants_own_bus)
        findings_warning(findings, key_of(user, "interface"),
                         "%s shares the bus of an inverter that allows no other traffic; give "
                         "it a bus of its own",
                         user == CAN_USER_OUTPUTS ? "the relay module" : key_of(user, "interface"));
}

/* Clashing IDs */

static bool overlap(const struct can_claim *first, const struct can_claim *second)
{
    return first->extended == second->extended && first->first_id <= second->last_id &&
           second->first_id <= first->last_id;
}

/* A relay module has no use for RPDO2, so the usual low-voltage frames may pass by it. */
static bool is_harmless(const struct can_claim *spare, uint32_t id)
{
    return spare->is_spare && ((id >= 0x305 && id <= 0x307) || (id >= 0x351 && id <= 0x382));
}

/* Returns false, having said so, if the two cannot be on one bus. */
static bool check_pair(const struct can_claim *theirs, const struct can_claim *own,
                       enum can_user user, struct findings *findings)
{
    uint32_t id = theirs->first_id > own->first_id ? theirs->first_id : own->first_id;
    const char *interface_key = key_of(user, "interface");
    char remedy[MESSAGE_SIZE] = "";

    if (!overlap(theirs, own) || is_harmless(theirs, id) || is_harmless(own, id))
        return true;

    if (own->key != NULL)
        text_append(remedy, sizeof remedy, "%s, ", own->key);
    if (theirs->key != NULL && (own->key == NULL || strcmp(theirs->key, own->key) != 0))
        text_append(remedy, sizeof remedy, "%s, ", theirs->key);

    findings_error(findings, own->key != NULL ? own->key : interface_key, interface_key,
                   "%s and %s would both use CAN ID 0x%03X on one bus; change %s%s%s", theirs->what,
                   own->what, id, remedy, remedy[0] != '\0' ? "or " : "", interface_key);
    return false;
}

/* One clash between two users is enough to tell. */
static void check_clashes(const struct settings *settings, enum can_user other, enum can_user user,
                          struct findings *findings)
{
    struct can_claims theirs = {0};
    struct can_claims own = {0};

    can_users[other].claim(settings, &theirs);
    can_users[user].claim(settings, &own);

    for (int index = 0; index < theirs.count * own.count; index++) {
        if (!check_pair(&theirs.list[index / own.count], &own.list[index % own.count], user,
                        findings))
            return;
    }
}

static void check_user(const struct settings *settings, enum can_user user,
                       struct findings *findings)
{
    enum can_user bus = can_user_bus(settings, user);

    if (bus == user)
        check_bus(settings, user, findings);
    else
        check_speeds(settings, bus, user, findings);

    for (enum can_user other = 0; other < user; other++) {
        if (can_user_bus(settings, other) == bus)
            check_clashes(settings, other, user, findings);
    }
}

void can_settings_check(const struct settings *settings, struct findings *findings)
{
    inverter_check_settings(settings, findings);
    charger_check_settings(settings, findings);
    prohelion_check_settings(settings, findings);

    for (enum can_user user = 0; user < CAN_USER_COUNT; user++) {
        if (can_user_settings(settings, user) != NULL)
            check_user(settings, user, findings);
    }
}
