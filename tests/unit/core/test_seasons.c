/* Quick slices of `scripts/bench soc`. */
#include "../../support/season.h"
#include "../../support/support.h"
#include "bmsd/core/settings/chemistry.h"

TEST(thirty_winter_days_with_an_offset_stay_within_five_points)
{
    struct season_outcome winter = season_run(&(struct season_plan){
        .days = 30, .seed = 1, .is_winter = true, .offset_a = 0.3, .restarts_daily = true});
    struct estimator_findings found =
        estimator_findings(&season_core.soc.model.strings[0].estimator, 280);

    assert_near(winter.counting_error, 77, 0.5);
    assert_near(winter.worst_error, 0, 5);
    assert_near(winter.largest_jump, 0, 0.5);
    assert_true(winter.within_2_sigma > 0.9 && winter.mean_sigma < 3);
    assert_near(found.offset_a, 0.3, 0.1);
    assert_true(isnan(winter.resistance.day));

    assert_true(winter.rested_h > 24);
    assert_false(winter.showed_unproven_100);
    assert_near(season_core.soc.count.since_full_s, 30 * 86400, 600);
}

TEST(thirty_winter_days_take_a_plain_count_to_zero_and_back_without_a_step)
{
    struct season_outcome winter = season_run(&(struct season_plan){.days = 30,
                                                                    .seed = 1,
                                                                    .is_winter = true,
                                                                    .offset_a = -0.3,
                                                                    .is_only_counted = true,
                                                                    .restarts_daily = true});

    assert_near(winter.counting_error, -77, 0.5);
    assert_true(winter.times_at_zero >= 2);
    assert_near(winter.largest_jump, 0, 0.5);
    assert_false(winter.showed_unproven_100);
}

TEST(a_worn_pack_is_measured_and_raises_no_warning_for_a_cell_that_began_behind)
{
    struct ocv_curve small_cell = ocv_curve_of(CHEMISTRY_A123);
    struct season_outcome summer = season_run(&(struct season_plan){
        .days = 40, .seed = 1, .curve = &small_cell, .lost_capacity = 0.15, .behind_soc = 0.02});

    assert_true(soc_health_is_measured(&season_core.soc));
    assert_near(soc_health_percent(&season_core.soc, &season_core.settings), 85, 5);
    assert_true(summer.full_charges > 10);
    assert_false(summer.showed_unproven_100);
    assert_true(isnan(summer.resistance.day) && isnan(summer.behind.day));
}

TEST(a_leaking_cell_is_named_from_the_balancing)
{
    struct season_warning warning =
        season_run(
            &(struct season_plan){.days = 32, .seed = 1, .leak_a = 0.025, .restarts_daily = true})
            .behind;

    assert_near(warning.day, 30, 1);
    assert_int_equal(warning.evidence.position, 7);
}
