/*
 * A target gives any bytes to one parser, and then has the controller work with what came of them.
 * It aborts if a rule is broken. A new one needs a row in targets.c and a folder in seeds/.
 */
#pragma once

#include "../support/story.h"
#include "../virtual/stand_ins.h"
#include "bmsd/daemon/daemon.h"

#define REQUIRE(rule) require(rule, #rule, __FILE__, __LINE__)

void require(bool holds, const char *rule, const char *file, int line);

/* What is left of the input. */
struct bytes {
    const uint8_t *next;
    size_t left;
};

/* Past the end these give zeros. */
uint8_t take_byte(struct bytes *input);
void take_bytes(struct bytes *input, uint8_t *bytes, size_t length);

/* Up to a line feed, which is passed over. Returns the length, cut to `size`. */
size_t take_line(struct bytes *input, uint8_t *line, size_t size);

struct target {
    const char *name;
    void (*run)(struct bytes input);
};

/* Exits with a message if there is none of that name. */
const struct target *target_named(const char *name);

/* subjects.c: installations that are up and running. */

enum subject {
    SUBJECT_PLAIN,
    SUBJECT_STRINGS,
    SUBJECT_RELAY_MODULE,
    SUBJECT_HIGH_VOLTAGE,
    SUBJECT_BRUSA,
    SUBJECT_48V,
    SUBJECT_GEN1,
    SUBJECT_GEN2,
    SUBJECT_SEPLOS,
    SUBJECT_JK,
    SUBJECT_PACE,
    SUBJECT_EG4,
    SUBJECT_COUNT,
};

/* Puts it into `rig`, the same each time. */
void subject_start(enum subject subject);

/* rules.c: what must hold whatever has been read. */

void require_sound_core(const struct core *core);

/* The rig's core is sound, the status can be shown, and the state would be read back. */
void require_sound_controller(void);

/* Takes over `json`. */
void require_printable(json_t *json);

/* wires.c */
void fuzz_rec_frames(struct bytes input);
void fuzz_rec_poller(struct bytes input);
void fuzz_slcan(struct bytes input);
void fuzz_can(struct bytes input);
void fuzz_modbus(struct bytes input);

/* clients.c */
void fuzz_service_port(struct bytes input);
void fuzz_socket(struct bytes input);

/* stored.c */
void fuzz_state(struct bytes input);
void fuzz_boot(struct bytes input);
void fuzz_events(struct bytes input);
void fuzz_snapshot(struct bytes input);

/* typed.c */
void fuzz_configuration(struct bytes input);
void fuzz_scenario(struct bytes input);
void fuzz_csv(struct bytes input);
