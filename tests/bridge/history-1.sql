-- The history's format 1, which every later release must read.

PRAGMA user_version = 1;

CREATE TABLE every_10_s (
    id INTEGER PRIMARY KEY, time_s, weight, soc_percent, lowest_soc_percent, highest_soc_percent,
    voltage_v, current_a, power_w, lowest_power_w, highest_power_w,
    lowest_cell_v, highest_cell_v, coldest_c, hottest_c, charge_limit_a, discharge_limit_a,
    cells_mv
);
CREATE INDEX every_10_s_by_time ON every_10_s (time_s);

CREATE TABLE every_5_min (
    id INTEGER PRIMARY KEY, time_s, weight, soc_percent, lowest_soc_percent, highest_soc_percent,
    voltage_v, current_a, power_w, lowest_power_w, highest_power_w,
    lowest_cell_v, highest_cell_v, coldest_c, hottest_c, charge_limit_a, discharge_limit_a,
    cells_mv
);
CREATE INDEX every_5_min_by_time ON every_5_min (time_s);

CREATE TABLE every_hour (
    id INTEGER PRIMARY KEY, time_s, weight, soc_percent, lowest_soc_percent, highest_soc_percent,
    voltage_v, current_a, power_w, lowest_power_w, highest_power_w,
    lowest_cell_v, highest_cell_v, coldest_c, hottest_c, charge_limit_a, discharge_limit_a,
    cells_mv
);
CREATE INDEX every_hour_by_time ON every_hour (time_s);
