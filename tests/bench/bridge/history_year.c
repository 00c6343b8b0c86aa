/* Records 192 cells in virtual time, and prints what that costs the card. */
#include "bmsd/bridge/history/history_store.h"
#include "bmsd/io/files.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

enum {
    DAY_S = 86400,
    USUAL_SAVE_S = 600,
};

static struct history_store store;
static int64_t now_s = INT64_C(20000) * DAY_S;

static void check(bool has_worked, const struct problem *problem)
{
    if (!has_worked) {
        fprintf(stderr, "%s\n", problem->text);
        exit(EXIT_FAILURE);
    }
}

/* No value is round, since SQLite would store a whole number in fewer bytes. */
static void record(int days, int every_s, int save_s)
{
    struct problem problem;

    for (int64_t end_s = now_s + (int64_t)days * DAY_S; now_s < end_s; now_s += every_s) {
        struct sample sample = {.time_s = now_s, .weight = every_s};
        double swing = sin((double)now_s / 10000);

        for (int index = 0; index < SAMPLE_VALUES; index++)
            sample.values[index] = 3.3 + swing / 10 + index / 1e4;
        history_store_add(&store, &sample);
        if (now_s % save_s == 0)
            check(history_store_save(&store, &problem), &problem);
    }
}

static double file_mb(void)
{
    struct stat status = {0};

    stat(store.path, &status);
    return (double)status.st_size / 1e6;
}

static double written_mb(void)
{
    char text[MESSAGE_SIZE];
    struct problem problem;
    size_t length = 0;

    check(file_read("/proc/self/io", text, sizeof text, &length, &problem), &problem);
    return strtod(strstr(text, "wchar:") + strlen("wchar:"), NULL) / 1e6;
}

int main(int count, char **arguments)
{
    struct problem problem = {"usage: history_year EMPTY_DIRECTORY"};

    check(count == 2 && history_store_open(&store, arguments[1], &problem), &problem);

    /* Only the last two days of the finest tier stay, so the others can be recorded sparsely. */
    record(362, 300, DAY_S);
    record(2, 10, USUAL_SAVE_S);

    double before_mb = written_mb();

    record(1, 1, USUAL_SAVE_S);

    double day_mb = written_mb() - before_mb;

    printf("History of 192 cells: %.1f MB after a year, %.1f MB written in a day", file_mb(),
           day_mb);
    record(5 * 365, 3600, DAY_S);
    printf(", %.1f MB with every tier full\n", file_mb());

    history_store_close(&store);
    return EXIT_SUCCESS;
}
