/* What is written to a relay module, and read back, before anything may close. */
#include "bmsd/proto/relay/relay_master.h"

#define ALL_BITS 0xFFFFFFFFU

enum necessity {
    OPTIONAL,
    REQUIRED,
};

static void add(struct relay_master *master, struct setup_step step)
{
    master->steps[master->step_count++] = step;
}

static void add_write(struct relay_master *master, enum necessity necessity, uint16_t index,
                      uint8_t sub_index, uint8_t size, uint32_t value)
{
    add(master, (struct setup_step){SETUP_WRITE, necessity == REQUIRED, index, sub_index, size,
                                    value, ALL_BITS});
}

/* Objects for outputs come in blocks of eight channels, numbered from 1. */
static void plan_block(struct relay_master *master, uint8_t block)
{
    uint32_t channels = 0;

    for (int output = 0; output < OUTPUT_COUNT; output++) {
        int channel = master->lines[output];

        if (channel != NOT_WIRED && channel / 8 + 1 == block)
            channels |= BIT(channel % 8);
    }
    if (channels == 0)
        return;

    master->output_bytes = block;

    /* Some modules keep their outputs through a reset, and switch them on again when started. */
    add_write(master, OPTIONAL, OBJECT_OUTPUTS, block, 1, 0);

    /* On an inverted channel, "off" would energise the coil. */
    add(master,
        (struct setup_step){SETUP_EXPECT, false, OBJECT_OUTPUT_POLARITY, block, 1, 0, channels});

    /* On an error, go to "off" rather than hold. A module may have more bits than relays. */
    add(master, (struct setup_step){SETUP_WRITE, false, OBJECT_ERROR_VALUE, block, 1, 0, channels});
    add(master,
        (struct setup_step){SETUP_WRITE, true, OBJECT_ERROR_MODE, block, 1, 0xFF, channels});
}

void relay_master_plan_setup(struct relay_master *master)
{
    const uint32_t leave_operational = 0;
    uint32_t watched = (uint32_t)master->master_node << 16U | (uint32_t)master->timeout_ms;

    add(master, (struct setup_step){SETUP_EXPECT, true, OBJECT_DEVICE_TYPE, 0, 4,
                                    CANOPEN_IO_PROFILE, 0xFFFF});

    for (int block = 1; block <= CAN_DATA_SIZE; block++)
        plan_block(master, (uint8_t)block);

    /* A PDO shorter than the module's outputs is rejected without a word. */
    add(master, (struct setup_step){SETUP_LEARN_LENGTH, false, OBJECT_OUTPUTS, 0, 1, 0, 0});

    add_write(master, OPTIONAL, OBJECT_ERROR_BEHAVIOUR, 1, 1, leave_operational);
    add_write(master, REQUIRED, OBJECT_OWN_HEARTBEAT, 0, 2, RELAY_PERIOD_MS);
    add_write(master, REQUIRED, OBJECT_WATCHED_HEARTBEAT, 1, 4, watched);
    if (master->inputs_wired != 0)
        add_write(master, REQUIRED, OBJECT_INPUTS_PDO, PDO_PERIOD_SUB_INDEX, 2, RELAY_PERIOD_MS);
}
