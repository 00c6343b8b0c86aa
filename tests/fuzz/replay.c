/*
 * fuzz-replay TARGET FILE...   gives each file to the target, with any compiler
 *
 * Each is also given cut short at a few places, since a seed is mostly a valid input.
 */
#include "bmsd/io/files.h"
#include "fuzz.h"

#include <stdlib.h>

enum {
    LARGEST_INPUT = 256 * 1024,
    CUTS = 4,
};

/* From a block of just that size, so that AddressSanitizer sees a read past its end. */
static void run(const struct target *target, const char *bytes, size_t length)
{
    uint8_t *copy = malloc(length > 0 ? length : 1);

    if (copy == NULL)
        abort();
    memcpy(copy, bytes, length);
    target->run((struct bytes){copy, length});
    free(copy);
}

int main(int count, char **arguments)
{
    static char bytes[LARGEST_INPUT];
    const struct target *target = target_named(arguments[1]);
    struct problem problem;
    size_t length = 0;

    for (int index = 2; index < count; index++) {
        fprintf(stderr, "%s\n", arguments[index]);
        if (!file_read(arguments[index], bytes, sizeof bytes, &length, &problem)) {
            fprintf(stderr, "%s\n", problem.text);
            return EXIT_FAILURE;
        }
        for (size_t part = 0; part <= CUTS; part++)
            run(target, bytes, length * part / CUTS);
    }
    return EXIT_SUCCESS;
}
