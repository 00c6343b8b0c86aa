/* The second serial port, on which bmsd answers as a REC master. */
#pragma once

#include "bmsd/daemon/devices/port.h"
#include "bmsd/proto/service/rec_service.h"

struct daemon;

struct service_port {
    struct daemon *daemon; /* NULL where there is no such port */
    struct port port;
    struct rec_receiver receiver;
    struct rec_service service;
};

bool service_port_start(struct service_port *link, struct daemon *daemon,
                        struct problem *problem) MUST_CHECK;
