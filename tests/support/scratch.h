/* A fresh working directory for a test, and files in it. Any failure fails the test. */
#pragma once

#include "core/base/text.h"

#define scratch_test(test) cmocka_unit_test_setup_teardown(test, scratch_enter, scratch_leave)

int scratch_enter(void **state);
/* Also kills the processes that the test left running. */
int scratch_leave(void **state);

/* These make missing directories. */
void write_file(const char *path, const char *content);
void write_bytes(const char *path, Slice bytes);
void append_file(const char *path, const char *content);
void append_bytes(const char *path, Slice bytes);
/* The caller frees it. */
Text read_file(const char *path);
/* A file of the checkout, by its path from the top; the caller frees the name. */
char *project_path(const char *relative);
