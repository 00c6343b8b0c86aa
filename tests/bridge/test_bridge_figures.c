/* What the bridge works out for itself, and who loses a seat. */
#include "../support/support.h"

#include "bmsd/bridge/figures.h"
#include "bmsd/bridge/seats.h"
#include "bmsd/bridge/sunspec/sunspec_points.h"
#include "bmsd/core/remote_policy.h"

#include <sys/socket.h>
#include <unistd.h>

/* A battery of 200 Ah that has 80 Ah left of the 160 Ah that it can still hold. */
static double figure_at(struct trend *trend, double current_a, int64_t now_s, const char *name)
{
    json_t *status =
        json_pack("{s:{s:i}, s:i, s:i, s:i, s:o}", "ratings", "capacity_ah", 200, "soh_percent", 80,
                  "soc_percent", 50, "voltage_v", 50, "current_a", number_json(current_a));

    figures_add(status, trend, 1000 * now_s);

    double value = number_at(status, name);

    json_decref(status);
    return value;
}

TEST(the_time_left_is_the_charge_left_over_the_current)
{
    struct trend trend = {0};

    assert_near(figure_at(&trend, -40, 1, "time_to_empty_s"), 2 * 3600, 1);
    assert_true(isnan(figure_at(&trend, -40, 2, "time_to_full_s")));
    assert_near(figure_at(&trend, 20, 3, "time_to_full_s"), 4 * 3600, 1);
    assert_near(figure_at(&trend, 20, 4, "power_w"), 1000, 0);
}

TEST(a_short_load_hardly_moves_it_and_a_lasting_one_does)
{
    struct trend trend = {0};

    figure_at(&trend, -10, 0, "power_w");
    figure_at(&trend, -10, 600, "power_w");
    assert_near(figure_at(&trend, -40, 601, "time_to_empty_s"), 8 * 3600, 0.05 * 8 * 3600);
    assert_near(figure_at(&trend, -40, 1200, "time_to_empty_s"), 2 * 3600, 5);
}

TEST(the_start_of_a_ramp_is_forgotten_within_seconds)
{
    struct trend trend = {0};

    for (int second = 0; second < 10; second++)
        figure_at(&trend, second == 0 ? 1 : 40, second, "power_w");
    assert_near(figure_at(&trend, 40, 10, "time_to_full_s"), 2 * 3600, 60);
}

TEST(at_rest_there_is_no_time_and_without_a_current_no_soc)
{
    struct trend trend = {0};

    assert_true(isnan(figure_at(&trend, -0.1, 1, "time_to_empty_s")));
    assert_near(figure_at(&trend, -0.1, 2, "soc_percent"), 50, 0);
    assert_true(isnan(figure_at(&trend, NAN, 3, "soc_percent")));
}

TEST(sunspec_points_saturate_short_of_not_implemented)
{
    const uint16_t expected[] = {0xFFFE, 0, 0xFFFF, 0x7FFF, 0x8001, 0x8000, 0xFFF1, 0xFFFF, 0xFFFE};
    static struct register_map map;

    point_unsigned(&map, 1e9, -2);
    point_unsigned(&map, -1, -2);
    point_unsigned(&map, NAN, -2);
    point_signed(&map, 5000, -1);
    point_signed(&map, -5000, -1);
    point_signed(&map, NAN, -1);
    point_signed(&map, -1.5, -1);
    point_wide(&map, 1e12);

    assert_int_equal(map.count, LENGTH_OF(expected));
    assert_memory_equal(map.registers, expected, sizeof expected);
}

static bool is_cut_off(int far_end)
{
    char byte = 0;

    return recv(far_end, &byte, 1, MSG_DONTWAIT) == 0;
}

TEST(the_client_longest_without_a_request_loses_its_seat)
{
    struct seats seats = {.lock = PTHREAD_MUTEX_INITIALIZER, .capacity = 2};
    int pairs[4][2];

    for (int client = 0; client < 4; client++)
        assert_int_equal(socketpair(AF_UNIX, SOCK_STREAM, 0, pairs[client]), 0);

    seats_take(&seats, pairs[0][0]);
    seats_take(&seats, pairs[1][0]);
    seats.list[0].active_ms -= 2000;
    seats.list[1].active_ms -= 1000;
    seats_note_request(&seats, pairs[0][0]);

    seats_take(&seats, pairs[2][0]);
    assert_true(is_cut_off(pairs[1][1]));

    seats_leave(&seats, pairs[1][0]);
    seats_leave(&seats, pairs[2][0]);
    seats_take(&seats, pairs[3][0]);
    assert_false(is_cut_off(pairs[0][1]));
}

/* A row of the policy for a setting of another kind would be read as the wrong type. */
TEST(the_network_reaches_only_plain_numbers_that_change_at_run_time)
{
    const struct settings file = make_settings("");
    struct remote_range range;
    int reachable = 0;

    for (size_t row = 0; row < settings_count; row++) {
        const struct setting *setting = &settings_table[row];

        if (!remote_range_of(setting->key, &file, &range))
            continue;
        reachable++;
        assert_int_equal(setting->type, SETTING_NUMBER);
        assert_false(setting->only_in_file || setting->needs_restart);
        assert_null(strstr(setting->key, "critical"));
    }
    assert_int_equal(reachable, 22);
}
