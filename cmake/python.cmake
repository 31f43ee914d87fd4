# The extension module myokern._core.

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS csrc/bindings/*.cpp)
pybind11_add_module(_core MODULE NO_EXTRAS ${binding_sources} ${core_objects})
target_link_libraries(_core PRIVATE myokern_flags)
# Glue code gains nothing from -O3, and is the slowest part of the build.
set_source_files_properties(${binding_sources} PROPERTIES
  COMPILE_OPTIONS "$<IF:$<BOOL:${MYOKERN_FUZZ}>,-O0;-fno-sanitize=fuzzer-no-link,-O1>")
install(TARGETS _core LIBRARY DESTINATION .)
