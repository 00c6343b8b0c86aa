#include "bmsd/proto/units/poller.h"

#include "bmsd/proto/service/rec_service.h"
#include "bmsd/proto/units/rec/rec_orders.h"

bool poller_reads_registers(const struct settings *settings)
{
    return unit_driver_of(unit_make_of(settings, 1))->modbus != NULL;
}

void poller_init(struct poller *poller, const struct settings *settings, int64_t now_ms)
{
    poller->settings = settings;
    poller->is_reading_registers = false;
    rec_poller_init(&poller->rec, settings, now_ms);
    modbus_poller_init(&poller->modbus, settings, now_ms);
}

void poller_watch(struct poller *poller, int64_t now_ms)
{
    rec_poller_watch(&poller->rec, now_ms);
}

bool poller_request(struct poller *poller, int64_t now_ms, struct unit_request *request)
{
    request->is_modbus_read = poller_reads_registers(poller->settings);
    if (!request->is_modbus_read) {
        request->length = rec_poller_request(&poller->rec, now_ms, request->bytes);
        return request->length > 0;
    }

    if (now_ms < poller_wake_ms(poller))
        return false;
    poller->is_reading_registers = true;
    request->read = modbus_poller_request(&poller->modbus, now_ms);
    return true;
}

int64_t poller_wake_ms(const struct poller *poller)
{
    if (!poller_reads_registers(poller->settings))
        return rec_poller_wake_ms(&poller->rec);
    return poller->is_reading_registers ? FAR_AHEAD_MS : poller->modbus.due_ms;
}

int64_t poller_rest_us(const struct poller *poller, int64_t now_ms)
{
    return rec_poller_remaining_us(&poller->rec);
}

void poller_take_byte(struct poller *poller, uint8_t byte, int64_t now_ms, struct unit_reply *reply)
{
    reply->count = rec_poller_receive(&poller->rec, byte, now_ms, &reply->readings[0]) ? 1 : 0;
}

void poller_take_registers(struct poller *poller, const struct modbus_answer *answer,
                           int64_t now_ms, struct unit_reply *reply)
{
    struct modbus_harvest harvest;

    poller->is_reading_registers = false;
    modbus_poller_finish(&poller->modbus, answer, now_ms, &harvest);
    for (reply->count = 0; reply->count < harvest.count; reply->count++)
        reply->readings[reply->count] = harvest.readings[reply->count];
}

void poller_repeat(struct poller *poller, const struct reading *reading)
{
    if (poller_reads_registers(poller->settings))
        modbus_poller_repeat(&poller->modbus);
    else
        rec_poller_repeat(&poller->rec, reading);
}

void poller_scan_again(struct poller *poller, int64_t now_ms)
{
    rec_poller_scan_again(&poller->rec, now_ms);
}

void poller_follow(struct poller *poller, const struct core *core)
{
    rec_orders_update(&poller->rec, core);
}

void poller_set_clocks(struct poller *poller, int64_t local_s)
{
    char text[REC_CLOCK_TEXT_SIZE];

    rec_format_date(local_s, text);
    rec_poller_pass_on(&poller->rec, REC_DATE, text);
    rec_format_time(local_s, text);
    rec_poller_pass_on(&poller->rec, REC_TIME, text);
}

void poller_clear_logs(struct poller *poller, bool at_next_start)
{
    rec_poller_pass_on(&poller->rec, REC_FUSE, at_next_start ? "1" : "0");
}

struct poller_status poller_status(const struct poller *poller)
{
    const struct modbus_poller *modbus = &poller->modbus;
    const struct rec_poller *rec = &poller->rec;

    if (poller_reads_registers(poller->settings))
        return (struct poller_status){modbus->roll_call, 0, modbus->replies, modbus->timeouts,
                                      poller->is_reading_registers};
    return (struct poller_status){rec_poller_roll_call(rec), rec->strings_closed, rec->replies,
                                  rec->timeouts, rec->address != 0};
}
