/* cmocka, with the headers that it needs first. */
#pragma once

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Fails the test. Unlike fail_msg(), the compiler and the analyser know that it does not return. */
#define fail_now(...)          \
    do {                       \
        fail_msg(__VA_ARGS__); \
        abort();               \
    } while (0)

/* An assertion that the code after it may rely on. */
#define require(condition)                       \
    do {                                         \
        if (!(condition))                        \
            fail_now("%s is false", #condition); \
    } while (0)

#define assert_near(actual, wanted, tolerance)                             \
    do {                                                                   \
        const double actual_ = (actual);                                   \
        const double wanted_ = (wanted);                                   \
        if (!(fabs(actual_ - wanted_) <= (tolerance)))                     \
            fail_now("%s is %.17g, not %.17g", #actual, actual_, wanted_); \
    } while (0)

#define assert_contains(text, part)                                       \
    do {                                                                  \
        const char *text_ = (text);                                       \
        const char *part_ = (part);                                       \
        if (!text_ || !strstr(text_, part_))                              \
            fail_now("no \"%s\" in:\n%s", part_, text_ ? text_ : "NULL"); \
    } while (0)

/* A property test's seed: PROBCOV_SEED if set, else `usual`. Printed, so that a failure can be repeated. */
static inline uint64_t test_seed(uint64_t usual) {
    const char *chosen = getenv("PROBCOV_SEED");
    const uint64_t seed = chosen ? strtoull(chosen, NULL, 10) : usual;
    print_message("seed %llu\n", (unsigned long long)seed);
    return seed;
}
