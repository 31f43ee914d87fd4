# The libFuzzer targets. `run` builds and runs them.

if(NOT CMAKE_CXX_COMPILER_ID MATCHES "Clang")
  message(FATAL_ERROR "libFuzzer needs Clang: pass -DCMAKE_CXX_COMPILER=clang++")
endif()

# These reach the core too, since all of it links myokern_flags.
set(sanitizers -fsanitize=address,undefined,float-cast-overflow,fuzzer-no-link)
target_compile_options(myokern_flags INTERFACE
  ${sanitizers} -fno-sanitize-recover=all -O1 -gline-tables-only -fno-omit-frame-pointer)
# Tracing the comparisons of the numeric loops would halve the rate of inputs.
target_compile_options(myokern_flags INTERFACE -fno-sanitize-coverage=trace-cmp)
target_compile_definitions(myokern_flags INTERFACE _GLIBCXX_ASSERTIONS)
target_link_options(myokern_flags INTERFACE ${sanitizers})

# Only the fuzzers link this copy, which passes every checksum. So the same build of the core also
# serves the sanitizer run of the Python tests.
add_library(no_checksums OBJECT ${PROJECT_SOURCE_DIR}/csrc/base/bytes.cpp)
target_compile_definitions(no_checksums PRIVATE FUZZING_BUILD_MODE_UNSAFE_FOR_PRODUCTION)
target_link_libraries(no_checksums PRIVATE myokern_flags)

add_executable(fuzz_seeds seeds.cpp)
target_link_libraries(fuzz_seeds PRIVATE myokern_core)
add_custom_target(fuzzers DEPENDS fuzz_seeds)

function(add_fuzzer name source)
  add_executable(fuzz_${name} ${source})
  target_compile_definitions(fuzz_${name} PRIVATE ${ARGN})
  target_link_libraries(fuzz_${name} PRIVATE no_checksums myokern_core)
  target_link_options(fuzz_${name} PRIVATE -fsanitize=fuzzer)
  set_target_properties(fuzz_${name} PROPERTIES
    OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/targets)
  add_dependencies(fuzzers fuzz_${name})
endfunction()

file(GLOB names CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} *.cpp)
list(TRANSFORM names REPLACE "\\.cpp$" "")
list(REMOVE_ITEM names block seeds)
foreach(name IN LISTS names)
  add_fuzzer(${name} ${name}.cpp)
endforeach()
# One for each row of the table of methods, but the stored one.
file(READ ${PROJECT_SOURCE_DIR}/csrc/codec/codec.hpp header)
string(REGEX MATCH "enum class Method [^{]*{[ \n]*stored,([^}]*)}" found "${header}")
string(REGEX MATCHALL "[a-z][a-z0-9_]*" methods "${CMAKE_MATCH_1}")
if(NOT methods)
  message(FATAL_ERROR "found no methods in codec.hpp")
endif()
foreach(method IN LISTS methods)
  add_fuzzer(block_${method} block.cpp METHOD=${method})
endforeach()
