#include "bmsd/io/devices/slcan_port.h"

#include "bmsd/io/files.h"

#include <string.h>

int slcan_port_open(const struct can_settings *settings, struct problem *problem)
{
    const char *device = slcan_device(settings->interface);
    char commands[SLCAN_LINE_SIZE];
    int fd = serial_open(device, settings->slcan_baud, false, problem);

    if (fd >= 0 && (!slcan_open_commands(settings->bitrate, commands) ||
                    serial_send(fd, commands, strlen(commands)) != SEND_DONE)) {
        problem_set(problem, "%s takes no commands", device);
        return close_and_fail(fd);
    }
    return fd;
}
