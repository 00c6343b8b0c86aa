#include "summary.h"

#include <stdlib.h>
#include <string.h>

static void print_failure(const struct summary *summary, const struct run_result *result,
                          const struct failure *failure)
{
    printf("run %u: %s: %s: %s (at %.0f s, in %s", result->number, rule_name(failure->rule),
           failure->kind, failure->detail, (double)failure->at_ms / 1000,
           result->troubles[0]->name);
    for (int index = 1; index < MOST_TROUBLES && result->troubles[index] != NULL; index++)
        printf(" and %s", result->troubles[index]->name);
    printf("). To replay it: %s %u\n", summary->command, result->number);
}

static void add_to_group(struct summary *summary, const struct run_result *result,
                         const struct failure *failure)
{
    struct failure_group *group = summary->groups;
    const struct failure_group *end = summary->groups + summary->group_count;
    bool is_alone = result->troubles[1] == NULL;

    while (group < end &&
           (group->trouble != result->troubles[0] || strcmp(group->kind, failure->kind) != 0))
        group++;
    if (group == summary->groups + MOST_GROUPS)
        return;

    if (group == end) {
        summary->group_count++;
        *group =
            (struct failure_group){failure->rule, failure->kind, .trouble = result->troubles[0]};
    }
    if (group->count++ == 0 || (is_alone && !group->is_example_alone)) {
        group->example = result->number;
        group->is_example_alone = is_alone;
    }
}

void summary_add(struct summary *summary, const struct run_result *result)
{
    summary->runs++;
    summary->failed_runs += result->failures.count > 0;
    summary->episodes += result->episodes;
    summary->simulated_s += (double)result->simulated_ms / 1000;
    summary->processor_s += result->processor_s;

    for (int index = 0; index < result->failures.count; index++) {
        print_failure(summary, result, &result->failures.list[index]);
        add_to_group(summary, result, &result->failures.list[index]);
    }
    fflush(stdout);
}

static int compare_groups(const void *first, const void *second)
{
    const struct failure_group *one = first;
    const struct failure_group *other = second;

    if (one->rule != other->rule)
        return (int)one->rule - (int)other->rule;
    if (strcmp(one->kind, other->kind) != 0)
        return strcmp(one->kind, other->kind);
    return strcmp(one->trouble->name, other->trouble->name);
}

void summary_print(struct summary *summary)
{
    qsort(summary->groups, (size_t)summary->group_count, sizeof summary->groups[0], compare_groups);
    if (summary->group_count > 0)
        printf("\n%-18s %-41s %-24s %5s %7s\n", "Rule", "Failure", "First trouble", "Runs",
               "Example");

    for (int index = 0; index < summary->group_count; index++) {
        const struct failure_group *group = &summary->groups[index];

        printf("%-18s %-41s %-24s %5d %7u%s\n", rule_name(group->rule), group->kind,
               group->trouble->name, group->count, group->example,
               group->is_example_alone ? "" : ", with other troubles");
    }
    printf("\nOf %d runs, %d kept every rule. They had %d episodes in %.1f simulated days, and "
           "took %.0f s of processor time.\n",
           summary->runs, summary->runs - summary->failed_runs, summary->episodes,
           summary->simulated_s / 86400, summary->processor_s);
}
