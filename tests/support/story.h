/* Plays scenario text against the whole controller in virtual time. The plant is the judge. */
#pragma once

#include "bmsd/sim/rig.h"
#include "support.h"

extern struct rig rig;

/* With make_settings(changes), and the clock at `now_ms`. */
void story_start_at(const char *changes, int64_t now_ms);
void story_start(const char *changes);

/* Lines of a scenario. Returns the seconds that they took. */
double story(const char *lines);

/* Puts every cell at one SOC, from 0 to 1, as long balancing would. */
void story_level_cells(double soc);

int story_times_raised(const char *fault);

/* Of all faults together. */
int story_faults_raised(void);

bool story_is_connected(void);

/* Plays the lines, and checks the states entered meanwhile, such as "idle enable". */
#define assert_story_leads(lines, states)                                                          \
    do {                                                                                           \
        rig.trail[0] = '\0';                                                                       \
        story(lines);                                                                              \
        assert_string_equal(rig.trail, states);                                                    \
    } while (0)

/* The contactors that are truly closed. */
unsigned story_closed(void);

bool story_has_fault(const char *fault);

/* The frame with that ID that Prohelion's telemetry would send next, as "6F7#...". */
const char *story_telemetry(uint32_t id);
