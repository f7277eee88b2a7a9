cmake_minimum_required(VERSION 3.16)
project(link NONE)
enable_testing()

# The first two take turns through a pair of pipes, so they finish only when run in parallel.
execute_process(COMMAND mkfifo ping pong WORKING_DIRECTORY ${CMAKE_BINARY_DIR})
add_test(NAME sends COMMAND sh -c
    "echo probcov: open; echo >ping; cat pong; echo probcov: send; echo >ping; cat pong; echo probcov: close")
add_test(NAME fails COMMAND sh -c
    "cat ping; echo probcov: open; echo >pong; cat ping; echo probcov: send; echo >pong; false")
add_test(NAME skips COMMAND sh -c "exit 77")
add_test(NAME crashes COMMAND sh -c "echo probcov: open; kill -SEGV $$")
set_tests_properties(sends fails PROPERTIES TIMEOUT 60 COST 9 ENVIRONMENT "GREETING=probcov: retry")
set_tests_properties(skips PROPERTIES SKIP_RETURN_CODE 77)
