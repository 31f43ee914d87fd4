# libmyokern: the core behind the C interface. BUILD_SHARED_LIBS chooses its kind.

include(GNUInstallDirs)
include(CMakePackageConfigHelpers)

file(GLOB capi_sources CONFIGURE_DEPENDS csrc/capi/*.cpp)
add_library(myokern_capi OBJECT ${capi_sources})
target_link_libraries(myokern_capi PRIVATE myokern_flags)
target_compile_definitions(myokern_capi PRIVATE MK_VERSION="${PROJECT_VERSION}")
compile_by_folder(myokern_capi ${capi_sources})
if(WIN32 AND BUILD_SHARED_LIBS)
  target_compile_definitions(myokern_capi PRIVATE MK_BUILDING_DLL)
endif()

add_library(myokern $<TARGET_OBJECTS:myokern_capi> ${core_objects})
add_library(myokern::myokern ALIAS myokern)
set_target_properties(myokern PROPERTIES LINKER_LANGUAGE CXX PUBLIC_HEADER csrc/capi/myokern.h)
target_include_directories(myokern INTERFACE
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/csrc/capi> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

# What a C program must add when it links the static library.
set(runtime ${CMAKE_CXX_IMPLICIT_LINK_LIBRARIES})
list(FILTER runtime INCLUDE REGEX "^(stdc\\+\\+|c\\+\\+|m)$")
list(REMOVE_DUPLICATES runtime)
list(TRANSFORM runtime PREPEND -l)
if(NOT WIN32 AND NOT APPLE)
  list(APPEND runtime -pthread)
endif()
target_link_libraries(myokern PRIVATE ${runtime})
list(JOIN runtime " " runtime_flags)

if(BUILD_SHARED_LIBS)
  set(runtime_flags "")
  target_link_options(myokern PRIVATE ${common_link_flags})
  if(WIN32)
    # The names that MSVC and MinGW both look for, whichever of them built the library.
    set_target_properties(myokern PROPERTIES PREFIX "" IMPORT_PREFIX "" IMPORT_SUFFIX .lib)
  elseif(NOT APPLE)
    # Hidden visibility alone would still export the standard library's templates.
    target_link_options(myokern PRIVATE
      "LINKER:--version-script=${PROJECT_SOURCE_DIR}/csrc/capi/exports.map" "LINKER:-z,now")
  endif()
endif()

if(MYOKERN_PYTHON)
  # A wheel holds no symbolic links, so its library has no version in its name.
  install(TARGETS myokern LIBRARY DESTINATION lib RUNTIME DESTINATION lib ARCHIVE DESTINATION lib
    PUBLIC_HEADER DESTINATION include)
  return()
endif()

set_target_properties(myokern PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 1)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/myokern)
install(TARGETS myokern EXPORT myokern)
install(EXPORT myokern NAMESPACE myokern:: FILE myokernConfig.cmake DESTINATION ${package_dir})
write_basic_package_version_file(myokernConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/myokernConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH to_headers ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/myokern.pc.in myokern.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/myokern.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
