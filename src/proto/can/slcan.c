#include "bmsd/proto/can/slcan.h"

#include "bmsd/core/base/text.h"

#include <ctype.h>
#include <string.h>

enum {
    STANDARD_ID_DIGITS = 3,
    EXTENDED_ID_DIGITS = 8,
    TIME_STAMP_DIGITS = 4,
};

const char *slcan_device(const char *interface)
{
    return text_after(interface, "slcan:");
}

bool slcan_open_commands(int bitrate, char line[SLCAN_LINE_SIZE])
{
    static const int bitrates[] = {10000,  20000,  50000,  100000, 125000,
                                   250000, 500000, 800000, 1000000};

    for (size_t code = 0; code < LENGTH_OF(bitrates); code++) {
        if (bitrates[code] == bitrate) {
            /* End any half-sent line, close, set the rate, open. */
            text_format(line, SLCAN_LINE_SIZE, "\rC\rS%zu\rO\r", code);
            return true;
        }
    }
    return false;
}

static char *put_hex(char *text, size_t digits, uint32_t value)
{
    for (size_t index = digits; index > 0; index--) {
        text[index - 1] = "0123456789ABCDEF"[value % 16];
        value /= 16;
    }
    return text + digits;
}

size_t slcan_encode(const struct can_message *message, char line[SLCAN_LINE_SIZE])
{
    char *end = line;

    *end++ = message->extended ? 'T' : 't';
    end = put_hex(end, message->extended ? EXTENDED_ID_DIGITS : STANDARD_ID_DIGITS, message->id);
    end = put_hex(end, 1, message->length);
    for (size_t index = 0; index < message->length; index++)
        end = put_hex(end, 2, message->data[index]);
    *end++ = '\r';
    *end = '\0';
    return (size_t)(end - line);
}

/* The digits have been checked. */
static uint32_t get_hex(const char *text, size_t digits)
{
    uint32_t value = 0;

    for (size_t index = 0; index < digits; index++) {
        int digit = toupper((unsigned char)text[index]);

        value = 16 * value + (uint32_t)(digit >= 'A' ? digit - 'A' + 10 : digit - '0');
    }
    return value;
}

static bool decode(const char *line, size_t length, struct can_message *message)
{
    bool extended = line[0] == 'T';
    size_t id_digits = extended ? EXTENDED_ID_DIGITS : STANDARD_ID_DIGITS;
    size_t header = 1 + id_digits + 1;

    if ((line[0] != 't' && !extended) || length < header)
        return false;
    if (strspn(line + 1, "0123456789ABCDEFabcdef") != length - 1)
        return false;

    uint32_t id = get_hex(line + 1, id_digits);
    size_t bytes = get_hex(line + header - 1, 1);
    size_t plain_length = header + 2 * bytes;

    if (bytes > CAN_DATA_SIZE || id >= BIT(extended ? 29 : 11))
        return false;
    if (length != plain_length && length != plain_length + TIME_STAMP_DIGITS)
        return false;

    *message = (struct can_message){.id = id, .extended = extended, .length = (uint8_t)bytes};
    for (size_t index = 0; index < bytes; index++)
        message->data[index] = (uint8_t)get_hex(line + header + 2 * index, 2);
    return true;
}

bool slcan_receive(struct slcan_receiver *receiver, uint8_t byte, struct can_message *message)
{
    size_t length = receiver->length;

    if (byte == '\r' || byte == '\n' || byte == SLCAN_REFUSAL) {
        receiver->line[length] = '\0';
        receiver->length = 0;
        return byte != SLCAN_REFUSAL && decode(receiver->line, length, message);
    }

    /* A line that is cut here is one character longer than any valid one. */
    if (length < sizeof receiver->line - 1)
        receiver->line[receiver->length++] = (char)byte;
    return false;
}
