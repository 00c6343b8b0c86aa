/* The rig's part for the inverter and the chargers. */
#include "bmsd/core/settings/settings_equipment.h"
#include "bmsd/sim/rig.h"

static enum can_user bus_of(const struct rig *rig, enum listener listener)
{
    return rig->world.buses[listener == LISTENER_INVERTER ? CAN_USER_INVERTER : CAN_USER_CHARGER];
}

void rig_equipment_receive(struct rig *rig, enum can_user bus, const struct can_message *message)
{
    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        if (bus == bus_of(rig, listener))
            equipment_receive(&rig->equipment, listener, &rig->core.settings, message,
                              rig->world.now_ms);
    }
}

int64_t rig_equipment_wake_ms(const struct rig *rig)
{
    return earlier(frame_schedule_wake_ms(&rig->equipment.schedules[LISTENER_INVERTER]),
                   frame_schedule_wake_ms(&rig->equipment.schedules[LISTENER_CHARGER]));
}

static void read_pilot(struct rig *rig)
{
    const int64_t period_ns = 1000000;
    double percent = rig->world.chargers.pilot_percent;
    int64_t high_ns = llround(percent / 100 * (double)period_ns);
    struct pilot_edge edges[MAX_PILOT_EDGES];

    if (percent <= 0 || percent >= 100)
        return;

    for (int index = 0; index < MAX_PILOT_EDGES; index++) {
        int cycle = index / 2;
        bool rises = index % 2 == 0;

        edges[index] = (struct pilot_edge){cycle * period_ns + (rises ? 0 : high_ns), rises};
    }
    control_pilot_take(&rig->equipment.chargers.pilot, edges, MAX_PILOT_EDGES, rig->world.now_ms);
}

void rig_run_equipment(struct rig *rig)
{
    struct can_message message;

    if (settings_have_pilot(&rig->core.settings))
        read_pilot(rig);

    for (enum listener listener = 0; listener < LISTENER_COUNT; listener++) {
        if (equipment_choose(&rig->equipment, listener, &rig->core, rig->world.now_ms, &message)) {
            world_take_can(&rig->world, bus_of(rig, listener), &message);
            frame_schedule_sent(&rig->equipment.schedules[listener]);
        }
    }
}
