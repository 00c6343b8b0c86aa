#include "bmsd/daemon/daemon.h"

#include <unistd.h>

#define RETRY_S 0.25

const struct settings *port_settings(const struct port *port)
{
    return &port->daemon->controller.at_start;
}

void port_tell(struct port *port, struct controller_input input)
{
    input.device = port->device;
    daemon_take(port->daemon, input);
}

static void work(void *owner)
{
    struct port *port = owner;

    if (port->job.is_closing) {
        close(port->job.fd);
        port->job.fd = -1;
    } else {
        port->job.fd = port->driver->open(port, &port->job.problem);
    }
}

static void adopt(struct port *port)
{
    port->fd = port->job.fd;
    ev_io_set(&port->watcher, port->fd, EV_READ);
    if (port->driver->readable != NULL)
        ev_io_start(EV_DEFAULT, &port->watcher);
    port_tell(port, (struct controller_input){.kind = GOT_DEVICE_OPENED});
}

static void done(void *owner)
{
    struct port *port = owner;

    if (port->job.fd >= 0) {
        adopt(port);
        return;
    }

    if (!port->job.is_closing)
        port_tell(port, (struct controller_input){GOT_DEVICE_UNAVAILABLE,
                                                  .text = port->job.problem.text});
    ev_timer_set(&port->retry, port->is_reopening ? 0 : RETRY_S, 0);
    port->is_reopening = false;
    ev_timer_start(EV_DEFAULT, &port->retry);
}

static void on_retry(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct port *port = timer->data;

    port->job.is_closing = false;
    worker_submit(&port->worker);
}

static void on_readable(struct ev_loop *loop, ev_io *watcher, int events)
{
    struct port *port = watcher->data;

    port->driver->readable(port);
}

static void on_rested(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct port *port = timer->data;

    ev_io_start(EV_DEFAULT, &port->watcher);
    port->driver->readable(port);
}

static void stop_listening(struct port *port)
{
    ev_io_stop(EV_DEFAULT, &port->watcher);
    ev_timer_stop(EV_DEFAULT, &port->rest);
}

void port_rest(struct port *port, int64_t duration_us)
{
    if (port->fd < 0)
        return;

    stop_listening(port);
    ev_timer_set(&port->rest, (double)duration_us / 1e6, 0);
    ev_timer_start(EV_DEFAULT, &port->rest);
}

bool port_start(struct port *port, struct problem *problem)
{
    port->fd = -1;

    /* What has arrived is read before any timer concludes that it has not. */
    ev_init(&port->watcher, on_readable);
    ev_set_priority(&port->watcher, EV_MAXPRI);
    port->watcher.data = port;
    ev_init(&port->rest, on_rested);
    ev_set_priority(&port->rest, EV_MAXPRI);
    port->rest.data = port;

    ev_timer_init(&port->retry, on_retry, 0, 0);
    port->retry.data = port;
    ev_timer_start(EV_DEFAULT, &port->retry);

    port->worker = (struct worker){.owner = port, .work = work, .done = done};
    return worker_start(&port->worker, problem);
}

void port_inherit(struct port *port, int fd)
{
    ev_timer_stop(EV_DEFAULT, &port->retry);
    port->job.fd = fd;
    adopt(port);
}

/* Closed at once, since a USB adapter that returns while its old name is held gets another. */
static void close_port(struct port *port)
{
    stop_listening(port);
    port->job.fd = port->fd;
    port->job.is_closing = true;
    port->fd = -1;
    worker_submit(&port->worker);
}

void port_reopen(struct port *port)
{
    port->is_reopening = true;
    close_port(port);
}

void port_lost(struct port *port)
{
    close_port(port);
    port_tell(port, (struct controller_input){.kind = GOT_DEVICE_LOST});
}

void port_stop(struct port *port)
{
    stop_listening(port);
    ev_timer_stop(EV_DEFAULT, &port->retry);
    worker_stop(&port->worker);
}
