/* Decides when the boot file is written: at once when a restraint begins or ends, else seldom. */
#pragma once

#include "bmsd/controller/messages.h"

struct steered_limits {
    double charge_v;
    double charge_a;
    double discharge_a;
};

/* All zeros has not looked at the restraints yet. */
struct boot_saver {
    bool is_due;
    bool is_saving;
    bool has_failed;
    int64_t next_look_ms;
    int64_t next_save_ms;
    uint32_t digest;
    struct steered_limits limits; /* when it was last written */
    struct boot_record record;    /* the last that was given to the host */
};

/* After each step. */
void boot_saver_consider(struct controller *controller);

/* Has it written as soon as the host is free. */
void boot_saver_hurry(struct boot_saver *saver);

bool boot_saver_next(struct controller *controller, struct effect *effect);

/* Takes GOT_BOOT_FILE_SAVED. */
void boot_saver_take(struct controller *controller, const struct controller_input *input);

bool boot_saver_is_settled(const struct boot_saver *saver);
