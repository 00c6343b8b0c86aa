/* Rules from the makers' documents that show only on the wires, with the whole controller. */
#include "../support/story.h"
#include "bmsd/proto/bytes.h"

#define GEN1_CHARGER                                                                               \
    "machine=prohelion-gen1 prohelion.interface=can1 battery.chemistry=nmc units.cells=8 "         \
    "battery.capacity_ah=50 units.control=true inverter.protocol=none charger.protocol=elcon "     \
    "charger.interface=can2 charger.max_a=10 prohelion.cell_frames=false"
#define UNBALANCED_CHARGE                                                                          \
    "soc 83\ncell 1 3 soc 90\nrepeat 505 0000000000000000\nwait 8\n"                               \
    "repeat 505 0001000000000000\nuntil connected\n"
#define GEN2                                                                                       \
    "machine=prohelion-gen2 prohelion.interface=can1 sensor.type=ivt-s sensor.interface=can1 "     \
    "outputs.charge_negative=5 outputs.charge_positive=6 sensor.charger_input=2"

static struct can_message last_soc_frame;
static char states_sent[MESSAGE_SIZE];
static char service_reply[MESSAGE_SIZE];

static void note_state(const struct can_message *frame)
{
    char code[sizeof " FFFF"];
    size_t length = strlen(states_sent);

    text_format(code, sizeof code, " %04X", (unsigned)get_le(frame->data, 2));
    if (length == 0 || strcmp(states_sent + length - strlen(code), code) != 0)
        text_append(states_sent, sizeof states_sent, "%s", code);
}

static void note_service_reply(const struct effect *effect)
{
    struct rec_receiver receiver = {0};
    struct rec_frame frame;

    for (size_t index = 0; index < effect->length; index++) {
        if (rec_receive(&receiver, effect->bytes[index], &frame))
            text_format(service_reply, sizeof service_reply, "%.*s", frame.length, frame.payload);
    }
}

static void listen_to_wires(struct rig *host, const struct effect *effect)
{
    if (effect->kind == EFFECT_SEND_FRAME && effect->frame.id == 0x6F4)
        last_soc_frame = effect->frame;
    if (effect->kind == EFFECT_SEND_FRAME && effect->frame.id == 0x606)
        note_state(&effect->frame);
    if (effect->kind == EFFECT_SEND_BYTES && effect->device == DEVICE_SERVICE_PORT)
        note_service_reply(effect);
}

static void start(const char *changes)
{
    story_start(changes);
    rig.watch = listen_to_wires;
}

/* Prohelion */

TEST(gen1_charges_at_the_balance_current_until_the_lowest_cell_is_at_the_threshold)
{
    const struct core *core = &rig.controller.core;

    /* 7 % of 50 Ah takes the simulated 0.9 A resistor about 4 h. */
    start(GEN1_CHARGER);
    story(UNBALANCED_CHARGE);
    while (core->charging.phase != CHARGE_FLOAT) {
        assert_true(rig.world.now_ms < INT64_C(12) * 3600 * 1000);
        story("wait 1");
    }
    assert_near(core->pack.summary.spans[QUANTITY_CELLS].lowest.value, core->settings.cell.charge_v,
                0.011);
    assert_int_equal(story_faults_raised(), 0);
}

TEST(gen1_sends_an_soc_that_is_its_ah_used_as_a_share_of_the_capacity)
{
    start(GEN1_CHARGER);
    story(UNBALANCED_CHARGE);

    for (int minute = 0; minute < 40; minute++) {
        story("wait 60");

        double used_ah = get_float_le(last_soc_frame.data);

        assert_near(get_float_le(last_soc_frame.data + 4), fmin(1 - used_ah / 50, 1), 0.0001);
    }

    /* As on the captured BMU, which sent -2.6 Ah with an SOC of 1. */
    assert_true(get_float_le(last_soc_frame.data) < 0);
}

TEST(gen2_sends_each_state_that_it_passes_through)
{
    start(GEN2);
    story("repeat 6FA 0100000001000000\nwait 8\nport ignores\ndemand 30\n"
          "repeat 6FA 0800000001000000\nwait 1\nrepeat 6FA 1000000001000000\nuntil connected\nwait "
          "2");

    states_sent[0] = '\0';
    assert_story_leads("repeat 6FA 0100000001000000\nwait 25",
                       "charge_stopping disconnect safe idle");
    assert_holds(states_sent, " 0200 0400 0800 0004");
}

/* REC */

static const char *ask_for_error(void)
{
    struct rec_frame request = rec_text_frame(REC_MASTER_ADDRESS, 0, "ERRL?");
    uint8_t bytes[REC_MAX_FRAME];

    for (size_t index = 0, length = rec_frame_encode(&request, bytes); index < length; index++)
        rig_take(&rig, (struct controller_input){GOT_SERVICE_BYTE, .byte = bytes[index]});
    return service_reply;
}

TEST(a_new_error_starts_the_error_list_again)
{
    start("");
    story("until connected");
    assert_holds(ask_for_error(), "0,0,0;");
    assert_holds(ask_for_error(), "0,0,0;");

    story("cell 1 7 reads 3.8\nuntil open");
    assert_holds(ask_for_error(), "1,1,7;");
}
