/* An SLCAN adapter's serial port. */
#pragma once

#include "bmsd/core/settings/settings.h"
#include "bmsd/io/devices/serial.h"
#include "bmsd/proto/can/slcan.h"

/* Opens the port, and the CAN channel at its bit rate. Returns as serial_open() does. */
int slcan_port_open(const struct can_settings *settings, struct problem *problem) MUST_CHECK;
