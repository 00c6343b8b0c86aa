/*
 * Keeps a device open. It may be absent at the start, vanish and return; opening and closing happen
 * on a worker, and each change is reported once.
 */
#pragma once

#include "bmsd/controller/event_log.h"
#include "bmsd/daemon/worker.h"

/* Fill in the first five, then call port_start(). */
struct port {
    const char *name;
    struct event_log *events;
    void *owner;
    int (*open)(void *owner, struct problem *problem); /* on the worker; a descriptor or -1 */
    void (*readable)(void *owner);                     /* NULL where a worker does the reading */

    int fd;                 /* -1 while it is not open */
    struct problem trouble; /* why not */
    bool trouble_reported;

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

/* Before the loop runs: the bmsd before this one has left the device open as `fd`. */
void port_inherit(struct port *port, int fd);

/* Lets what arrives wait this long, and then calls `readable` whether or not anything has. */
void port_rest(struct port *port, int64_t duration_us);

/* The open device has stopped working: closes it, and keeps trying to open it again. */
void port_lost(struct port *port);

/* The same, but not worth a report unless the opening fails. */
void port_reopen(struct port *port);

/* Why it is not open, or NULL. */
const char *port_trouble(const struct port *port);

void port_stop(struct port *port);

/* A port with the name that it has in a snapshot. */
struct named_port {
    const char *name;
    struct port *port;
};
