#include "bmsd/proto/units/poller_operations.h"

static const struct poller_operations *operations_of(const struct poller *poller)
{
    return poller->driver->own_poller != NULL ? poller->driver->own_poller : &module_operations;
}

void poller_init_bus(struct poller *poller, const struct settings *settings,
                     const struct bus_settings *bus, const struct unit_driver *driver,
                     int64_t now_ms)
{
    *poller = (struct poller){.settings = settings, .bus = *bus, .driver = driver};
    operations_of(poller)->init(poller, now_ms);
}

void poller_init(struct poller *poller, const struct settings *settings, int64_t now_ms)
{
    struct bus_settings bus = settings_bus(settings);

    poller_init_bus(poller, settings, &bus, unit_driver_of(bus.make), now_ms);
}

bool poller_reads_registers(const struct settings *settings)
{
    return unit_driver_of(settings_bus(settings).make)->modbus != NULL;
}

void poller_watch(struct poller *poller, int64_t now_ms)
{
    operations_of(poller)->watch(poller, now_ms);
}

bool poller_request(struct poller *poller, int64_t now_ms, struct unit_request *request)
{
    request->is_modbus_read = poller->driver->modbus != NULL;
    request->length = 0;
    return operations_of(poller)->request(poller, now_ms, request);
}

int64_t poller_wake_ms(const struct poller *poller)
{
    return operations_of(poller)->wake_ms(poller);
}

int64_t poller_rest_us(const struct poller *poller, int64_t now_ms)
{
    return operations_of(poller)->rest_us(poller, now_ms);
}

void poller_take_byte(struct poller *poller, uint8_t byte, int64_t now_ms, struct unit_reply *reply)
{
    reply->count = 0;
    if (poller->driver->bytes != NULL)
        operations_of(poller)->take_byte(poller, byte, now_ms, reply);
}

void poller_take_registers(struct poller *poller, const struct modbus_answer *answer,
                           int64_t now_ms, struct unit_reply *reply)
{
    reply->count = 0;
    if (poller->driver->modbus != NULL)
        operations_of(poller)->take_registers(poller, answer, now_ms, reply);
}

void poller_repeat(struct poller *poller, const struct reading *reading)
{
    operations_of(poller)->repeat(poller, reading);
}

void poller_scan_again(struct poller *poller, int64_t now_ms)
{
    if (operations_of(poller)->scan_again != NULL)
        operations_of(poller)->scan_again(poller, now_ms);
}

void poller_follow(struct poller *poller, const struct core *core)
{
    if (operations_of(poller)->follow != NULL)
        operations_of(poller)->follow(poller, core);
}

void poller_set_clocks(struct poller *poller, int64_t local_s)
{
    if (operations_of(poller)->set_clocks != NULL)
        operations_of(poller)->set_clocks(poller, local_s);
}

void poller_clear_logs(struct poller *poller, bool at_next_start)
{
    if (operations_of(poller)->clear_logs != NULL)
        operations_of(poller)->clear_logs(poller, at_next_start);
}

struct poller_status poller_status(const struct poller *poller)
{
    return operations_of(poller)->status(poller);
}

void poller_keep(const struct archive *archive, struct poller *poller)
{
    DERIVE(archive, poller->settings);
    DERIVE(archive, poller->bus);
    DERIVE(archive, poller->driver);
    operations_of(poller)->keep(archive, poller);
}
