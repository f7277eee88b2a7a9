/* A model whose numbers never saturate, so that one lost or doubled event shows in them. */
#pragma once

#include <jansson.h>

/* Five states in a ring, where a, b and c go 1, 2 and 3 places on. Each step has a small chance to land on a
 * twin of its target, which behaves the same. */
void write_rare_model(const char *path);

/* Rules, indented for an entry of `sources`, for lines "BEGIN t", "STEP t a" and "END t pass". */
extern const char STEP_RULES[];

/* Fails the test unless two reports agree on events, tests, every listed item, and goals. */
void assert_same_numbers(const json_t *actual, const json_t *wanted);
