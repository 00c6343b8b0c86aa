/*
 * Drives a CANopen relay module so that its outputs drop when bmsd falls silent.
 *
 * In each protection step: relay_master_watch(), then the core with relay_master_is_ready() and
 * `inputs_active`, then relay_master_next() until it has no more. Sent from that step,
 * the heartbeat stops whenever protection does.
 */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/settings/settings.h"
#include "bmsd/proto/relay/canopen.h"

enum relay_phase {
    RELAY_RESETTING,
    RELAY_CONFIGURING,
    RELAY_STARTING,
    RELAY_READY,
    RELAY_REFUSED, /* it cannot be made fail-safe; tried again after a while */
};

enum setup_action {
    SETUP_WRITE, /* and read back */
    SETUP_EXPECT,
    SETUP_LEARN_LENGTH,
};

struct setup_step {
    enum setup_action action;
    bool required; /* otherwise the module may lack the object */
    uint16_t index;
    uint8_t sub_index;
    uint8_t size;
    uint32_t value;
    uint32_t mask; /* the bits of the value read that must match */
};

enum {
    MAX_SETUP_STEPS = 6 + 4 * CAN_DATA_SIZE
};

struct relay_master {
    int node;
    int master_node;
    int64_t timeout_ms;
    int lines[OUTPUT_COUNT];
    int inputs[INPUT_COUNT];
    unsigned low_inputs;
    unsigned inputs_wired;
    int output_bytes;

    int step_count;
    struct setup_step steps[MAX_SETUP_STEPS];

    enum relay_phase phase;
    int64_t phase_ends_ms;
    int step;
    bool reading_back;
    bool request_due; /* the phase's NMT command, or the step's SDO */
    bool outputs_due;
    unsigned outputs_sent;

    int heartbeats_sent;
    int64_t heartbeat_sent_ms;
    int64_t heartbeat_due_ms;
    int64_t operational_ms; /* when the module last said that it was */
    int64_t inputs_ms;
    unsigned inputs_active;

    struct problem trouble; /* why it is not ready */
};

void relay_master_init(struct relay_master *master, const struct settings *settings,
                       int64_t now_ms);

/* Takes any frame from the bus. Returns true if a step should follow at once. */
bool relay_master_receive(struct relay_master *master, const struct can_message *message,
                          int64_t now_ms);

/* Notices time-outs. */
void relay_master_watch(struct relay_master *master, int64_t now_ms);

/* The first time after `now_ms` at which a heartbeat or a time-out falls due. */
int64_t relay_master_wake_ms(const struct relay_master *master, int64_t now_ms);

bool relay_master_is_ready(const struct relay_master *master);

/* The next frame to send. Unless the module is ready, `commanded` is ignored and all is off. */
bool relay_master_next(struct relay_master *master, unsigned commanded, int64_t now_ms,
                       struct can_message *message);

/* relay_setup.c: fills in `steps` and `output_bytes` from the fields above them. */
void relay_master_plan_setup(struct relay_master *master);

enum {
    RELAY_PERIOD_MS = 100
};

/* A module that is not ready has nothing closed, and is set up again from the start. */
void relay_master_keep(const struct archive *archive, struct relay_master *master);
