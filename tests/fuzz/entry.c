/* What libFuzzer calls. The variable BMSD_FUZZ_TARGET names the target. */
#include "fuzz.h"

#include <stdlib.h>

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static const struct target *target;

    if (target == NULL)
        target = target_named(getenv("BMSD_FUZZ_TARGET"));
    target->run((struct bytes){data, size});
    return 0;
}
