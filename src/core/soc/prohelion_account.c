#include "bmsd/core/soc/prohelion_account.h"

#define MS_PER_HOUR 3.6e6

/* The charge controller holds the highest cell at the threshold, from just below. */
#define REACHED_WITHIN_V 0.002

void gen1_account_step(struct gen1_account *account, const struct settings *settings,
                       const struct pack_summary *pack, double soc_percent, int64_t now_ms)
{
    const struct span *cells = &pack->spans[QUANTITY_CELLS];
    double reached_v = settings->cell.charge_v - REACHED_WITHIN_V;
    double restart_v = settings->cell.charge_v - settings->cell.charge_hysteresis_v;
    double charged_ah = pack->current_a * (double)(now_ms - account->counted_ms) / MS_PER_HOUR;

    /* Until a charge has set the zero, the SOC is the best there is. */
    if (!account->is_valid)
        account->used_ah = (1 - soc_percent / 100) * settings_capacity_ah(settings);

    account->counted_ms = now_ms;
    if (!pack->live)
        return;

    if (account->is_valid)
        account->used_ah -= charged_ah;
    if (account->is_at_top && !account->is_balanced)
        account->balance_ah += fmax(0, charged_ah);

    if (!account->is_at_top && pack->current_a > 0 && !is_below(cells->highest.value, reached_v))
        *account = (struct gen1_account){.counted_ms = now_ms, .is_at_top = true, .is_valid = true};
    if (!is_below(cells->lowest.value, reached_v))
        account->is_balanced = true;
    if (is_below(cells->highest.value, restart_v))
        account->is_at_top = false;
}

void gen1_account_keep(const struct archive *archive, struct gen1_account *account)
{
    KEEP(archive, FOR_RUN, account, counted_ms);
    KEEP(archive, FOR_BOOT, account, used_ah);
    KEEP(archive, FOR_BOOT, account, balance_ah);
    KEEP(archive, FOR_BOOT, account, is_at_top);
    KEEP(archive, FOR_BOOT, account, is_balanced);
    KEEP(archive, FOR_BOOT, account, is_valid);
}
