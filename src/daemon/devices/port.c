#include "bmsd/daemon/devices/port.h"

#include <string.h>
#include <unistd.h>

#define RETRY_S 0.25

static void report_trouble(struct port *port, const struct problem *problem)
{
    if (!port->trouble_reported || strcmp(problem->text, port->trouble.text) != 0)
        event_log_note(port->events, LOG_WARNING, "device", port->name, problem->text);
    port->trouble = *problem;
    port->trouble_reported = true;
}

static void work(void *owner)
{
    struct port *port = owner;

    if (port->job.is_closing) {
        close(port->job.fd);
        port->job.fd = -1;
    } else {
        port->job.fd = port->open(port->owner, &port->job.problem);
    }
}

static void adopt(struct port *port)
{
    char text[MESSAGE_SIZE];

    port->fd = port->job.fd;
    ev_io_set(&port->watcher, port->fd, EV_READ);
    if (port->readable != NULL)
        ev_io_start(EV_DEFAULT, &port->watcher);

    if (port->trouble_reported) {
        text_format(text, sizeof text, "%s is open", port->name);
        event_log_note(port->events, LOG_NOTICE, "device", port->name, text);
    }
    port->trouble_reported = false;
}

static void done(void *owner)
{
    struct port *port = owner;

    if (port->job.fd >= 0) {
        adopt(port);
        return;
    }

    if (!port->job.is_closing)
        report_trouble(port, &port->job.problem);
    ev_timer_set(&port->retry, RETRY_S, 0);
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

    port->readable(port->owner);
}

static void on_rested(struct ev_loop *loop, ev_timer *timer, int events)
{
    struct port *port = timer->data;

    ev_io_start(EV_DEFAULT, &port->watcher);
    port->readable(port->owner);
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
    problem_set(&port->trouble, "%s is being opened", port->name);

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
void port_reopen(struct port *port)
{
    stop_listening(port);
    problem_set(&port->trouble, "%s is being opened", port->name);
    port->job.fd = port->fd;
    port->job.is_closing = true;
    port->fd = -1;
    worker_submit(&port->worker);
}

void port_lost(struct port *port)
{
    struct problem problem;

    port_reopen(port);
    problem_set(&problem, "%s has gone away", port->name);
    report_trouble(port, &problem);
}

const char *port_trouble(const struct port *port)
{
    return port->fd >= 0 ? NULL : port->trouble.text;
}

void port_stop(struct port *port)
{
    stop_listening(port);
    ev_timer_stop(EV_DEFAULT, &port->retry);
    worker_stop(&port->worker);
}
