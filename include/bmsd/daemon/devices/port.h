/*
 * Keeps a device open. It may be absent at the start, vanish and return. Opening and closing happen
 * on a worker, and the controller is told of each change.
 */
#pragma once

#include "bmsd/controller/messages.h"
#include "bmsd/daemon/worker.h"

struct daemon;
struct port;

struct port_driver {
    int (*open)(struct port *port, struct problem *problem); /* on the worker; a descriptor or -1 */
    void (*readable)(struct port *port); /* NULL where a worker does the reading */
};

/* Fill in the first three, then call port_start(). */
struct port {
    struct daemon *daemon; /* NULL where there is no such device */
    enum device device;
    const struct port_driver *driver;

    int fd; /* -1 while it is not open */
    bool is_reopening;
    ev_io watcher;
    ev_timer rest;
    ev_timer retry;
    struct worker worker;

    struct {
        int fd; /* to be closed, or just opened */
        bool is_closing;
        struct problem problem;
    } job;
};

/* The first try at opening is made once the loop runs. */
bool port_start(struct port *port, struct problem *problem) MUST_CHECK;

/* The settings as they were at the start, which a worker may look at. */
const struct settings *port_settings(const struct port *port);

/* Gives the controller an input from this device. */
void port_tell(struct port *port, struct controller_input input);

/* Before the loop runs: the bmsd before this one has left the device open as `fd`. */
void port_inherit(struct port *port, int fd);

/* Lets what arrives wait this long, and then calls `readable` whether or not anything has. */
void port_rest(struct port *port, int64_t duration_us);

/* The open device has stopped working: closes it, and keeps trying to open it again. */
void port_lost(struct port *port);

/* The controller has asked for this: closes it, and opens it again at once. */
void port_reopen(struct port *port);

void port_stop(struct port *port);
