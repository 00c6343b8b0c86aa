/* What a module hears and says. */
#include "bmsd/proto/bytes.h"
#include "bmsd/sim/devices/modules.h"
#include "bmsd/sim/plant/plant.h"

#include <string.h>

#define MODEL "bmsd-sim"
#define ASKS_BELOW_TRIP_V 0.05

enum {
    ILLEGAL_ADDRESS = 2
};

/* Starting from 0xFFFF comes to the same as starting from 0 with the first two bytes inverted. */
static uint16_t crc16_modbus(const uint8_t *frame, size_t length)
{
    uint8_t bytes[MODBUS_FRAME_SIZE] = {0};

    memcpy(bytes, frame, length);
    bytes[0] ^= 0xFF;
    bytes[1] ^= 0xFF;
    return crc16_arc(bytes, length);
}

size_t modbus_seal(uint8_t *frame, size_t length)
{
    put_le(frame + length, MODBUS_CRC_SIZE, crc16_modbus(frame, length));
    return length + MODBUS_CRC_SIZE;
}

bool modbus_is_sealed(const uint8_t *frame, size_t length)
{
    return length > MODBUS_HEADER_SIZE && crc16_modbus(frame, length) == 0;
}

bool sim_rack_receive(struct sim_rack *rack, uint8_t byte, struct modbus_request *request)
{
    uint8_t *bytes = rack->recent;

    memmove(bytes, bytes + 1, sizeof rack->recent - 1);
    bytes[sizeof rack->recent - 1] = byte;
    if (!modbus_is_sealed(bytes, sizeof rack->recent))
        return false;

    *request = (struct modbus_request){bytes[0], (enum modbus_function)bytes[1],
                                       bytes[2] << 8 | bytes[3], bytes[4] << 8 | bytes[5]};
    memset(bytes, 0, sizeof rack->recent);
    return true;
}

/* The modules beyond the configured ones have the addresses that follow. */
int sim_rack_find(const struct sim_rack *rack, int address)
{
    int count = rack->settings.units.count;
    int index = count - 1 + address - unit_wire_address(&rack->settings, count);

    for (int unit = 1; unit <= count; unit++) {
        if (unit_wire_address(&rack->settings, unit) == address)
            return unit - 1;
    }
    return index >= count && index < MAX_UNITS ? index : -1;
}

static void add_limits(const struct settings *settings, const struct sim_module *module, int cells,
                       double *numbers)
{
    static const enum module_value currents[] = {
        VALUE_CHARGE_A,        VALUE_DISCHARGE_A,   VALUE_MAX_CHARGE_A,
        VALUE_MAX_DISCHARGE_A, VALUE_TRIP_CHARGE_A, VALUE_TRIP_DISCHARGE_A,
    };

    for (size_t index = 0; index < LENGTH_OF(currents); index++)
        numbers[currents[index]] = module->limit_a;

    numbers[VALUE_TRIP_CELL_V] = sim_module_trip_v(settings);
    numbers[VALUE_TRIP_PACK_V] = cells * numbers[VALUE_TRIP_CELL_V];
    numbers[VALUE_CHARGE_CELL_V] = numbers[VALUE_TRIP_CELL_V] - ASKS_BELOW_TRIP_V;
    numbers[VALUE_CHARGE_PACK_V] = cells * numbers[VALUE_CHARGE_CELL_V];
}

static void add_own_view(const struct sim_rack *rack, const struct plant *plant, int index,
                         struct module_values *values)
{
    const struct settings *settings = &rack->settings;
    const struct sim_module *module = &rack->modules[index];
    int like = index < settings->units.count ? index + 1 : 1;
    int large_board_a = unit_make_of(settings, like)->large_board_a;
    double *numbers = values->numbers;

    numbers[VALUE_SOC_PERCENT] = clamp(100 * plant_cell_soc(plant, index + 1, 1), 0, 100);
    numbers[VALUE_SOH_PERCENT] = 100;
    numbers[VALUE_CAPACITY_AH] = settings->battery.capacity_ah;
    numbers[VALUE_PACKS_LINKED] = 1;
    numbers[VALUE_SENSORS_PRESENT] = UINT8_MAX;
    add_limits(settings, module, per_unit_value(&settings->units.cells, like), numbers);

    if (large_board_a != 0 && per_unit_value(&settings->units.board_a, like) >= large_board_a)
        numbers[VALUE_CURRENT_A] /= 10;

    values->flags[FLAG_WARNS] = module->warnings;
    values->flags[FLAG_TRIPS] = module->protections | module->tripped;
    values->flags[FLAG_CONDUCTS] = ~sim_module_open(module);
}

static bool asks_for(const struct modbus_request *request, const struct unit_query *query)
{
    return query != NULL && (int)request->function == query->command &&
           request->first == query->first && request->count > 0 && request->count <= query->count;
}

static bool is_known(const struct unit_driver *driver, const struct modbus_request *request)
{
    for (size_t index = 0; index < driver->query_count; index++) {
        if (asks_for(request, &driver->queries[index]))
            return true;
    }
    return asks_for(request, driver->model) || asks_for(request, driver->bank);
}

size_t sim_rack_reply(const struct sim_rack *rack, const struct plant *plant,
                      const struct modbus_request *request, struct module_values *values,
                      uint8_t frame[MODBUS_FRAME_SIZE])
{
    const struct unit_driver *driver = unit_driver_of(unit_make_of(&rack->settings, 1));
    size_t size = modbus_data_size(request);

    frame[0] = (uint8_t)request->address;
    frame[1] = (uint8_t)request->function;
    if (!is_known(driver, request)) {
        frame[1] |= MODBUS_EXCEPTION_BIT;
        frame[2] = ILLEGAL_ADDRESS;
        return modbus_seal(frame, MODBUS_HEADER_SIZE);
    }

    frame[2] = (uint8_t)size;
    add_own_view(rack, plant, sim_rack_find(rack, request->address), values);
    modbus_encode(driver->modbus, request, values, frame + MODBUS_HEADER_SIZE);
    if (asks_for(request, driver->model))
        text_format((char *)frame + MODBUS_HEADER_SIZE, size, MODEL);
    return modbus_seal(frame, MODBUS_HEADER_SIZE + size);
}
