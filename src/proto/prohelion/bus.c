#include "bmsd/proto/prohelion/bus.h"

#include "bmsd/proto/bytes.h"
#include "bmsd/proto/prohelion/telemetry.h"

enum {
    /* Gen1's bootloader does not move with the base. */
    FIRST_BOOTLOADER_ID = 0x7F0,
    LAST_BOOTLOADER_ID = 0x7F4,
};

/* Commands */

/* Real driver controls also set the bits of the gears, the brake and their own faults. */
static unsigned gen1_requests(const struct can_message *message)
{
    uint32_t switches = get_le(message->data, 2);

    return ((switches & 0x0020) ? REQUEST_RUN : 0U) | ((switches & 0x0040) ? REQUEST_START : 0U) |
           ((switches & 0x0100) ? REQUEST_FUEL_DOOR : 0U);
}

static unsigned switches_requests(const struct can_message *message)
{
    return ((message->data[7] & 0x01) ? REQUEST_PACK_ENABLE : 0U) |
           ((message->data[6] & 0xF0) ? REQUEST_CLEAR : 0U);
}

/* Any other value, two commands at once too, is no command. */
static unsigned gen2_requests(const struct core *core, const struct can_message *message,
                              int64_t now_ms)
{
    static const unsigned commands[] = {REQUEST_IDLE, REQUEST_CONNECT, REQUEST_ENABLE,
                                        REQUEST_CHARGE_INIT, REQUEST_CHARGE_ENABLE};
    const struct controls *controls = &core->controls;
    bool updates = get_le(message->data + 4, 4) == 1;

    if (!updates)
        return controls_are_heard(controls, &core->settings, now_ms) ? controls->requests : 0;

    for (size_t bit = 0; bit < LENGTH_OF(commands); bit++) {
        if (get_le(message->data, 4) == BIT(bit))
            return commands[bit];
    }
    return 0;
}

static bool receive_gen2(struct core *core, const struct can_message *message, int64_t now_ms)
{
    uint32_t offset = message->id - (uint32_t)core->settings.prohelion.base_id;
    uint8_t state = message->data[0];

    if (offset == OFFSET_GEN2_COMMAND && message->length == CAN_DATA_SIZE)
        core_hear(core, gen2_requests(core, message, now_ms), now_ms);
    else if (offset == OFFSET_FROM_CONTROLLER && message->length > 0)
        controls_hear_controller(&core->controls,
                                 state < CONTROLLER_STATE_COUNT ? state : CONTROLLER_ERROR, now_ms);
    else
        return false;
    return true;
}

bool prohelion_receive(struct core *core, const struct can_message *message, int64_t now_ms)
{
    int machine = core->settings.machine;
    bool is_controls = message->id == (uint32_t)core->settings.prohelion.controls_id;

    if (message->extended)
        return false;
    if (machine == MACHINE_GEN2)
        return receive_gen2(core, message, now_ms);

    if (is_controls && machine == MACHINE_GEN1 && message->length >= 2)
        core_hear(core, gen1_requests(message), now_ms);
    else if (is_controls && machine == MACHINE_48V && message->length == CAN_DATA_SIZE)
        core_hear(core, switches_requests(message), now_ms);
    else
        return false;
    return true;
}

/* IDs */

bool prohelion_is_used(const struct settings *settings)
{
    return settings->prohelion.can.interface[0] != '\0';
}

static void claim_offsets(const struct settings *settings, uint32_t first, uint32_t last,
                          struct can_claims *claims)
{
    uint32_t base_id = (uint32_t)settings->prohelion.base_id;

    can_claim(claims, (struct can_claim){base_id + first, base_id + last,
                                         .what = "Prohelion's frames", .key = "prohelion.base_id"});
}

static void claim_from_base(const struct settings *settings, struct can_claims *claims)
{
    const struct dialect *dialect = dialect_of(settings);

    if (dialect == NULL) {
        claim_offsets(settings, OFFSET_48V_CONFIG, OFFSET_48V_CONFIG, claims);
        return;
    }

    uint32_t boards = (uint32_t)dialect_boards_sent(dialect, settings);

    claim_offsets(settings, 0, dialect->first_board_offset + boards * dialect->board_stride - 1,
                  claims);
    claim_offsets(settings, 0xF0, 0xFF, claims);
}

static bool hears_controls(const struct settings *settings)
{
    return settings->machine == MACHINE_GEN1 || settings->machine == MACHINE_48V;
}

void prohelion_claim_ids(const struct settings *settings, struct can_claims *claims)
{
    claim_from_base(settings, claims);
    if (hears_controls(settings))
        can_claim_id(claims, (uint32_t)settings->prohelion.controls_id, "Prohelion's controls",
                     "prohelion.controls_id");
}

void prohelion_check_settings(const struct settings *settings, struct findings *findings)
{
    uint32_t controls_id = (uint32_t)settings->prohelion.controls_id;
    struct can_claims claims = {0};

    claim_from_base(settings, &claims);

    for (int index = 0; index < claims.count && prohelion_is_used(settings); index++) {
        const struct can_claim *claim = &claims.list[index];

        if (hears_controls(settings) && controls_id >= claim->first_id &&
            controls_id <= claim->last_id)
            findings_error(findings, "prohelion.controls_id", "prohelion.base_id",
                           "the controls' CAN ID 0x%03X is among the battery's own, 0x%03X to "
                           "0x%03X; change prohelion.controls_id or prohelion.base_id",
                           controls_id, claim->first_id, claim->last_id);

        if (dialect_of(settings) == &gen1_dialect && claim->last_id >= FIRST_BOOTLOADER_ID &&
            claim->first_id <= LAST_BOOTLOADER_ID)
            findings_error(findings, "prohelion.base_id", NULL,
                           "the telemetry would reach Prohelion's bootloader at CAN ID 0x7F0; use "
                           "a prohelion.base_id of at most 0x6F0");
    }
}
