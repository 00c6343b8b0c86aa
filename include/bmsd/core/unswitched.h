/*
 * A battery that bmsd cannot disconnect. There is nothing to precharge and nothing to wait for, so
 * this takes the place of the machine and the interlock: the main path counts as closed while the
 * units can be read, and faults act through the limits alone.
 */
#pragma once

#include "bmsd/core/core.h"

/* After the faults have been judged. */
void unswitched_step(struct core *core);
