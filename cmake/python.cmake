# The extension module myokern._core.

file(GLOB binding_sources CONFIGURE_DEPENDS csrc/bindings/*.cpp)
if(MYOKERN_WINDOWS_PYTHON)
  # A cross build cannot ask that Python anything, so it takes the headers and the import library.
  set(PYBIND11_NOPYTHON ON)
  find_package(pybind11 CONFIG REQUIRED)
  file(GLOB import_library ${MYOKERN_WINDOWS_PYTHON}/libs/python3[0-9]*.lib)
  string(REGEX MATCH "python([0-9]+)\\.lib$" _ "${import_library}")
  add_library(_core MODULE ${binding_sources} ${core_objects})
  set_target_properties(_core PROPERTIES PREFIX "" SUFFIX .cp${CMAKE_MATCH_1}-win_amd64.pyd)
  target_include_directories(_core SYSTEM PRIVATE ${MYOKERN_WINDOWS_PYTHON}/include)
  target_link_libraries(_core PRIVATE pybind11::headers ${import_library})
else()
  find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
  find_package(pybind11 CONFIG REQUIRED)
  pybind11_add_module(_core MODULE NO_EXTRAS ${binding_sources} ${core_objects})
endif()

target_compile_definitions(_core PRIVATE MK_VERSION="${PROJECT_VERSION}")
compile_by_folder(_core ${binding_sources})
# Glue code gains nothing from -O3, and pybind11's headers are the slowest part of the build.
add_library(myokern_glue INTERFACE)
target_compile_options(myokern_glue INTERFACE
  "$<IF:$<BOOL:${MYOKERN_FUZZ}>,-O0;-fno-sanitize=fuzzer-no-link,-O1>")
target_link_libraries(_core PRIVATE myokern_flags myokern_glue)  # The later flags win.
install(TARGETS _core LIBRARY DESTINATION .)
install(DIRECTORY csrc/tiny/ DESTINATION src)  # tiny.get_source_dir()
