/* Gen1's two counts of charge: "Ah used" and "balance SOC". */
#pragma once

#include "bmsd/core/base/keep.h"
#include "bmsd/core/readings/pack.h"

/* All zeros has not begun. */
struct gen1_account {
    int64_t counted_ms;
    double used_ah;    /* since the first cell last reached the balance threshold */
    double balance_ah; /* charged between the first cell reaching it and the last */
    bool is_at_top;    /* the first cell has reached it in this charge */
    bool is_balanced;  /* and so has the last */
    bool is_valid;     /* `used_ah` has been set to zero there since the gateway started */
};

void gen1_account_step(struct gen1_account *account, const struct settings *settings,
                       const struct pack_summary *pack, double soc_percent, int64_t now_ms);

void gen1_account_keep(const struct archive *archive, struct gen1_account *account);
