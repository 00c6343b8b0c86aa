/* What the socket's commands need of whichever host runs the controller. */
#pragma once

#include "bmsd/controller/controller.h"

struct host {
    struct controller *controller;
    void *owner;
    void (*settle)(void *owner); /* carries out every effect that is due */

    bool is_real_time;
    bool has_locked_memory;
};
