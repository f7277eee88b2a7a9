/* Finds the name that a mistyped one was meant to be. */
#pragma once

#include "core/base/names.h"

/* NULL where no candidate is close. */
const char *nearest_string(Slice typed, const char *const *candidates, size_t count);
const char *nearest_name(Slice typed, const Names *candidates);
