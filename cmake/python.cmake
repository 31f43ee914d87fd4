# The extension module myokern._core.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS csrc/bindings/*.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${binding_sources} ${core_objects})
# Glue code gains nothing from -O3, and pybind11's headers are the slowest part of the build.
if(NOT DEFINED CMAKE_UNITY_BUILD)  # OFF makes rebuilding one file quicker.
  set_target_properties(_core PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 7)
endif()
add_library(myokern_glue INTERFACE)
target_compile_options(myokern_glue INTERFACE
  "$<IF:$<BOOL:${MYOKERN_FUZZ}>,-O0;-fno-sanitize=fuzzer-no-link,-O1>")
target_link_libraries(_core PRIVATE myokern_flags myokern_glue)  # The later flags win.
install(TARGETS _core LIBRARY DESTINATION .)
