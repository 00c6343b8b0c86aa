#include "bmsd/daemon/devices/pilot_input.h"

#include "bmsd/io/clock.h"
#include "bmsd/io/devices/gpio.h"

/* The kernel times all 2000 edges a second and keeps the latest, so the loop need not wake. */
#define PAUSE_S 0.2

static int open_line(void *owner, struct problem *problem)
{
    const struct pilot_input *input = owner;
    struct gpio_request request = gpio_pilot_of(input->settings);

    return gpio_open(&request, problem);
}

static void read_edges(void *owner)
{
    struct pilot_input *input = owner;
    struct pilot_edge edges[MAX_PILOT_EDGES];
    int count = gpio_read_edges(input->port.fd, edges);

    if (count < 0) {
        port_lost(&input->port);
        return;
    }

    control_pilot_take(input->pilot, edges, (size_t)count, clock_now_ms());
    ev_io_stop(EV_DEFAULT, &input->port.watcher);
    ev_timer_set(&input->pause, PAUSE_S, 0);
    ev_timer_start(EV_DEFAULT, &input->pause);
}

static void on_pause_over(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct pilot_input *input = timer->data;

    ev_io_start(loop, &input->port.watcher);
}

bool pilot_input_start(struct pilot_input *input, struct problem *problem)
{
    ev_init(&input->pause, on_pause_over);
    input->pause.data = input;
    input->port = (struct port){
        .name = "the control pilot's line",
        .events = input->events,
        .owner = input,
        .open = open_line,
        .readable = read_edges,
    };
    return port_start(&input->port, problem);
}
