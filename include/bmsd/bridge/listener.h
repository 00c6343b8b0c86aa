#pragma once

#include "bmsd/core/base/text.h"
#include "bmsd/core/settings/groups/bridge.h"

/*
 * Returns a non-blocking TCP listener at `text`, which is the value of the setting `key`, or -1.
 * `bound` is the same address with the port that it got.
 */
int listener_open(const char *key, const char *text, char bound[ADDRESS_SIZE],
                  struct problem *problem) MUST_CHECK;
