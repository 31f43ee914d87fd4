# A toolchain for other systems, from the ziglang package, which is Clang with their headers and
# libraries. ZIG_TARGET is such as x86_64-windows-gnu, aarch64-macos.13.3 or x86_64-linux-gnu.2.28.

list(APPEND CMAKE_TRY_COMPILE_PLATFORM_VARIABLES ZIG_TARGET ZIG_TOOLS)
if(ZIG_TARGET MATCHES windows)
  set(CMAKE_SYSTEM_NAME Windows)
elseif(ZIG_TARGET MATCHES macos)
  set(CMAKE_SYSTEM_NAME Darwin)
endif()

# CMake wants a program for each tool.
if(NOT ZIG_TOOLS)
  set(ZIG_TOOLS ${CMAKE_BINARY_DIR}/zig)
  execute_process(COMMAND python -c "import ziglang; print(ziglang.__path__[0], end='')"
    OUTPUT_VARIABLE zig_folder COMMAND_ERROR_IS_FATAL ANY)
  foreach(tool cc c++ ar ranlib)
    set(options "")
    if(tool MATCHES "^c")
      set(options "-target ${ZIG_TARGET} -g0 -fno-sanitize=undefined")
    endif()
    file(CONFIGURE OUTPUT ${ZIG_TOOLS}/${tool}
      CONTENT "#!/bin/sh\nexec '${zig_folder}/zig' ${tool} ${options} \"$@\"\n")
    file(CHMOD ${ZIG_TOOLS}/${tool} PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE)
  endforeach()
endif()
set(CMAKE_C_COMPILER ${ZIG_TOOLS}/cc)
set(CMAKE_CXX_COMPILER ${ZIG_TOOLS}/c++)
set(CMAKE_AR ${ZIG_TOOLS}/ar CACHE FILEPATH "")
set(CMAKE_RANLIB ${ZIG_TOOLS}/ranlib CACHE FILEPATH "")
set(CMAKE_CXX_COMPILER_LAUNCHER "")  # Zig has a cache of its own.
set(CMAKE_LINK_DEPENDS_USE_LINKER OFF)
