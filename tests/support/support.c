#include "support.h"

#include "bmsd/proto/prohelion/telemetry.h"

#include <stdlib.h>

#define USUAL                                                                                      \
    "battery.chemistry=lfp battery.capacity_ah=280 units.device=/dev/null units.cells=16 "         \
    "inverter.protocol=victron inverter.interface=can0 "
#define GPIO                                                                                       \
    "outputs.driver=gpio outputs.chip=gpiochip0 "                                                  \
    "outputs.negative=17 outputs.precharge=27 "
#define CANOPEN                                                                                    \
    "outputs.interface=can0 outputs.node=10 "                                                      \
    "outputs.negative=0 outputs.precharge=1 outputs.positive=2 "

void check_holds(const char *text, const char *part, const char *file, int line)
{
    if (strstr(text, part) == NULL)
        fail_msg("%s:%d: \"%s\" lacks \"%s\"", file, line, text, part);
}

void check_near(double actual, double expected, double tolerance, const char *expression,
                const char *file, int line)
{
    if (!(fabs(actual - expected) <= tolerance))
        fail_msg("%s:%d: %s is %.9g, not %.9g", file, line, expression, actual, expected);
}

static void assign(struct settings *settings, const char *key, const char *text)
{
    const struct setting *setting = setting_find(key);
    struct problem problem;

    assert_non_null(setting);
    if (!setting_assign_text(settings, setting, text, &problem))
        fail_msg("%s", problem.text);
}

static const char *usual_outputs(const char *changes)
{
    if (strstr(changes, "driver=none") != NULL)
        return "";
    if (strstr(changes, "canopen") != NULL)
        return CANOPEN;
    return strstr(changes, "outputs.discharge") != NULL ? GPIO : GPIO "outputs.positive=22 ";
}

struct settings make_settings(const char *changes)
{
    struct settings settings = {0};
    struct findings findings = {0};
    char text[1024];
    char *rest = NULL;

    text_format(text, sizeof text, USUAL "%s%s", usual_outputs(changes), changes);
    for (char *key = strtok_r(text, " =", &rest); key != NULL; key = strtok_r(NULL, " =", &rest))
        assign(&settings, key, strtok_r(NULL, " ", &rest));

    settings_complete(&settings, &findings);
    if (findings.errors > 0)
        fail_msg("%s", findings.list[0].text);
    return settings;
}

size_t from_hex(const char *hex, uint8_t *bytes)
{
    size_t count = 0;

    for (hex += strspn(hex, " "); *hex != '\0'; hex += 2 + strspn(hex + 2, " ")) {
        const char digits[] = {hex[0], hex[1], '\0'};

        bytes[count++] = (uint8_t)strtoul(digits, NULL, 16);
    }
    return count;
}

struct can_message can_from_text(const char *text)
{
    char *data = NULL;
    struct can_message message = {.id = (uint32_t)strtoul(text, &data, 16)};

    message.extended = data - text > 3;
    message.length = (uint8_t)from_hex(data + 1, message.data);
    return message;
}

const char *can_to_text(const struct can_message *message)
{
    static char text[NAME_SIZE];

    text_format(text, sizeof text, "%0*X#", message->extended ? 8 : 3, message->id);
    for (size_t index = 0; index < message->length; index++)
        text_append(text, sizeof text, "%02X", message->data[index]);
    return text;
}

const char *telemetry_frame(const struct core *core, uint32_t id)
{
    struct telemetry telemetry = {0};
    struct can_message message;

    for (int64_t now_ms = core->now_ms; now_ms < core->now_ms + 1500; now_ms += TELEMETRY_GAP_MS) {
        if (telemetry_next(&telemetry, core, now_ms, &message) && message.id == id)
            return can_to_text(&message);
    }
    return "none";
}
