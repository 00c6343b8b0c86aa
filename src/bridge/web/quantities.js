// The charts of the history and of a trip, whose columns have the same names. See chart.js.

export const SOC = {
  title: 'State of charge',
  unit: '%',
  decimals: 1,
  include: [0, 100],
  band: ['lowest_soc_percent', 'highest_soc_percent'],
  series: [{ column: 'soc_percent' }],
};

export const POWER = {
  title: 'Power, positive while charging',
  unit: 'kW',
  decimals: 2,
  include: [0],
  least: 0.2,
  band: ['lowest_power_w', 'highest_power_w'],
  series: [{ column: 'power_w', scale: 0.001 }],
};

export const CURRENT = {
  title: 'Current',
  unit: 'A',
  decimals: 1,
  include: [0],
  least: 4,
  series: [
    { column: 'current_a', label: 'Measured' },
    { column: 'charge_limit_a', label: 'Charge limit' },
    { column: 'discharge_limit_a', label: 'Discharge limit', scale: -1 },
  ],
};

export const VOLTAGE = {
  title: 'Voltage',
  unit: 'V',
  decimals: 2,
  least: 1,
  series: [{ column: 'voltage_v' }],
};

export const CELLS = {
  title: 'Cells',
  unit: 'V',
  decimals: 3,
  least: 0.05,
  series: [
    { column: 'highest_cell_v', label: 'Highest' },
    { column: 'lowest_cell_v', label: 'Lowest' },
    { column: 'cell_v', label: 'Chosen' },
  ],
};

export const TEMPERATURE = {
  title: 'Temperature',
  unit: '°C',
  decimals: 1,
  least: 5,
  series: [
    { column: 'hottest_c', label: 'Hottest' },
    { column: 'coldest_c', label: 'Coldest' },
  ],
};
