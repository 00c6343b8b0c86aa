/* The parameters of Prohelion's 48V BMS, as a view of the settings. */
#pragma once

#include "bmsd/proto/can/can.h"
#include "bmsd/proto/service/rec_registers.h"

enum parameter_outcome {
    PARAMETER_NOTHING, /* the frame is something else, or changes nothing */
    PARAMETER_REPLY,
    PARAMETER_CHANGES,
    PARAMETER_SAVE,
    PARAMETER_REFUSED,
};

/* The outcome says which one is filled in. */
struct parameter_result {
    struct can_message reply;
    struct changes changes;
    struct problem problem;
};

/* Takes any frame from its bus. `stored` has the values that wait for a restart, too. */
enum parameter_outcome parameters_take(const struct core *core, const struct settings *stored,
                                       const struct can_message *message,
                                       struct parameter_result *result) MUST_CHECK;
