/* REC's poller knows its units by their addresses. Here they get the battery's numbers. */
#include "bmsd/proto/service/rec_service.h"
#include "bmsd/proto/units/poller_operations.h"
#include "bmsd/proto/units/rec/rec_orders.h"

static int units_before(const struct poller *poller)
{
    return poller->bus.first_unit - 1;
}

static void init(struct poller *poller, int64_t now_ms)
{
    rec_poller_init(&poller->rec, poller->settings, &poller->bus, now_ms);
}

static void watch(struct poller *poller, int64_t now_ms)
{
    rec_poller_watch(&poller->rec, now_ms);
}

static bool request(struct poller *poller, int64_t now_ms, struct unit_request *next)
{
    next->length = rec_poller_request(&poller->rec, now_ms, next->bytes);
    return next->length > 0;
}

static int64_t wake_ms(const struct poller *poller)
{
    return rec_poller_wake_ms(&poller->rec);
}

static int64_t rest_us(const struct poller *poller, int64_t now_ms)
{
    return rec_poller_remaining_us(&poller->rec, now_ms);
}

static void take_byte(struct poller *poller, uint8_t byte, int64_t now_ms, struct unit_reply *reply)
{
    if (rec_poller_receive(&poller->rec, byte, now_ms, &reply->readings[0])) {
        reply->readings[0].address += units_before(poller);
        reply->count = 1;
    }
}

static void repeat(struct poller *poller, const struct reading *reading)
{
    struct reading on_bus = *reading;

    on_bus.address -= units_before(poller);
    rec_poller_repeat(&poller->rec, &on_bus);
}

static struct poller_status status(const struct poller *poller)
{
    const struct rec_poller *rec = &poller->rec;
    struct roll_call roll_call = rec_poller_roll_call(rec);

    roll_call.present <<= units_before(poller);
    return (struct poller_status){
        .roll_call = roll_call,
        .strings_closed = rec->strings_closed << units_before(poller),
        .replies = rec->replies,
        .timeouts = rec->timeouts,
        .is_asking = rec->address != 0,
    };
}

static void scan_again(struct poller *poller, int64_t now_ms)
{
    rec_poller_scan_again(&poller->rec, now_ms);
}

static void follow(struct poller *poller, const struct core *core)
{
    rec_orders_update(&poller->rec, core, poller->bus.first_unit);
}

static void set_clocks(struct poller *poller, int64_t local_s)
{
    char text[REC_CLOCK_TEXT_SIZE];

    rec_format_date(local_s, text);
    rec_poller_pass_on(&poller->rec, REC_DATE, text);
    rec_format_time(local_s, text);
    rec_poller_pass_on(&poller->rec, REC_TIME, text);
}

static void clear_logs(struct poller *poller, bool at_next_start)
{
    rec_poller_pass_on(&poller->rec, REC_FUSE, at_next_start ? "1" : "0");
}

static void keep(const struct archive *archive, struct poller *poller)
{
    if (archive_takes(archive, FOR_RUN))
        rec_poller_keep(GROUP(archive, "poller"), &poller->rec);
}

const struct poller_operations rec_operations = {
    .init = init,
    .watch = watch,
    .request = request,
    .wake_ms = wake_ms,
    .rest_us = rest_us,
    .take_byte = take_byte,
    .repeat = repeat,
    .status = status,
    .keep = keep,
    .scan_again = scan_again,
    .follow = follow,
    .set_clocks = set_clocks,
    .clear_logs = clear_logs,
};
