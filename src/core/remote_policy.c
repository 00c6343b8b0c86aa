#include "bmsd/core/remote_policy.h"

#include "bmsd/core/counters.h"

#include <string.h>

enum freedom {
    ANY_VALUE, /* it steers inside the protective thresholds, which the usual checks see to */
    UP_TO_FILE,
    DOWN_TO_FILE,
};

static const struct rule {
    const char *key;
    enum freedom freedom;
} rules[] = {
    {"battery.charge_rate_c", UP_TO_FILE},
    {"battery.discharge_rate_c", UP_TO_FILE},
    {"battery.max_charge_a", UP_TO_FILE},
    {"battery.max_discharge_a", UP_TO_FILE},
    {"inverter.max_charge_a", UP_TO_FILE},
    {"inverter.max_discharge_a", UP_TO_FILE},
    {"cell.max_v", UP_TO_FILE},
    {"cell.max_difference_v", UP_TO_FILE},
    {"cell.max_temperature_c", UP_TO_FILE},
    {"units.max_temperature_c", UP_TO_FILE},

    {"cell.min_v", DOWN_TO_FILE},
    {"cell.min_charge_temperature_c", DOWN_TO_FILE},
    {"cell.min_discharge_temperature_c", DOWN_TO_FILE},
    {"cell.derate_margin_c", DOWN_TO_FILE},
    {"cell.balance_start_v", DOWN_TO_FILE},
    {"cell.balance_end_v", DOWN_TO_FILE},

    {"cell.charge_v", ANY_VALUE},
    {"cell.charge_hysteresis_v", ANY_VALUE},
    {"cell.full_spread_v", ANY_VALUE},
    {"cell.float_share", ANY_VALUE},
    {"cell.empty_v", ANY_VALUE},
    {"soc.full_hysteresis_percent", ANY_VALUE},
    {"counters.soc_percent", ANY_VALUE},
};

static struct remote_range range_by(const struct rule *rule, const struct settings *file)
{
    const struct counter *counter = counter_find(rule->key);
    const struct setting *setting = setting_find(rule->key);

    if (counter != NULL)
        return (struct remote_range){counter->minimum, counter->maximum};

    double in_file = setting_number(file, setting);

    return (struct remote_range){rule->freedom == DOWN_TO_FILE ? in_file : setting->minimum,
                                 rule->freedom == UP_TO_FILE ? in_file : setting->maximum};
}

bool remote_range_of(const char *key, const struct settings *file, struct remote_range *range)
{
    for (size_t row = 0; row < LENGTH_OF(rules); row++) {
        if (strcmp(rules[row].key, key) == 0) {
            *range = range_by(&rules[row], file);
            return true;
        }
    }
    return false;
}

bool remote_may_set(const char *key, const char *value, const struct settings *file,
                    struct problem *problem)
{
    struct remote_range range;
    double number = 0;

    if (setting_find(key) == NULL && counter_find(key) == NULL) {
        setting_explain_unknown(key, problem);
        return false;
    }
    if (!remote_range_of(key, file, &range))
        return problem_set(problem, "%s cannot be changed from the network; do it on the gateway",
                           key);
    if (value[0] == '\0')
        return true;
    if (!text_to_number(value, &number))
        return problem_set(problem,
                           "%s cannot be \"%.40s\"; use a number, with a point for decimals and no "
                           "unit",
                           key, value);
    if (is_below(number, range.minimum) || is_above(number, range.maximum))
        return problem_set(problem,
                           "from the network, %s can be %.10g to %.10g; a limit is never looser "
                           "than in the configuration file",
                           key, range.minimum, range.maximum);
    return true;
}
