#include "bmsd/proto/can_settings.h"

#include "bmsd/proto/inverter.h"
#include "bmsd/proto/slcan.h"

#include <ctype.h>
#include <string.h>
#include <strings.h>

enum {
    LONGEST_INTERFACE_NAME = 15
};

bool can_settings_share_bus(const struct settings *settings)
{
    return settings->outputs.driver == OUTPUT_DRIVER_CANOPEN &&
           inverter_protocol_find(settings->inverter.protocol) != NULL &&
           strcmp(settings->inverter.can.interface, settings->outputs.can.interface) == 0;
}

static void check_bus(const struct settings *settings, const struct can_settings *bus,
                      const char *interface_key, const char *bitrate_key, struct findings *findings)
{
    const char *device = slcan_device(bus->interface);
    char commands[SLCAN_LINE_SIZE];

    if (device == NULL) {
        if (strlen(bus->interface) > LONGEST_INTERFACE_NAME ||
            strpbrk(bus->interface, "/: ") != NULL)
            findings_error(findings, interface_key, NULL,
                           "%s is no network interface; use a name such as \"can0\", or "
                           "\"slcan:/dev/ttyACM0\" for a serial adapter",
                           interface_key);
    } else if (device[0] == '\0' || strcmp(device, settings->units.device) == 0 ||
               strcmp(device, settings->service_port.device) == 0) {
        findings_error(findings, interface_key, NULL,
                       "%s needs a serial port of its own after \"slcan:\"", interface_key);
    } else if (!slcan_open_commands(bus->bitrate, commands)) {
        findings_error(
            findings, bitrate_key, NULL,
            "an SLCAN adapter cannot run at %d bit/s; use a standard rate such as 250000 "
            "or 500000",
            bus->bitrate);
    }
}

static void check_label(const char *key, const char *label, struct findings *findings)
{
    while (*label != '\0' && isascii((unsigned char)*label))
        label++;
    if (*label != '\0')
        findings_error(findings, key, NULL, "%s goes out as ASCII; use no other characters", key);
}

static void refuse_protocol(const char *name, struct findings *findings)
{
    char names[MESSAGE_SIZE] = "";

    for (const struct inverter_protocol *const *known = inverter_protocols; *known != NULL; known++)
        text_append(names, sizeof names, "\"%s\", ", (*known)->name);

    findings_error(findings, "inverter.protocol", NULL,
                   "inverter.protocol is \"%s\", which this version does not have; use %s\"none\"",
                   name, names);
}

static void check_inverter(const struct settings *settings, struct findings *findings)
{
    const struct inverter_protocol *protocol = inverter_protocol_find(settings->inverter.protocol);

    if (protocol == NULL) {
        if (strcasecmp(settings->inverter.protocol, "none") != 0)
            refuse_protocol(settings->inverter.protocol, findings);
        return;
    }

    if (settings->inverter.can.interface[0] == '\0')
        findings_error(findings, "inverter.interface", NULL,
                       "inverter.interface is missing; add the inverter's bus, such as \"can0\"");
    else
        check_bus(settings, &settings->inverter.can, "inverter.interface", "inverter.bitrate",
                  findings);

    check_label("inverter.name", settings->inverter.name, findings);
    check_label("inverter.serial", settings->inverter.serial, findings);
    protocol->check(settings, findings);
}

static void check_shared_bus(const struct settings *settings, struct findings *findings)
{
    const struct can_settings *inverter = &settings->inverter.can;
    const struct can_settings *outputs = &settings->outputs.can;

    if (inverter->bitrate != outputs->bitrate)
        findings_error(
            findings, "outputs.bitrate", NULL,
            "outputs.bitrate is %d, but the inverter has that bus at %d; make them equal",
            outputs->bitrate, inverter->bitrate);
    if (inverter->slcan_baud != outputs->slcan_baud)
        findings_error(findings, "outputs.slcan_baud", NULL,
                       "outputs.slcan_baud is %d, but the inverter has that adapter at %d; make "
                       "them equal",
                       outputs->slcan_baud, inverter->slcan_baud);
    if (inverter_protocol_find(settings->inverter.protocol)->wants_own_bus)
        findings_warning(findings, "outputs.interface",
                         "the relay module shares the bus of an inverter that allows no other "
                         "traffic; give it a bus of its own");
}

void can_settings_check(const struct settings *settings, struct findings *findings)
{
    check_inverter(settings, findings);

    if (can_settings_share_bus(settings))
        check_shared_bus(settings, findings);
    else if (settings->outputs.driver == OUTPUT_DRIVER_CANOPEN)
        check_bus(settings, &settings->outputs.can, "outputs.interface", "outputs.bitrate",
                  findings);
}
