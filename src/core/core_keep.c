/* The lifetimes of the core's own fields, and the place of each module in an archive. */
#include "bmsd/core/core.h"

static void keep_own(const struct archive *archive, struct core *core)
{
    KEEP(archive, ON_CARD, &core->housekeeping, restarts);
    KEEP(archive, ON_CARD, &core->housekeeping, clock_offset_s);
    KEEP(archive, ON_CARD, &core->housekeeping, clears_log);
    KEEP(archive, ON_CARD, &core->housekeeping, soc_is_set);
    KEEP(archive, FOR_RUN, core, state_damaged);
    KEEP(archive, FOR_RUN, core, latches_lost);
    DERIVE(archive, core->settings);
    DERIVE(archive, core->settings_revision);
    DERIVE(archive, core->inputs);
    DERIVE(archive, core->now_ms);
    DERIVE(archive, core->outputs);
    DERIVE(archive, core->events);
    DERIVE(archive, core->has_changed);
}

static void keep_known(const struct archive *archive, struct core *core)
{
    const struct settings *settings = &core->settings;
    const struct archive *learning = GROUP(archive, "learning");

    pack_keep(GROUP(archive, "pack"), &core->pack, settings->units.count);
    soc_keep(GROUP(archive, "soc"), learning, &core->soc, settings);
    cell_watch_keep(GROUP(learning, "cells"), &core->watch, settings);
    gen1_account_keep(GROUP(archive, "account"), &core->account);
    faults_keep(GROUP(archive, "faults"), &core->faults);
    strings_keep(GROUP(archive, "strings"), &core->strings, settings);
}

static void keep_switching(const struct archive *archive, struct core *core)
{
    sensor_keep(GROUP(archive, "sensor"), &core->sensor);
    precharge_watch_keep(GROUP(archive, "precharge"), &core->precharge);
    controls_keep(GROUP(archive, "controls"), &core->controls);
    forcing_keep(GROUP(archive, "forcing"), &core->forcing, core->now_ms);
    machine_keep(GROUP(archive, "machine"), &core->machine);
}

static void keep_limits(const struct archive *archive, struct core *core)
{
    charging_keep(GROUP(archive, "charging"), &core->charging);
    discharging_keep(GROUP(archive, "discharging"), &core->discharging);
    charge_brake_keep(GROUP(archive, "brake"), &core->brake);
    limits_keep(archive, &core->limits);
    fault_effects_keep(archive, &core->faults.effects);
    KEEP(archive, FOR_BOOT, core, offered_ms);
}

static void keep_panel(const struct archive *archive, struct core *core)
{
    panel_keep(archive, &core->panel);
    task_keep(GROUP(archive, "relay1_triggered"), &core->tasks[TASK_RELAY1]);
    task_keep(GROUP(archive, "opto1_triggered"), &core->tasks[TASK_OPTO1]);
    KEEP(archive, FOR_RUN, core, units_enabled);
}

void core_keep_interlock(const struct archive *whole, struct core *core)
{
    interlock_keep(GROUP(GROUP(whole, "core"), "interlock"), &core->interlock, core->now_ms);
    reclosing_keep(GROUP(GROUP(whole, "core"), "reclosing"), &core->reclosing);
}

void core_keep(const struct archive *whole, struct core *core)
{
    const struct archive *archive = GROUP(whole, "core");

    core_keep_interlock(whole, core);
    keep_own(archive, core);
    keep_switching(archive, core);
    keep_limits(GROUP(archive, "limits"), core);
    keep_panel(GROUP(archive, "panel"), core);
    balancing_keep(GROUP(archive, "balancing"), &core->balancing);
    keep_known(archive, core);
    rack_keep(GROUP(whole, "modbus"), &core->pack, &core->settings);
}
