#include "bmsd/sim/rig.h"

/* Returns true when the exchange is over. Unlike the daemon, it cannot cope with an echo. */
static bool receive(struct rig *rig, struct modbus_answer *answer)
{
    struct rig_modbus *master = &rig->modbus;
    int64_t now_ms = rig->world.now_ms;

    master->length +=
        sim_units_transmit(&rig->world.units, now_ms * 1000, master->received + master->length,
                           sizeof master->received - master->length);

    if (modbus_is_sealed(master->received, master->length)) {
        if (modbus_accept(&master->request, master->received, master->length, answer))
            return true;
        master->length = 0;
    }

    answer->outcome = master->length > 0 ? OUTCOME_GARBLED : OUTCOME_SILENT;
    return now_ms >= master->deadline_ms;
}

static void ask(struct rig *rig)
{
    struct rig_modbus *master = &rig->modbus;
    int64_t now_ms = rig->world.now_ms;
    uint8_t bytes[MODBUS_REQUEST_SIZE + MODBUS_CRC_SIZE];

    master->is_asking = true;
    master->length = 0;
    master->request = modbus_poller_request(&master->poller, now_ms);
    master->deadline_ms = now_ms + modbus_timeout_ms(&master->request, rig->world.units.baud);

    modbus_request_encode(&master->request, bytes);
    world_take_serial(&rig->world, bytes, modbus_seal(bytes, MODBUS_REQUEST_SIZE), now_ms * 1000);
}

void rig_modbus_run(struct rig *rig, void (*step)(struct rig *rig))
{
    struct rig_modbus *master = &rig->modbus;
    int64_t now_ms = rig->world.now_ms;
    struct modbus_harvest harvest = {0};
    struct modbus_answer answer;

    /* Between two requests, what arrives is thrown away. */
    if (receive(rig, &answer) && master->is_asking) {
        master->is_asking = false;
        modbus_poller_finish(&master->poller, &answer, now_ms, &harvest);
    }

    for (int index = 0; index < harvest.count; index++) {
        if (core_record(&rig->core, &harvest.readings[index], now_ms))
            modbus_poller_repeat(&master->poller);
        step(rig);
    }

    if (!master->is_asking && now_ms >= master->poller.due_ms && core_units_are_up(&rig->core))
        ask(rig);
}

int64_t rig_modbus_wake_ms(const struct rig_modbus *master)
{
    return master->is_asking ? master->deadline_ms : master->poller.due_ms;
}
