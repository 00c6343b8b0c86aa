#include "bmsd/proto/units/driver.h"

#include <string.h>

#define UNIT_MAKE(id, ...) extern const struct unit_driver id##_driver;
#include "bmsd/core/settings/unit_makes.def"
#undef UNIT_MAKE

#define UNIT_MAKE(id, ...) &id##_driver,
static const struct unit_driver *const drivers[] = {
#include "bmsd/core/settings/unit_makes.def"
};

const struct unit_driver *unit_driver_of(const struct unit_make *make)
{
    return drivers[make - unit_makes];
}

enum reply_outcome unit_driver_hear(const struct unit_driver *driver,
                                    const struct unit_question *question, struct heard_bytes *heard,
                                    uint8_t byte)
{
    /* The oldest byte makes way, so that a reply is still found after a burst of noise. */
    if (heard->length == sizeof heard->bytes)
        memmove(heard->bytes, heard->bytes + 1, --heard->length);

    heard->bytes[heard->length++] = byte;
    return driver->bytes->frame(question, heard);
}

int64_t wire_time_us(size_t bytes, int baud)
{
    const int64_t bits_per_byte = 10;

    return (int64_t)bytes * bits_per_byte * 1000000 / baud;
}

/* No one exchange is longer than all those of a reading together. */
int64_t unit_reply_timeout_ms(const struct unit_make *make, int baud)
{
    return make->reply_ms + wire_time_us((size_t)make->reading.bytes, baud) / 1000;
}
