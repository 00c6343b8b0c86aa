/*
 * All that passes between the controller and its host. What a pointer here leads to is good only
 * until the next call into the controller, unless its comment says otherwise.
 */
#pragma once

#include "bmsd/controller/boot_record.h"
#include "bmsd/controller/devices.h"
#include "bmsd/controller/event_saver.h"
#include "bmsd/proto/can/can.h"
#include "bmsd/proto/equipment/control_pilot.h"
#include "bmsd/proto/service/rec_registers.h"
#include "bmsd/proto/units/poller.h"

struct instant {
    int64_t boot_ms; /* monotonic; it times everything */
    int64_t wall_ms; /* since 1970; it can jump, so it only labels events */
};

enum input_kind {
    GOT_TIME, /* nothing but that time has passed */

    GOT_DEVICE_OPENED,
    GOT_DEVICE_UNAVAILABLE, /* `text` says why it cannot be opened */
    GOT_DEVICE_LOST,        /* it was open and has stopped working; the host keeps trying */

    GOT_UNIT_BYTES,
    GOT_REGISTERS,
    GOT_SERVICE_BYTE,
    GOT_CONTACTS,
    GOT_ADC,
    GOT_PILOT_EDGES,

    GOT_FRAME,
    GOT_FRAME_QUEUED,
    GOT_FRAME_REFUSED,
    GOT_FRAME_DELIVERED, /* a frame that was queued has left */
    GOT_BUS_OFF,
    GOT_BUS_RESTARTED, /* and has lost what was queued */

    GOT_STATE_SAVED,     /* `text` says why not, or is NULL */
    GOT_EVENTS_SAVED,    /* likewise */
    GOT_BOOT_FILE_SAVED, /* likewise */
    GOT_TRIPS_LOADED,    /* once after each start; no event is saved before */

    GOT_RELOAD_ACCEPTED,
    GOT_RELOAD_FAILED, /* `text` says why */
    GOT_HAND_OVER_POSTPONED,
};

struct controller_input {
    enum input_kind kind;
    enum device device;
    const char *text;
    size_t length; /* of `bytes` or `edges` */

    union {
        const uint8_t *bytes;
        uint8_t byte;
        const struct modbus_answer *registers;
        unsigned active_inputs;
        struct adc_values {
            double load_v;
            double charger_v;
        } adc;
        const struct pilot_edge *edges;
        const struct can_message *frame;
        const struct recorder *trips;
    };
};

enum effect_kind {
    /* The host answers these two before it asks for another effect. */
    EFFECT_READ_CONTACTS, /* with GOT_CONTACTS, or GOT_DEVICE_LOST */
    EFFECT_SEND_FRAME,    /* with GOT_FRAME_QUEUED or GOT_FRAME_REFUSED */

    /* It answers these when it has done them, which may take any time. */
    EFFECT_READ_REGISTERS,
    EFFECT_READ_ADC,
    EFFECT_SAVE_STATE,
    EFFECT_SAVE_EVENTS,
    EFFECT_SAVE_BOOT_FILE,
    EFFECT_CHECK_RELOAD,
    EFFECT_FLUSH_BUS, /* close and open it, which empties its queue and ends a bus-off */

    /* These need no answer. */
    EFFECT_SET_LINES,
    EFFECT_SEND_BYTES,
    EFFECT_LOG,
    EFFECT_FEED_WATCHDOG, /* follows each protection step, and nothing else */

    /* After these the controller is done with, unless the hand-over is postponed or fails. */
    EFFECT_HAND_OVER,
    EFFECT_EXIT,
};

struct effect {
    enum effect_kind kind;
    enum device device;
    size_t length; /* of `bytes` */

    union {
        unsigned lines; /* the set of outputs that is on */
        const uint8_t *bytes;
        const struct modbus_request *read;
        struct can_message frame;
        const struct state_record *state; /* good until the answer, also on another thread */
        const struct boot_record *boot;   /* likewise */
        struct event_save events;
        const struct journal_line *line;
    };
};

enum command_kind {
    COMMAND_ACKNOWLEDGE,
    COMMAND_SILENCE,
    COMMAND_FORCE_CONNECT,
    COMMAND_SET_GOAL,
    COMMAND_CHANGE,
    COMMAND_RELOAD,
    COMMAND_STOP,
};

/* A command from a person, or from a program on a person's behalf. */
struct controller_command {
    enum command_kind kind;
    bool is_remote; /* it came through the bridge */

    enum goal goal;

    const struct changes *changes;
    bool is_forced;          /* even if the change opens the contactors */
    const char *source;      /* such as "the socket" */
    struct problem *warning; /* NULL, or where a change that is taken leaves one; else empty */
};
