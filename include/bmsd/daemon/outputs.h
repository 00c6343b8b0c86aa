/* The drivers for the contactors, behind one table of operations. */
#pragma once

#include "bmsd/core/core.h"
#include "bmsd/daemon/devices/can_bus.h"
#include "bmsd/io/devices/gpio.h"
#include "bmsd/proto/relay/relay_master.h"

struct outputs;

struct output_operations {
    bool (*start)(struct outputs *outputs, struct problem *problem);

    /* Before each core step: fills in `outputs_ready` and `active_inputs`. */
    void (*sense)(struct outputs *outputs, struct core_inputs *inputs, int64_t now_ms);

    /* After it, with the set of outputs that is on. */
    void (*drive)(struct outputs *outputs, unsigned commanded, int64_t now_ms);

    /* A frame from `bus`, where the driver has one. Returns true if a step should follow. */
    bool (*receive)(struct outputs *outputs, const struct can_message *message, int64_t now_ms);

    /* Why it is not ready, or NULL. */
    const char *(*trouble)(const struct outputs *outputs);

    /* Its own ports, of which there are at most two. Returns how many. */
    size_t (*list_ports)(struct outputs *outputs, struct named_port *ports);

    /* Switches everything off. */
    void (*stop)(struct outputs *outputs);
};

extern const struct output_operations gpio_operations;
extern const struct output_operations canopen_operations;
extern const struct output_operations no_operations;

struct gpio_lines {
    const char *socket_path;
    struct gpio_request request;
    struct port port;
};

/* Fill in the first five, then call `operations->start`. */
struct outputs {
    const struct output_operations *operations;
    const struct settings *settings;
    struct event_log *events;
    struct can_bus *bus;
    const char *socket_path; /* GPIO lines are noted beside it */

    union {
        struct {
            struct gpio_lines coils;
            struct gpio_lines contacts;
            bool is_driven; /* the lines hold `driven` */
            unsigned driven;
            int64_t toggled_ms;
        } gpio;
        struct {
            struct relay_master master;
            struct problem reported;
        } canopen;
    };
};
