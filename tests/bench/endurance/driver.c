#include "driver.h"

#include "draw.h"

#include "bmsd/proto/bytes.h"

#include <math.h>

#define PILOT_PERCENT 26.0

/* Gen1 sends no limits, so its motor fades out over this much above the empty cell voltage. */
#define FADES_OVER_V 0.1

enum {
    PARKING_MS = 25 * 1000,
    TELEMETRY_TIMEOUT_MS = 3000,

    SWITCHES_ID = 0x500,
    PACK_ENABLE = 0x01,

    GEN1_CONTROLS_ID = 0x505,
    GEN1_STATE_ID = 0x6F7,
    GEN1_CELLS_ID = 0x6F8,
    GEN1_ERROR = 0,
    GEN1_RUN = 4,
    KEY_RUN = 0x0030,
    KEY_START = 0x0070,
    FUEL_DOOR = 0x0100,

    GEN2_COMMAND_ID = 0x6FA,
    GEN2_STATE_ID = 0x606,
    GEN2_LIMITS_ID = 0x60C,
    GEN2_IDLE = 0x004,
    GEN2_LOAD_STATES = 0x008 | 0x010 | 0x020,
    GEN2_PORT_STATES = 0x040 | 0x080 | 0x100,
    GEN2_CHARGE_ENABLED = 0x100,
    COMMAND_IDLE = 1,
    COMMAND_CONNECT = 2,
    COMMAND_ENABLE = 4,
    COMMAND_CHARGE_INIT = 8,
    COMMAND_CHARGE_ENABLE = 16,
};

void driver_init(struct driver *driver, const struct installation *installation, uint32_t *random)
{
    *driver = (struct driver){.installation = installation,
                              .patience_ms = draw_whole(random, 2000, 30000),
                              .heard_ms = LONG_AGO_MS};
}

void driver_hear(struct driver *driver, const struct can_message *frame, int64_t now_ms)
{
    bool is_gen1 = driver->installation->machine == MACHINE_GEN1;

    if (frame->id == (is_gen1 ? GEN1_STATE_ID : GEN2_STATE_ID)) {
        driver->state_code = is_gen1 ? frame->data[1] : (int)get_le(frame->data, 2);
        driver->heard_ms = now_ms;
    } else if (is_gen1 && frame->id == GEN1_CELLS_ID) {
        driver->lowest_cell_v = get_le(frame->data, 2) / 1000.0;
    } else if (!is_gen1 && frame->id == GEN2_LIMITS_ID) {
        driver->limit_a[DIRECTION_DISCHARGE] = get_le(frame->data, 4) / 1000.0;
        driver->limit_a[DIRECTION_CHARGE] = get_le(frame->data + 4, 4) / 1000.0;
    }
}

void driver_park(struct driver *driver, int64_t now_ms)
{
    driver->rests_until_ms = now_ms + PARKING_MS;
}

bool driver_has_key_on_with_cable_in(const struct driver *driver, int64_t now_ms)
{
    return driver->has_left_cable_in && !driver->is_charging && now_ms >= driver->rests_until_ms;
}

static bool is_in_error(const struct driver *driver, int64_t now_ms)
{
    if (now_ms - driver->heard_ms > TELEMETRY_TIMEOUT_MS)
        return true;
    if (driver->installation->machine == MACHINE_GEN1)
        return driver->state_code == GEN1_ERROR;
    return (driver->state_code & (GEN2_IDLE | GEN2_LOAD_STATES | GEN2_PORT_STATES)) == 0;
}

static struct can_message gen1_controls(const struct driver *driver, bool is_resting)
{
    struct can_message frame = {.id = GEN1_CONTROLS_ID, .length = 8};
    unsigned key = driver->state_code == GEN1_RUN ? KEY_RUN : KEY_START;

    if (!is_resting)
        put_le(frame.data, 2, driver->is_charging ? FUEL_DOOR : key);
    return frame;
}

static struct can_message gen2_command(const struct driver *driver, bool is_resting)
{
    uint8_t first = driver->is_charging ? COMMAND_CHARGE_INIT : COMMAND_CONNECT;
    uint8_t second = driver->is_charging ? COMMAND_CHARGE_ENABLE : COMMAND_ENABLE;
    uint8_t command = driver->state_code == GEN2_IDLE ? first : second;

    return (struct can_message){
        GEN2_COMMAND_ID, false, 8, {is_resting ? COMMAND_IDLE : command, 0, 0, 0, 1}};
}

static void command(struct driver *driver, struct world *world)
{
    enum machine_id machine = driver->installation->machine;

    world->vehicle.repeats = !has(driver->installation, IS_REC_MACHINE | IS_STANDALONE);
    if (machine == MACHINE_48V)
        world->vehicle.repeated = (struct can_message){SWITCHES_ID, false, 8, {[7] = PACK_ENABLE}};
    if (machine != MACHINE_GEN1 && machine != MACHINE_GEN2)
        return;

    if (is_in_error(driver, world->now_ms) &&
        driver->rests_until_ms < world->now_ms + driver->patience_ms)
        driver->rests_until_ms = world->now_ms + driver->patience_ms;

    bool is_resting = world->now_ms < driver->rests_until_ms;

    world->vehicle.repeated = machine == MACHINE_GEN1 ? gen1_controls(driver, is_resting)
                                                      : gen2_command(driver, is_resting);
}

static double gen1_current_a(const struct driver *driver, struct world *world, double demand_a)
{
    bool is_plugged_in = driver->is_charging || driver->has_left_cable_in;
    double headroom_v = driver->lowest_cell_v - driver->installation->empty_v;
    double present_a = world->inverter.demand_a;

    world->chargers.manner = driver->is_charging ? CHARGER_WORKS : CHARGER_UNPLUGGED;
    world->chargers.pilot_percent = is_plugged_in ? PILOT_PERCENT : 0;
    if (driver->state_code != GEN1_RUN)
        return 0;
    if (driver->ignores_limits)
        return demand_a;
    if (driver->is_charging)
        return 0;

    /* The motor follows gently, since the cells' voltage that it hears is a second old. */
    double wanted_a = demand_a * clamp(headroom_v / FADES_OVER_V, 0, 1);

    return clamp(present_a + 0.02 * (wanted_a - present_a), demand_a, 0);
}

static double gen2_current_a(const struct driver *driver, struct world *world, double demand_a)
{
    enum port_manner *manner = &world->vehicle.manner;

    if (*manner == PORT_WORKS || *manner == PORT_IGNORES)
        *manner = driver->ignores_limits ? PORT_IGNORES : PORT_WORKS;
    if (driver->is_charging)
        return driver->state_code == GEN2_CHARGE_ENABLED ? demand_a : 0;
    return driver->ignores_limits ? demand_a
                                  : fmax(demand_a, -driver->limit_a[DIRECTION_DISCHARGE]);
}

bool driver_act(struct driver *driver, struct world *world, double demand_a)
{
    bool is_vehicle = has(driver->installation, IS_VEHICLE);
    bool changes_over = is_vehicle && demand_a != 0 && (demand_a > 0) != driver->is_charging;

    if (changes_over) {
        driver->is_charging = demand_a > 0;
        driver_park(driver, world->now_ms);
    }
    command(driver, world);

    if (is_vehicle && world->now_ms < driver->rests_until_ms)
        demand_a = 0;
    if (!is_vehicle)
        world->inverter.demand_a = demand_a;
    else if (driver->installation->machine == MACHINE_GEN1)
        world->inverter.demand_a = gen1_current_a(driver, world, demand_a);
    else
        world->inverter.demand_a = gen2_current_a(driver, world, demand_a);
    return changes_over;
}
