# myokern_core: all of csrc/ but the bindings and the C ABI, as a private static library.

find_package(Threads REQUIRED)

add_library(myokern_flags INTERFACE)
target_include_directories(myokern_flags INTERFACE ${PROJECT_SOURCE_DIR}/csrc)
target_compile_options(myokern_flags INTERFACE
  ${common_flags} $<$<BOOL:${MYOKERN_WERROR}>:-Werror>)
target_link_options(myokern_flags INTERFACE ${common_link_flags})
target_link_libraries(myokern_flags INTERFACE Threads::Threads)

# Most of a small file's time goes on the standard headers, so a folder is compiled as one unit.
# Names in its unnamed namespaces must therefore differ. CMAKE_UNITY_BUILD=OFF is for editing.
function(compile_by_folder target)
  if(DEFINED CMAKE_UNITY_BUILD AND NOT CMAKE_UNITY_BUILD)
    return()
  endif()
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  # GCC takes an included source for a header, where a private type would be a fault.
  target_compile_options(${target} PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
  foreach(source IN LISTS ARGN)
    cmake_path(GET source PARENT_PATH folder)
    cmake_path(GET folder FILENAME name)
    set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${name})
  endforeach()
endfunction()

file(GLOB_RECURSE core_sources CONFIGURE_DEPENDS csrc/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "/csrc/(bindings|capi)/")
set(simd_sources ${core_sources})
list(FILTER simd_sources INCLUDE REGEX "\\.simd\\.cpp$")
list(FILTER core_sources EXCLUDE REGEX "\\.simd\\.cpp$")

set(isas baseline)
if(NOT MYOKERN_WIDE)
  target_compile_definitions(myokern_flags INTERFACE MK_BASELINE_ONLY)
elseif(is_x86_64)
  list(APPEND isas avx2 avx512)
  set(flags_avx2 -mavx2 -mfma -mbmi -mbmi2 -mpopcnt ${wide_flags})
  set(flags_avx512 ${flags_avx2} -mavx512f -mavx512dq -mavx512bw -mavx512vl)
endif()

add_library(myokern_plain OBJECT ${core_sources})
target_link_libraries(myokern_plain PRIVATE myokern_flags)
compile_by_folder(myokern_plain ${core_sources})
# The fuzzers link their own copy of this file.
set_source_files_properties(csrc/base/bytes.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set(core_objects $<TARGET_OBJECTS:myokern_plain>)

# The runtime for microcontrollers is strict C99, and is built as firmware builds it.
file(GLOB tiny_sources CONFIGURE_DEPENDS csrc/tiny/*.c)
add_library(myokern_tiny OBJECT ${tiny_sources})
target_link_libraries(myokern_tiny PRIVATE myokern_flags)
target_compile_options(myokern_tiny PRIVATE -Wpedantic)
set_target_properties(myokern_tiny PROPERTIES C_STANDARD 99 C_EXTENSIONS OFF C_VISIBILITY_PRESET hidden)
list(APPEND core_objects $<TARGET_OBJECTS:myokern_tiny>)

foreach(isa IN LISTS isas)
  add_library(myokern_${isa} OBJECT ${simd_sources})
  target_link_libraries(myokern_${isa} PRIVATE myokern_flags)
  target_compile_definitions(myokern_${isa} PRIVATE MK_ISA=${isa})
  # Unoptimised, these files would emit wide copies of small standard functions.
  target_compile_options(myokern_${isa} PRIVATE ${flags_${isa}} $<$<CONFIG:Debug>:-O2>)
  # This header is slow to read. A compiler cache would refuse it precompiled.
  if(is_x86_64 AND CMAKE_CXX_COMPILER_ID STREQUAL "GNU" AND NOT WIN32 AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
    target_precompile_headers(myokern_${isa} PRIVATE <immintrin.h>)
    # It then loses the pragmas with which simd.hpp silences its false warnings.
    target_compile_options(myokern_${isa} PRIVATE -Wno-uninitialized -Wno-maybe-uninitialized)
  endif()
  list(APPEND core_objects $<TARGET_OBJECTS:myokern_${isa}>)
endforeach()

add_library(myokern_core STATIC EXCLUDE_FROM_ALL ${core_objects})
target_link_libraries(myokern_core PUBLIC myokern_flags)
