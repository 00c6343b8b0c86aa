#include "bmsd/sim/devices/modbus_master.h"

#include "bmsd/sim/world.h"

void modbus_master_ask(struct modbus_master *master, struct world *world,
                       const struct modbus_request *request)
{
    uint8_t bytes[MODBUS_REQUEST_SIZE + MODBUS_CRC_SIZE];

    master->is_asking = true;
    master->length = 0;
    master->request = *request;
    master->deadline_ms = world->now_ms + modbus_timeout_ms(request, world->units.baud);

    modbus_request_encode(request, bytes);
    world_take_serial(world, bytes, modbus_seal(bytes, MODBUS_REQUEST_SIZE), world->now_ms * 1000);
}

/* The start of a reply can have a right CRC by chance: always, if only a last byte of 0 is to come.
 */
static bool is_unfinished(const struct modbus_master *master)
{
    size_t data_size = modbus_data_size(&master->request);

    return master->length > MODBUS_REQUEST_SIZE + MODBUS_CRC_SIZE &&
           master->received[MODBUS_HEADER_SIZE - 1] == data_size &&
           master->length < MODBUS_HEADER_SIZE + data_size + MODBUS_CRC_SIZE;
}

bool modbus_master_listen(struct modbus_master *master, struct world *world,
                          struct modbus_answer *answer)
{
    master->length +=
        sim_units_transmit(&world->units, world->now_ms * 1000, master->received + master->length,
                           sizeof master->received - master->length);

    bool is_whole = master->is_asking && !is_unfinished(master) &&
                    modbus_is_sealed(master->received, master->length);

    if (is_whole && modbus_accept(&master->request, master->received, master->length, answer)) {
        master->is_asking = false;
        return true;
    }

    /* An echo, another unit's late reply, and all that comes between two requests are dropped. */
    if (is_whole || !master->is_asking)
        master->length = 0;
    if (!master->is_asking || world->now_ms < master->deadline_ms)
        return false;

    answer->outcome = master->length > 0 ? OUTCOME_GARBLED : OUTCOME_SILENT;
    master->is_asking = false;
    return true;
}
