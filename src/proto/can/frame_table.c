#include "bmsd/proto/can/frame_table.h"

void spell_name(const struct battery_report *report, const char *usual, char text[NAME_SIZE])
{
    const char *given = report->settings->inverter.name;

    text_format(text, NAME_SIZE, "%s", given[0] != '\0' ? given : usual);
}

void spell_serial(const struct battery_report *report, char text[NAME_SIZE])
{
    text_format(text, NAME_SIZE, "%s", report->settings->inverter.serial);
}

void vary_voltage_step(const struct inverter_settings *settings, struct can_field *field)
{
    field->step = settings->voltage_step_v;
}

void vary_energy_step(const struct inverter_settings *settings, struct can_field *field)
{
    field->step = settings->energy_step_wh;
}

/* Both of Pylontech's protocols have the two words side by side, the first at a multiple of 4. */
void vary_alarm_order(const struct inverter_settings *settings, struct can_field *field)
{
    if (settings->swap_alarms)
        field->place.byte ^= 2U;
}

double count_all_cells(const struct battery_report *report)
{
    return settings_series_cells(report->settings) * settings_strings(report->settings);
}
