#include "fuzz.h"

#include <stdlib.h>
#include <sysexits.h>

static const struct target targets[] = {
    {"boot", fuzz_boot},
    {"can", fuzz_can},
    {"configuration", fuzz_configuration},
    {"csv", fuzz_csv},
    {"events", fuzz_events},
    {"modbus", fuzz_modbus},
    {"rec-frames", fuzz_rec_frames},
    {"rec-poller", fuzz_rec_poller},
    {"scenario", fuzz_scenario},
    {"service-port", fuzz_service_port},
    {"slcan", fuzz_slcan},
    {"snapshot", fuzz_snapshot},
    {"socket", fuzz_socket},
    {"state", fuzz_state},
};

const struct target *target_named(const char *name)
{
    for (size_t index = 0; name != NULL && index < LENGTH_OF(targets); index++) {
        if (strcmp(targets[index].name, name) == 0)
            return &targets[index];
    }

    fputs("name one of these targets:", stderr);
    for (size_t index = 0; index < LENGTH_OF(targets); index++)
        fprintf(stderr, " %s", targets[index].name);
    fputs("\n", stderr);
    exit(EX_USAGE);
}

uint8_t take_byte(struct bytes *input)
{
    if (input->left == 0)
        return 0;
    input->left--;
    return *input->next++;
}

void take_bytes(struct bytes *input, uint8_t *bytes, size_t length)
{
    for (size_t index = 0; index < length; index++)
        bytes[index] = take_byte(input);
}

size_t take_line(struct bytes *input, uint8_t *line, size_t size)
{
    size_t length = 0;

    while (input->left > 0) {
        uint8_t byte = take_byte(input);

        if (byte == '\n')
            break;
        if (length < size)
            line[length++] = byte;
    }
    return length;
}
